"""RTL-SDR, through `rtl_tcp`: rtltcp://HOST[:PORT]?rate=&centre=&gain=&ppm=

The server greets with 12 bytes, takes 5-byte commands and sends cu8. It acknowledges nothing and
drops samples without notice, so loss is found from the clock.
"""

import socket
import struct
import time
from functools import partial

from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import STALL_S, Chunk, Chunks, Radio
from scatterfix.hw.radios.rtlsdr import CU8, OPTIONS, TUNER, correction_ppm
from scatterfix.hw.radios.tuner import Settings
from scatterfix.hw.source import BLOCK_S, Tuning

DEFAULT_PORT = 1234
BURST_BYTES = 262_144  # what the server sends at a time
# It streams from the moment that it greets, as it was last tuned, while the commands take effect.
TUNING_S, MAX_UNTUNED_BURSTS = 0.3, 6

_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _PPM, _DIGITAL_AGC = 1, 2, 3, 4, 5, 8


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "rtltcp://127.0.0.1:1234", *OPTIONS)
    host, port = address.host_and_port(DEFAULT_PORT)
    settings, ppm = TUNER.settings(address, tuning), correction_ppm(address)
    info = TUNER.describe(address.name, settings)
    return Radio(address.name, info, partial(_stream, host.strip("[]"), port, settings, ppm))


def _stream(host: str, port: int, settings: Settings, ppm: float | None) -> Chunks:
    commands = {
        _RATE: settings.rate_hz,
        _DIGITAL_AGC: 0,
        _MANUAL_GAIN: 1,
        _GAIN: 10 * settings.gain_db,
        _PPM: ppm,  # without it, the server's own -P stands
        _FREQUENCY: settings.centre_hz,  # last, so that the carrier never shows at another gain
    }
    with socket.create_connection((host, port), STALL_S) as server:
        try:
            greeting = _receive(server, 12)
        except TimeoutError:
            raise ConnectionError("does not greet. Is another program connected to it?") from None
        if not greeting.startswith(b"RTL0"):
            raise ConnectionError("is not an rtl_tcp server. Check the port.")
        for code, value in commands.items():
            if value is not None:
                server.sendall(struct.pack(">BI", code, round(value) % 2**32))
        try:
            _skip_untuned(server)
            size = round(BLOCK_S * settings.rate_hz) * CU8.size
            while True:
                yield Chunk(CU8.decode(_receive(server, size)))
        except TimeoutError:
            raise ConnectionError(
                "sends no samples. rtl_tcp loses a stick that is unplugged, and has to be "
                "restarted. rtlsdr:// finds a stick again by itself."
            ) from None


def _skip_untuned(server: socket.socket) -> None:
    """Drop the bursts that come while the stick is tuned, and the one that was being filled."""
    tuned_s = time.monotonic() + TUNING_S
    for _ in range(MAX_UNTUNED_BURSTS):
        _receive(server, BURST_BYTES)
        if time.monotonic() > tuned_s:
            return


def _receive(server: socket.socket, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest:
        count = server.recv_into(rest)
        if not count:
            raise ConnectionError("closed the connection")
        rest = rest[count:]
    return data
