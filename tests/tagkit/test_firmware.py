"""The files that `scatterfix tags` writes, run in emulators of the boards."""

import json
import re
import shutil
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from scatterfix.dsp import Extractor
from scatterfix.tagkit.nano import nano_files
from scatterfix.tagkit.pico import crc32_mpeg2, pico_files
from scatterfix.tagkit.timers import NANO, PICO

HERE = Path(__file__).parent
FIRMWARE = HERE.parents[1] / "firmware"


def require(program, package):
    if not shutil.which(program):
        pytest.skip(f"needs {package}")


def nano_edges_s(folder, shift_hz, count):
    """Runs the .hex file in simavr, which traces the pins that a section named .mmcu lists."""
    require("avr-gcc", "gcc-avr")
    require("simavr", "simavr")
    (folder / "tag.hex").write_bytes(nano_files("tag", NANO.setting_for(shift_hz))["tag.hex"])
    records = {12: b"pin.vcd\0", 15: struct.pack("<cH32s", b"B", 1, b"D9")}  # the file, and PB1
    (folder / "mmcu").write_bytes(b"".join(bytes([k, len(v)]) + v for k, v in records.items()))
    convert = "avr-objcopy -I ihex -O elf32-avr --rename-section .sec1=.text --add-section"
    subprocess.run([*convert.split(), ".mmcu=mmcu", "tag.hex", "tag.elf"], cwd=folder, check=True)
    command, trace = ["simavr", "-m", "atmega328p", "-f", "16000000", "tag.elf"], folder / "pin.vcd"
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as simavr:
        try:
            while not trace.exists() or trace.read_text().count("#") < 2 * count + 20:
                assert simavr.poll() is None
                time.sleep(0.02)
        finally:
            simavr.kill()
    text = trace.read_text()
    tick_s = int(re.search(r"timescale (\d+)ns", text)[1]) * 1e-9
    ticks, levels = np.array(re.findall(r"#(\d+)\s+([01])!", text), int).T
    return ticks[1:][np.diff(levels) != 0][5 : count + 5] * tick_s  # simavr logs each level twice


def pico_edges_s(folder, shift_hz, count):
    require("node", "nodejs")
    if subprocess.run(["node", "-e", "require('rp2040js')"], cwd=HERE, capture_output=True).stderr:
        pytest.skip("needs rp2040js, from `npm ci`")
    (folder / "tag.uf2").write_bytes(pico_files("tag", PICO.setting_for(shift_hz))["tag.uf2"])
    command = ["node", HERE / "run_pico.cjs", folder / "tag.uf2", str((count + 10) / shift_hz / 2)]
    done = subprocess.run(command, capture_output=True, check=True, text=True)
    assert not done.stderr  # the emulator complains of any register that it does not know
    return np.array(json.loads(done.stdout)[5 : count + 5])


BOARDS = pytest.mark.parametrize("edges_s", [nano_edges_s, pico_edges_s])


@BOARDS
def test_the_extractor_finds_the_pins_tone_at_its_anchor_alone(tmp_path, edges_s):
    rate_hz, shifts_hz = 250e3, [5000, 5405.4, 5839.4]
    edges = edges_s(tmp_path, shifts_hz[1], 14_000)
    t = np.arange(edges[0], edges[-1], 1 / rate_hz)
    # The pin's mean over each sample, from the integral of a wave that turns over at each edge
    integral = np.append(0, np.cumsum(np.diff(edges) * (-1) ** np.arange(len(edges) - 1)))
    pin = np.gradient(np.interp(t, edges, integral), t)
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(t), 2)) @ [1, 1j]
    samples = (0.3 + 0.003j * pin) * np.exp(2j * np.pi * 1300 * t) + noise

    extractor = Extractor(rate_hz, shifts_hz, window_s=0.008, carrier_offset_hz=0, search_hz=5000)
    frames = extractor.push(samples.astype(np.complex64), 0)
    power_db = 10 * np.log10(np.median(frames.power[frames.valid][-20:], axis=0))
    assert power_db[1] == pytest.approx(20 * np.log10(0.003 * 2 / np.pi), abs=1)
    assert np.isnan(power_db[[0, 2]]).all()  # not heard


@BOARDS
@pytest.mark.parametrize("shift_hz", [100, 80_000])  # with a prescaler, and without
def test_the_pin_has_the_shift_and_even_halves(tmp_path, edges_s, shift_hz):
    halves_s = np.diff(edges_s(tmp_path, shift_hz, 41))
    assert 1 / (2 * halves_s.mean()) == pytest.approx(shift_hz, rel=3e-4)
    assert halves_s[::2].mean() == pytest.approx(halves_s[1::2].mean(), rel=0.005)


def test_the_uf2_file_is_one_that_the_boot_rom_takes():
    assert crc32_mpeg2(b"123456789") == 0x0376E6E7  # the check value of CRC-32/MPEG-2
    block = pico_files("tag", PICO.setting_for(6500))["tag.uf2"]
    assert (len(block), block[:8], block[-4:]) == (512, b"UF2\nWQ]\x9e", b"0o\xb1\n")
    assert struct.unpack_from("<6I", block, 8) == (0x2000, 0x10000000, 256, 0, 1, 0xE48BFF56)
    assert crc32_mpeg2(block[32:284]) == int.from_bytes(block[284:288], "little")


def test_the_picos_image_is_made_from_its_source(tmp_path):
    require("arm-none-eabi-as", "binutils-arm-none-eabi")
    subprocess.run(["arm-none-eabi-as", FIRMWARE / "pico/tag.s", "-o", tmp_path / "o"], check=True)
    subprocess.run(["arm-none-eabi-objcopy", "-O", "ihex", tmp_path / "o"], check=True)
    assert (tmp_path / "o").read_text() == (FIRMWARE / "pico/tag.hex").read_text()
