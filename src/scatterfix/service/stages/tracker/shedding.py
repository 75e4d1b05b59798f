"""When a worker has more than it can do, it leaves out some receivers so that the rest are on time.

As in CoDel, the sign of overload is a standing queue: for a whole interval even the promptest
frames were late, and the worker had no time to spare. The receivers take turns at being left out.
"""

import math
from collections.abc import Iterable

from scatterfix.service.bus.topics import LATE_S

STANDING_S = 0.2
SPARE_SHARE = 0.3  # of an interval spent waiting for messages; with more, the delay is elsewhere
PAUSE_S = 5.0
SHED_SHARE = 1 / 8  # of the receivers, at a time
REMEMBER_S = 30.0


class LoadShedder:
    def __init__(self, now_s: float) -> None:
        self._began_s, self._waited_s = now_s, 0.0
        self._least_s = self._least_before_s = math.inf
        self._most_s = 0.0
        self._paused_s: dict[str, float] = {}  # when each receiver was last left out
        self._shed_s = -math.inf

    def waited(self, seconds: float) -> None:
        self._waited_s += seconds

    def admits(self, receiver: str, delay_s: float, now_s: float) -> bool:
        """Whether to track frames in real time that are this late."""
        self._least_s, self._most_s = min(self._least_s, delay_s), max(self._most_s, delay_s)
        return now_s - self._paused_s.get(receiver, -math.inf) >= PAUSE_S

    def review(self, receivers: Iterable[str], now_s: float) -> float:
        """End an interval, and give its longest delay. `receivers` are those in real time."""
        self._paused_s = {name: self._paused_s.get(name, -math.inf) for name in receivers}
        is_busy = self._waited_s < SPARE_SHARE * (now_s - self._began_s)
        active = [name for name, at_s in self._paused_s.items() if now_s - at_s >= PAUSE_S]
        limit_s = STANDING_S if len(active) > 1 else LATE_S  # the last one holds up no other
        if is_busy and limit_s < self._least_before_s <= self._least_s < math.inf:
            active.sort(key=self._paused_s.__getitem__)
            for name in active[: math.ceil(SHED_SHARE * len(active))]:
                self._paused_s[name] = self._shed_s = now_s
        most_s, self._least_before_s = self._most_s, self._least_s
        self._began_s, self._waited_s, self._least_s, self._most_s = now_s, 0.0, math.inf, 0.0
        return most_s

    def is_overloaded(self, now_s: float) -> bool:
        return now_s - self._shed_s < REMEMBER_S
