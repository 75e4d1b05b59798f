// Boots a UF2 file in an emulated RP2040, and prints the time in seconds of each edge of GP0.
const { readFileSync } = require("node:fs");
const { Simulator } = require("rp2040js");

const [path, seconds] = process.argv.slice(2);
const { rp2040, clock } = new Simulator();
rp2040.logger = { debug() {}, info() {}, warn: console.error, error: console.error };

// As the boot ROM does, once the checksum is right
const BOOT_RAM = 0x20041f00;
rp2040.sram.set(readFileSync(path).subarray(32, 32 + 256), BOOT_RAM - 0x20000000);
rp2040.core.PC = BOOT_RAM;
for (let i = 0; i < 10000 && !rp2040.core.waiting; i++) rp2040.core.executeInstruction();

const edges = [];
rp2040.gpio[0].addListener(() => edges.push(clock.nanos / 1e9));
clock.tick(seconds * 1e9);
console.log(JSON.stringify(edges));
