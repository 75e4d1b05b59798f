"""RTL-SDR, through `rtl_tcp`: rtltcp://HOST[:PORT]?rate=&centre=&gain=&ppm=

The server greets with 12 bytes, takes 5-byte commands and sends cu8. It acknowledges nothing and
drops samples without notice, so loss is found from the clock.
"""

import socket
import struct
from functools import partial

from scatterfix.errors import InputError
from scatterfix.hw.formats import format_named
from scatterfix.hw.limits import describe
from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import STALL_S, Chunk, Chunks, Radio
from scatterfix.hw.radios.sockets import receive
from scatterfix.hw.radios.tuner import Settings, Tuner
from scatterfix.hw.source import BLOCK_S, Tuning

TUNER = Tuner(
    rates_hz=((225_001, 300_000), (900_001, 3_200_000)),
    band_hz=(22e6, 2.2e9),
    gains_db=(-10, 50),
    rate_hz=1.024e6,
    gain_db=30,
)
DEFAULT_PORT = 1234
MAX_PPM = 488  # all that the chip's correction register holds

_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _PPM, _DIGITAL_AGC = 1, 2, 3, 4, 5, 8
_CU8 = format_named("cu8")


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "rtltcp://127.0.0.1:1234", "rate", "centre", "gain", "ppm")
    host, port = address.host_and_port(DEFAULT_PORT)
    settings, ppm = TUNER.settings(address, tuning), address.number("ppm")
    if ppm is not None and abs(ppm) > MAX_PPM:
        raise InputError(f"{address.name}: cannot correct {ppm:g} ppm. Use ±{MAX_PPM} at most.")
    info = describe(
        address.name, settings.rate_hz, settings.centre_hz, paced=True, sample_format="cu8"
    )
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
            greeting = receive(server, 12)
        except TimeoutError:
            raise ConnectionError("does not greet. Is another program connected to it?") from None
        if not greeting.startswith(b"RTL0"):
            raise ConnectionError("is not an rtl_tcp server. Check the port.")
        for code, value in commands.items():
            if value is not None:
                server.sendall(struct.pack(">BI", code, round(value) % 2**32))
        size = round(BLOCK_S * settings.rate_hz) * _CU8.size
        while True:
            yield Chunk(_CU8.decode(receive(server, size)))
