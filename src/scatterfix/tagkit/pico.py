"""A tag's firmware for the Raspberry Pi Pico, as a UF2 file. It needs no compiler."""

import struct

from scatterfix.tagkit.sources import firmware_source
from scatterfix.tagkit.timers import Setting

_PWM_DIVIDER, _PWM_COMPARE, _PWM_TOP = 0x40050004, 0x4005000C, 0x40050010  # registers' addresses
_BOOT_BYTES = 252  # the boot ROM runs this much of the flash, if a checksum of it follows
_FLASH = 0x10000000
_UF2_START, _UF2_END = (0x0A324655, 0x9E5D5157), 0x0AB16F30
_UF2_HAS_FAMILY, _UF2_RP2040 = 0x2000, 0xE48BFF56


def pico_files(name: str, setting: Setting) -> dict[str, bytes]:
    """The one file, by its path."""
    program = bytearray(_from_intel_hex(firmware_source("pico", "tag.hex")))
    for register, value in (
        (_PWM_DIVIDER, setting.prescaler << 4),
        (_PWM_COMPARE, setting.half_period),
        (_PWM_TOP, 2 * setting.half_period - 1),
    ):  # in the program's table, a register's value follows its address
        struct.pack_into("<I", program, program.index(struct.pack("<I", register)) + 4, value)
    boot = bytes(program).ljust(_BOOT_BYTES, b"\0")
    page = boot + struct.pack("<I", crc32_mpeg2(boot))
    header = struct.pack("<8I", *_UF2_START, _UF2_HAS_FAMILY, _FLASH, len(page), 0, 1, _UF2_RP2040)
    return {f"{name}.uf2": header + page.ljust(476, b"\0") + struct.pack("<I", _UF2_END)}


def crc32_mpeg2(data: bytes) -> int:
    """The boot ROM's checksum. Unlike zlib's CRC-32, it is neither reflected nor inverted."""
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1) ^ (0x104C11DB7 if crc >> 31 else 0)
    return crc


def _from_intel_hex(text: str) -> bytes:
    """The data of records that follow each other from address zero."""
    records = [bytes.fromhex(line.removeprefix(":")) for line in text.split()]
    return b"".join(record[4:-1] for record in records if record[3] == 0)
