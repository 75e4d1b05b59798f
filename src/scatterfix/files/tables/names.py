"""Which heading is which column: `RSSI (dBm)` is `power_db`, and `macAddress` is `anchor`."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
SECONDS |= {"millis": 1e-3, "milliseconds": 1e-3, "msec": 1e-3, "micros": 1e-6, "usec": 1e-6}
METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
DEGREES = {"deg": 1.0, "degrees": 1.0, "rad": 57.29577951308232, "radians": 57.29577951308232}
UNITS = {*SECONDS, *METRES, *DEGREES, "db", "dbm", "dbfs", "utc"}

_DATES = "time timestamp datetime unixtime epoch"
# A name's synonyms, the likeliest first. Those with `pose` come from `rostopic echo -p`.
_SYNONYMS = {
    "t": f"fieldheaderstamp {_DATES} ts stamp seconds elapsed elapsedtime uptime timeofday "
    "millis ms micros firstseen lastseen date",
    "time": _DATES,
    "anchor": "anchorid tag tagid beacon beaconid sensor device id mac macaddress address addr "
    "epc bssid uuid deviceid name",
    "power": "rssi rss level peakrssi signal signalstrength rxpower dbm",
    "yaw": "theta",
    "floor": "storey floorname",
    **{k: f"pos{k} position{k} poseposeposition{k} fieldposeposeposition{k}" for k in "xy"},
    **{
        f"q{k}": f"orientation{k} poseposeorientation{k} fieldposeposeorientation{k}"
        for k in "xyzw"
    },
}


@lru_cache(maxsize=8192)
def name_and_unit(heading: str) -> tuple[str, str]:
    """`Power (dBm)` and `power_dbm` are both ("power", "dbm"). A name has no spaces or marks."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    words = re.findall(r"[^\W_]+", spaced.replace("°", " deg").casefold())
    if len(words) == 1 and words[0] in SECONDS:  # a column named `millis`
        return words[0], words[0]
    unit = words.pop() if len(words) > 1 and words[-1] in UNITS else ""
    return "".join(words), unit


def synonyms(name: str) -> list[str]:
    """A name without its unit, and then the others that it goes by."""
    stem = name_and_unit(name)[0]
    return [stem, *_SYNONYMS.get(stem, "").split()]


def places_of(name: str, headings: Sequence[str]) -> list[int]:
    """The headings that are `name`, or else that in another unit, or else a synonym of it."""
    parsed = [name_and_unit(heading) for heading in headings]
    places = [place for place, each in enumerate(parsed) if each == name_and_unit(name)]
    for other in synonyms(name):
        places = places or [place for place, each in enumerate(parsed) if each[0] == other]
    return places
