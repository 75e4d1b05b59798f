"""RTL-SDR on USB, through pyrtlsdr: rtlsdr://[SERIAL]?rate=&centre=&gain=&ppm=

librtlsdr reads into a ring of buffers, and calls back with each. It drops samples without notice,
so loss is found from the clock.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from importlib import import_module
from typing import Any

from scatterfix.errors import InputError
from scatterfix.hw.background import in_background
from scatterfix.hw.formats import format_named
from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import Chunk, Chunks, Radio, until_stalled
from scatterfix.hw.radios.tuner import Settings, Tuner
from scatterfix.hw.source import BLOCK_S, Tuning

log = logging.getLogger(__name__)

TUNER = Tuner(
    rates_hz=((225_001, 300_000), (900_001, 3_200_000)),
    band_hz=(22e6, 2.2e9),
    gains_db=(-10, 50),
    usual_rates_hz=(1.024e6, 2.048e6, 2.4e6),
    gain_db=30,
    sample_format="cu8",
)
OPTIONS = ("rate", "centre", "gain", "ppm")
CU8 = format_named("cu8")
MAX_PPM = 488  # all that the chip's correction register holds
USB_BUFFERS = 48  # three quarters of a second, for which Python may be busy elsewhere

_URB_BYTES = 16_384  # librtlsdr wants a buffer to be a multiple of this
_INSTALL = 'Install it, from the checkout: pip install ".[rtlsdr]"'
# By libusb's error code.
_REMEDIES = {
    -3: "may not be opened by this user. Install the udev rules in deploy/, and plug it in again.",
    -6: "is in use. Stop the other program, or unload the TV driver: sudo rmmod dvb_usb_rtl28xxu",
    -12: "has no WinUSB driver. Install it with Zadig, for the stick's interface 0.",
}


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "rtlsdr://00000001", *OPTIONS, needs_where=False)
    settings, ppm = TUNER.settings(address, tuning), correction_ppm(address)
    try:
        binding = import_module("rtlsdr")
    except (ImportError, OSError, AttributeError) as error:  # the last: a librtlsdr that is too old
        raise InputError(
            f"{address.name}: the RTL-SDR's driver cannot be loaded ({error}). {_INSTALL}"
        ) from error
    try:
        import_module("pyrtlsdrlib")
    except ImportError:
        log.warning("Without pyrtlsdrlib, an RTL-SDR Blog V4 may hear nothing. %s", _INSTALL)
    stick = _Stick(binding.RtlSdr, address.where or None, settings, ppm)
    return Radio(address.name, TUNER.describe(address.name, settings), stick.stream)


def correction_ppm(address: Address) -> float | None:
    ppm = address.number("ppm")
    if ppm is not None and abs(ppm) > MAX_PPM:
        raise InputError(f"{address.name}: cannot correct {ppm:g} ppm. Use ±{MAX_PPM} at most.")
    return ppm


class _Stick:
    """One stick through all its replugs. Given no serial, it keeps to the first that it opens."""

    def __init__(
        self, device_type: Any, serial: str | None, settings: Settings, ppm: float | None
    ) -> None:
        self._type, self._serial, self._settings, self._ppm = device_type, serial, settings, ppm

    def stream(self) -> Chunks:
        device, not_closing = self._open(), threading.Lock()
        size = max(1, round(BLOCK_S * self._settings.rate_hz * CU8.size / _URB_BYTES)) * _URB_BYTES

        def read(put: Callable[[Chunk], bool]) -> None:
            try:
                self._configure(device)
                device.read_bytes_async(lambda data, _: put(Chunk(CU8.decode(data))), size)
            finally:
                with not_closing:
                    device.close()

        try:
            with closing(in_background(read)) as chunks:
                yield from until_stalled(chunks)
        except OSError as error:
            if error.errno is None:
                raise
        finally:
            # The reader closes the device. Without this flag, a cancel that fails would close it
            # under the reader.
            with not_closing, suppress(OSError):
                if device.device_opened:
                    device.read_async_canceling = True
                    device.cancel_read_async()
        raise ConnectionError("has stopped. Is it unplugged?")

    def _open(self) -> Any:
        """A stick's index changes as others come and go, and many sticks share one serial."""
        try:
            serials = list(enumerate(self._type.get_device_serial_addresses()))
        except OSError:  # some stick, perhaps another, cannot be asked
            serials = [(self._index_of(self._serial), self._serial)]
        others = ", ".join(repr(serial) for _, serial in serials)
        problem = f"is not plugged in. Found: {others}." if serials else "no stick is plugged in."
        for index, serial in serials:
            if self._serial in (None, serial):
                try:
                    device = self._type(index)
                except OSError as error:
                    problem = _REMEDIES.get(error.errno or 0, f"cannot be opened: {error}")
                else:
                    self._serial = serial
                    return device
        raise ConnectionError(problem)

    def _index_of(self, serial: str | None) -> int:
        try:
            return int(self._type.get_device_index_by_serial(serial)) if serial else 0
        except OSError:
            raise ConnectionError(f"is not plugged in, or {_REMEDIES[-3]}") from None

    def _configure(self, device: Any) -> None:
        settings, steps_db = self._settings, device.valid_gains_db
        device.DEFAULT_ASYNC_BUF_NUMBER = USB_BUFFERS
        device.set_sample_rate(settings.rate_hz)
        device.set_agc_mode(False)
        # Up to the next step, as the tuner rounds a gain that rtl_tcp gives it.
        device.set_gain(
            min((db for db in steps_db if db >= settings.gain_db), default=steps_db[-1])
        )
        if round(self._ppm or 0):  # librtlsdr refuses the correction that it already has
            device.set_freq_correction(round(self._ppm or 0))
        device.set_center_freq(settings.centre_hz)
