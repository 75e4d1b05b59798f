"""A fix as it reaches the API: the position in it, and whether that still holds."""

import time
from typing import NamedTuple

from scatterfix.service.api.messages import Position
from scatterfix.service.bus.topics import FixMessage
from scatterfix.times import time_of

FRESH_S = 1.5  # seven missed fixes; with the hub's tick, a loss is told within 2 s


class Arrival(NamedTuple):
    fix: FixMessage
    position: Position  # without zones, latitude and longitude
    age_s: float  # since the fix's last sample
    fresh_until_s: float  # on the monotonic clock
    is_late: bool  # it was held up too long to pass for current


def arrival_of(fix: FixMessage, now_s: float) -> Arrival:
    age_s = min(max(now_s - fix.sampled_s, 0.0), 1e8)
    life_s = FRESH_S / (fix.speed if 0 < fix.speed < 1 else 1)  # a slow replay has fewer fixes
    position = Position(
        **vars(fix.estimate),
        type="smoothed" if fix.lagged else "position",
        receiver=fix.receiver,
        stream=fix.stream,
        origin=fix.origin.kind if fix.origin else None,
        time=time_of(time.time() - age_s if fix.unix_s is None else fix.unix_s),
    )
    return Arrival(fix, position, age_s, now_s - age_s + life_s, age_s >= life_s)
