"""Stand-ins for the radios, each behind the radio's real client library or protocol."""

import ctypes.util
import os
import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from functools import cache
from unittest import mock

import pytest

from scatterfix.hw import Tuning, open_source
from tests.hw.standins.air import Air
from tests.hw.standins.gnuradio import GnuRadio, TaggedGnuRadio
from tests.hw.standins.iiod import Iiod
from tests.hw.standins.rtl_tcp import RtlTcp
from tests.hw.standins.rtl_usb import RtlUsb
from tests.hw.standins.usrp import SITE, Usrp

# Each with the Debian package that it needs.
RADIOS = {
    "pluto": (Iiod, "libiio0"),
    "usrp": (Usrp, "python3-uhd"),
    "rtlsdr": (RtlUsb, "gcc"),
    "rtltcp": (RtlTcp, None),
    "zmq": (GnuRadio, "gnuradio"),
    "zmq-tags": (TaggedGnuRadio, "gnuradio"),
}
RATE_HZ = 1e6
TUNING = Tuning(carrier_hz=866e6, max_shift_hz=9500)


@cache
def _installed(package):
    if package == "gcc":
        return shutil.which("gcc") is not None
    if package == "libiio0":
        return ctypes.util.find_library("iio") is not None
    probe = ["/usr/bin/python3", "-c", f"import {package.removeprefix('python3-')}"]
    return os.path.exists(probe[0]) and subprocess.run(probe, capture_output=True).returncode == 0


@contextmanager
def stand_in(name):
    kind, package = RADIOS[name]
    if package and not _installed(package):
        pytest.skip(f"needs {package}")
    environment = {"PYTHONPATH": SITE} if kind is Usrp else {}
    with mock.patch.dict(os.environ, environment), closing(kind(Air(RATE_HZ))) as radio:
        yield radio


@contextmanager
def receiving(name, options=""):
    with (
        stand_in(name) as radio,
        closing(open_source(radio.uri + options, TUNING).blocks()) as blocks,
    ):
        yield radio, blocks


def first(blocks, wanted, timeout_s=60):
    """The next block that is wanted."""
    deadline_s = time.monotonic() + timeout_s
    for block in blocks:
        if wanted(block):
            return block
        assert time.monotonic() < deadline_s, f"the last block was {block}"
    raise AssertionError("the source ended")


def has_samples(block):
    return len(block.samples) > 0


def is_outage(block):
    return block.problem is not None and not block.problem.endswith(("connecting", "stalled"))
