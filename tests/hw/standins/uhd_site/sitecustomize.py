"""Replaces `MultiUSRP`, and nothing else of UHD, in the process that receives from a USRP."""

import ctypes
import json
import os
import resource
import socket
import struct
import sys


class MetadataFields(ctypes.Structure):
    """UHD's `rx_metadata_t`. Python may only read it, so the stand-in writes to its memory."""

    _fields_ = (
        ("has_time_spec", ctypes.c_bool),
        ("full_secs", ctypes.c_int64),
        ("frac_secs", ctypes.c_double),
        ("fragments_and_bursts", ctypes.c_size_t * 6),
        ("error_code", ctypes.c_int),
    )


class MultiUSRP:
    """A B200, which is also its own streamer."""

    def __init__(self, text):
        arguments = uhd.types.DeviceAddr(text).to_dict()
        self._radio = socket.create_connection((arguments["addr"], int(arguments["port"])))
        self._packets = self._radio.makefile("rb")
        if not self._packets.read(1):
            raise RuntimeError(f"LookupError: KeyError: No devices found for ----->\n{text}\n")
        self._settings = {"agc": True}
        self._counter, self._pending = None, b""

    def set_rx_rate(self, rate, channel):
        self._settings["rate"] = 32e6 / min(round(32e6 / rate), 512)

    def set_rx_freq(self, request, channel):
        self._settings.update(centre=request.target_freq, lo=request.rf_freq)

    def set_rx_gain(self, gain, channel):
        self._settings["gain"] = uhd.types.MetaRange(0, 76, 1).clip(gain, True)

    def set_rx_agc(self, enable, channel):
        self._settings["agc"] = enable

    def set_rx_antenna(self, antenna, channel):
        self._settings["antenna"] = antenna

    def get_rx_rate(self, channel):
        return self._settings["rate"]

    def get_rx_freq(self, channel):
        return self._settings["centre"]

    def get_rx_gain(self, channel):
        return self._settings["gain"]

    def get_rx_antennas(self, channel):
        return ["TX/RX", "RX2"]

    def get_rx_stream(self, arguments):
        self._settings["format"] = arguments.cpu_format
        return self

    def issue_stream_cmd(self, command):
        if command.stream_now:
            self._radio.sendall(json.dumps(self._settings).encode() + b"\n")

    def recv(self, buffer, metadata, timeout):
        pointer = ctypes.c_void_p.from_address(id(metadata) + object.__basicsize__)
        fields = MetadataFields.from_address(pointer.value)
        metadata.reset()
        if not self._pending:
            counter, count = struct.unpack("<qq", self._read(16))
            expected, self._counter, self._pending = self._counter, counter, self._read(8 * count)
            if expected not in (None, counter):
                fields.error_code = int(uhd.types.RXMetadataErrorCode.overflow)
                assert metadata.error_code == uhd.types.RXMetadataErrorCode.overflow
                return 0
        stamp = uhd.types.TimeSpec.from_ticks(self._counter, self._settings["rate"])
        fields.has_time_spec = True
        fields.full_secs, fields.frac_secs = stamp.get_full_secs(), stamp.get_frac_secs()
        size = min(buffer.nbytes, len(self._pending))
        buffer.data.cast("B")[:size], self._pending = self._pending[:size], self._pending[size:]
        self._counter += size // 8
        return size // 8

    def _read(self, size):
        data = self._packets.read(size)
        if len(data) < size:  # unplugged
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.abort()
        return data


if any(argument.endswith("usrp_child.py") for argument in sys.orig_argv):
    import uhd

    uhd.usrp.MultiUSRP = MultiUSRP
