"""ADALM-Pluto, through pyadi-iio: pluto://HOST[:PORT] or pluto://usb:BUS.DEVICE.5

An overflow shows only as a bit in a register, which says neither where nor how much. So the bit is
read after every buffer, and when it is set the queued buffers are thrown away: the gap is then
exactly here, and the clock gives its length. The Pluto's own driver may clear the bit as it refills
a buffer, so the clock is watched for loss as well.
"""

import errno
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from scatterfix.errors import InputError
from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import Chunk, Chunks, Radio
from scatterfix.hw.radios.tuner import Settings, Tuner
from scatterfix.hw.source import BLOCK_S, QUIET_S, Tuning

TUNER = Tuner(
    rates_hz=((521e3, 61.44e6),),
    band_hz=(70e6, 6e9),
    gains_db=(-10, 73),
    usual_rates_hz=(1e6, 2e6, 4e6),
    gain_db=40,
    sample_format="ci16",
)
IIOD_PORT = 30431
KERNEL_BUFFERS = 16  # a quarter of a second, where the default of four overflows at any hiccup

_FULL_SCALE = 2048
_STATUS_REGISTER, _OVERFLOW = 0x80000088, 4


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "pluto://192.168.2.1", "rate", "centre", "gain")
    context_uri = _context_uri(address)
    settings = TUNER.settings(address, tuning)
    try:
        adi = import_module("adi")
    except (ImportError, OSError, AttributeError, TypeError) as error:  # the last 3: no libiio
        raise InputError(
            f"{address.name}: the Pluto's driver cannot be loaded ({error}). Install it: "
            "sudo apt install libiio0 && pip install pyadi-iio==0.0.21 pylibiio==0.25"
        ) from error
    info = TUNER.describe(address.name, settings)
    return Radio(address.name, info, partial(_stream, adi, context_uri, settings))


def _context_uri(address: Address) -> str:
    if address.where.startswith("usb:"):
        if not re.fullmatch(r"usb:[0-9]+\.[0-9]+(\.[0-9]+)?", address.where):
            raise InputError(f"{address.name}: needs the address that `iio_info -s` shows.")
        return address.where
    host, port = replace(address, where=address.where.removeprefix("ip:")).host_and_port(IIOD_PORT)
    # libiio before 0.24 takes no port, and an IPv6 address has brackets only beside one.
    return f"ip:{host.strip('[]')}" if port == IIOD_PORT else f"ip:{host}:{port}"


def _stream(adi: Any, context_uri: str, settings: Settings) -> Chunks:
    pluto = adi.Pluto(context_uri)
    try:
        pluto.ctx.set_timeout(round(1000 * QUIET_S))
        _configure(pluto, settings)
        converter = pluto.ctx.find_device("cf-ad9361-lpc")
        converter.set_kernel_buffers_count(KERNEL_BUFFERS)
        is_first = True  # since the buffers were made
        while True:
            samples = pluto.rx().astype(np.complex64)
            samples *= np.float32(1 / _FULL_SCALE)
            overflowed = converter.reg_read(_STATUS_REGISTER) & _OVERFLOW
            if overflowed:
                converter.reg_write(_STATUS_REGISTER, _OVERFLOW)
            yield Chunk(samples, after_gap=is_first)
            # An overflow before the first buffer only says that nobody was taking the samples.
            is_first = bool(overflowed) and not is_first
            if is_first:
                pluto.rx_destroy_buffer()
    finally:
        pluto.rx_destroy_buffer()  # libiio crashes if the context is freed first


def _configure(pluto: Any, settings: Settings) -> None:
    wanted = {
        "sample_rate": round(settings.rate_hz),
        "rx_rf_bandwidth": round(min(settings.rate_hz, 20e6)),  # the AD9363's widest
        "rx_lo": round(settings.centre_hz),
        "gain_control_mode_chan0": "manual",  # before the gain, which is otherwise ignored
        "rx_hardwaregain_chan0": settings.gain_db,
        "rx_buffer_size": round(BLOCK_S * settings.rate_hz / 8) * 8,  # whole words for the DMA
    }
    for name, value in wanted.items():
        try:
            setattr(pluto, name, value)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise InputError(f"refuses {name} = {value}. Choose a value in its range.") from None
    # Programs that sample below 521 kS/s leave the FPGA decimating by eight. Not all firmware can.
    with suppress(KeyError):
        pluto.rx_dec8_filter_en = False
