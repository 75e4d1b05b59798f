"""What a recording's file name says about it.

gqrx       gqrx_20240131_093000_866000000_1800000_fc.raw
SDR++      baseband_866000000Hz_09-30-00_31-01-2024.wav
rtl_433    g001_868.3M_1024k.cu8
URH        RTL-SDR-20240131_093000-866_3MHz-2_4MSps-2_4MHz.complex16s
SatDump    2024-01-31_09-30-00_2400000SPS_866300000Hz.s16
osmocom    name-f8.663000e+08-s2.400000e+06-t20240131093000.cfile
others     capture_868.95M_1M6.cu8, walk_866MHz_2.4Msps_cs16.bin
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from scatterfix.hw.formats import SampleFormat, find_format
from scatterfix.hw.source import Tuning

_GQRX = re.compile(r"gqrx_(\d{8}_\d{6})_(\d+)_(\d+)_fc")
# Universal Radio Hacker's decimal point is "_", and a bandwidth follows the rate.
_URH = re.compile(r"-(\d+(?:[_,]\d+)?)([kmg])hz-(\d+(?:[_,]\d+)?)([kmg])?sps")
_OSMOCOM = re.compile(r"-f(\d\.\d+e\+\d\d)-s(\d\.\d+e\+\d\d)")
_QUANTITY = re.compile(
    r"(?<![a-z0-9])(?<!\d\.)(?P<whole>\d+)(?:\.(?P<point>\d+))?"
    r"(?:(?P<prefix>[kmg])(?P<infix>\d+)?)?(?P<unit>hz|sps|s)?(?![a-z0-9])"
)
_PREFIXES = {None: "e0", "k": "e3", "m": "e6", "g": "e9"}
# Without a unit, a number this large is the frequency and a smaller one the rate.
_LOWEST_BARE_FREQUENCY_HZ = 100e6
_LOWEST_FREQUENCY_HZ = 24e6  # fewer hertz than this are a bandwidth
_EXTENSIONS = {
    **{"complex": "cf32", "complex16u": "cu8", "complex16s": "cs8"},  # Universal Radio Hacker's
    **{"complex32u": "cu16", "complex32s": "cs16"},
    **{"f32": "cf32", "s16": "cs16", "s8": "cs8", "u8": "cu8"},  # SatDump's
}


@dataclass(frozen=True)
class NameFacts:
    sample_format: SampleFormat | None = None
    rate_hz: float | None = None
    centre_hz: float | None = None
    start_time: float | None = None

    def overridden(self, tuning: Tuning) -> tuple[float | None, float | None]:
        """The rate and the centre, with the user's word before the file's."""
        return (
            self.rate_hz if tuning.rate_hz is None else tuning.rate_hz,
            self.centre_hz if tuning.centre_hz is None else tuning.centre_hz,
        )


def facts_in_name(file_name: str) -> NameFacts:
    name = file_name.lower()
    if gqrx := _GQRX.search(name):
        return NameFacts(find_format("cf32"), float(gqrx[3]), float(gqrx[2]), _utc(gqrx[1]))
    if osmocom := _OSMOCOM.search(name):
        return NameFacts(_format_in(name), float(osmocom[2]), float(osmocom[1]))
    if (urh := _URH.search(name)) and _scaled(urh[1], urh[2]) >= _LOWEST_FREQUENCY_HZ:
        return NameFacts(_format_in(name), _scaled(urh[3], urh[4]), _scaled(urh[1], urh[2]))
    rates: set[float] = set()
    centres: set[float] = set()
    for match in _QUANTITY.finditer(name):
        prefix, unit = match["prefix"], match["unit"]
        if not prefix and unit in (None, "s"):
            continue
        value = _scaled(f"{match['whole']}.{match['point'] or match['infix'] or 0}", prefix)
        if unit == "hz":
            centres |= {value} if value >= _LOWEST_FREQUENCY_HZ else set()
        elif unit is None and value >= _LOWEST_BARE_FREQUENCY_HZ:
            centres.add(value)
        elif unit == "sps" or prefix != "m" or centres:  # "hall_20m" is a length
            rates.add(value)
    return NameFacts(_format_in(name), _only(rates), _only(centres))


def _scaled(number: str, prefix: str | None) -> float:
    return float(re.sub("[_,]", ".", number) + _PREFIXES[prefix])


def _format_in(name: str) -> SampleFormat | None:
    extension = name.rpartition(".")[2]
    words = [_EXTENSIONS.get(extension, extension), *re.findall(r"[a-z0-9]+(?:_[lb]e\b)?", name)]
    return next(filter(None, map(find_format, words)), None)


def _only(values: set[float]) -> float | None:
    """A name that gives two rates gives none: a guess would misplace every tone."""
    return values.pop() if len(values) == 1 else None


def _utc(stamp: str) -> float | None:
    try:
        return datetime.strptime(stamp, "%Y%m%d_%H%M%S").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
