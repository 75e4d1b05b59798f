"""Ettus USRP, through UHD's Python API: usrp://DEVICE_ARGS?rate=&centre=&gain=&antenna=

UHD runs in a child process, `usrp_child.py`, for two reasons. Distributions build it for their own
Python and numpy, not for ours; and it can abort the whole process when the radio is unplugged.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from functools import partial
from typing import IO

import numpy as np

from scatterfix.errors import InputError
from scatterfix.hw.background import in_background
from scatterfix.hw.limits import MAX_RATE_HZ
from scatterfix.hw.radios import usrp_child
from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import Chunk, Chunks, Radio, until_stalled
from scatterfix.hw.radios.tuner import Tuner
from scatterfix.hw.source import BLOCK_S, REPORT_S, Tuning

# The family's widest ranges. The radio itself is asked when it is there.
TUNER = Tuner(
    rates_hz=((24e3, MAX_RATE_HZ),),
    band_hz=(1e6, 8e9),
    gains_db=(0, 90),
    usual_rates_hz=(1e6, 2e6, 4e6, 8e6, 16e6, 32e6),
    gain_db=30,
)
PYTHON_VARIABLE = "SCATTERFIX_UHD_PYTHON"
START_S = 120.0  # a B210 on USB 2 takes most of a minute to load its FPGA image

_HAS_UHD = "import importlib.util, sys; sys.exit(importlib.util.find_spec('uhd') is None)"


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "usrp://type=b200", "rate", "centre", "gain", "antenna")
    if not all(all(item.partition("=")) for item in address.where.split(",")):
        raise InputError(
            f"{address.name}: is not UHD device arguments. Write usrp://type=b200, "
            "usrp://serial=31C9237 or usrp://addr=192.168.10.2, as `uhd_find_devices` shows them."
        )
    settings = TUNER.settings(address, tuning)
    request = {
        **asdict(settings),
        "device": address.where,
        "antenna": address.options.get("antenna"),
        "block_samples": round(BLOCK_S * settings.rate_hz),
    }
    command = [*_python(address.name), usrp_child.__file__, json.dumps(request)]
    info = TUNER.describe(address.name, settings)
    return Radio(address.name, info, partial(_stream, command))


def _python(name: str) -> list[str]:
    """The first interpreter that has UHD. `-s` keeps a user's own numpy 2 away from it."""
    chosen = os.environ.get(PYTHON_VARIABLE)
    for python in [[chosen]] if chosen else [["/usr/bin/python3", "-s"], [sys.executable]]:
        with suppress(OSError):
            if subprocess.run([*python, "-c", _HAS_UHD], capture_output=True).returncode == 0:
                return python
    raise InputError(
        f"{name}: UHD's Python module is missing. Install it: sudo apt install python3-uhd "
        f"uhd-host && sudo uhd_images_downloader. Or set {PYTHON_VARIABLE} to a Python that has it."
    )


def _stream(command: list[str]) -> Chunks:
    environment = {"UHD_LOG_CONSOLE_LEVEL": "error", "UHD_LOG_FASTPATH_DISABLE": "1", **os.environ}
    child = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        env=environment,
        # Ctrl-C reaches only us, and we stop it.
        start_new_session=hasattr(os, "setsid"),
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert child.stdout
    try:
        with closing(in_background(partial(_read, child.stdout))) as chunks:
            yield from until_stalled(chunks, START_S)
    finally:
        with suppress(subprocess.TimeoutExpired):
            child.wait(2 * REPORT_S)
        child.kill()
        child.wait()


def _read(pipe: IO[bytes], put: Callable[[Chunk], bool]) -> None:
    """Closing the pipe asks the child to stop the stream and leave."""
    with pipe:
        while len(header := pipe.read(usrp_child.HEADER.size)) == usrp_child.HEADER.size:
            kind, counter, size = usrp_child.HEADER.unpack(header)
            if len(body := bytearray(pipe.read(size))) < size:
                break
            if kind != usrp_child.SAMPLES:
                raise (InputError if kind == usrp_child.REFUSED else ConnectionError)(body.decode())
            if not put(Chunk(np.frombuffer(body, np.complex64), counter)):
                return
    raise ConnectionError("UHD has crashed, as it can when the radio is unplugged")
