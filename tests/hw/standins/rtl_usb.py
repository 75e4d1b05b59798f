"""Sticks on USB, for the real pyrtlsdr over the stand-in C library in librtlsdr.c."""

import ctypes
import subprocess
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np

from tests.hw.standins.air import Server

SERIAL = "00000001"


@cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        built, source = f"{folder}/librtlsdr.so", Path(__file__).with_name("librtlsdr.c")
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", built, source], check=True)
        library = ctypes.CDLL(built)
    with mock.patch("pyrtlsdrlib.load_librtlsdr", return_value=library):
        assert import_module("rtlsdr").librtlsdr is library
    return library


class RtlUsb(Server):
    def __init__(self, air):
        super().__init__(air)
        self.uri = f"rtlsdr://?rate={air.rate_hz}"
        self.unity_gain_db = None  # if set, the air is heard as it is only at this gain
        self["port"], self["open_error"] = self.port, 0
        self.plug_in()

    def __getitem__(self, name):
        return ctypes.c_int.in_dll(_library(), name).value

    def __setitem__(self, name, value):
        ctypes.c_int.in_dll(_library(), name).value = value

    def unplug(self):
        self["count"] = 0
        super().unplug()

    def plug_in(self, serials=(SERIAL,)):
        super().plug_in()
        table = (ctypes.c_char * 32 * 4).in_dll(_library(), "serials")
        for row, serial in zip(table, serials, strict=False):
            row.value = serial.encode()
        self["count"] = len(serials)

    def serve(self, connection):
        self.air.tune_in()
        gain_db = 0 if self.unity_gain_db is None else self["gain"] / 10 - self.unity_gain_db
        while True:
            pairs = self.air.take(16_384)[1].view(np.float32) * 10 ** (gain_db / 20)
            connection.sendall(np.rint(pairs.clip(-1, 1) * 127.5 + 127.5).astype(np.uint8))
