"""When a worker has more than it can do, it leaves out some receivers so that the rest are on time.

As in CoDel, the sign of overload is a standing queue: for a whole interval even the promptest
frames were late, and the worker had no time to spare. The receivers take turns at being left out.
One that returns must be searched for, which costs more, so they return as there is time for them.
"""

import math
from collections.abc import Iterable

from scatterfix.service.bus.topics import LATE_S

STANDING_S = 0.2
SPARE_SHARE = 0.3  # of an interval spent waiting for messages; with more, the delay is elsewhere
ROOM_SHARE = 0.15  # with more, one receiver that was left out returns
PAUSE_S, LONGEST_PAUSE_S = 2.0, 20.0
SHED_SHARE = 1 / 8  # of the receivers, at a time
REMEMBER_S = 30.0


class LoadShedder:
    def __init__(self, now_s: float) -> None:
        self._began_s, self._waited_s = now_s, 0.0
        self._least_s = self._least_before_s = math.inf
        self._most_s = 0.0
        self._paused_s: dict[str, float] = {}  # when each receiver was last left out
        self._paused: set[str] = set()
        self._shed_s = -math.inf

    def waited(self, seconds: float) -> None:
        self._waited_s += seconds

    def admits(self, receiver: str, delay_s: float) -> bool:
        """Whether to track frames in real time that are this late."""
        self._least_s, self._most_s = min(self._least_s, delay_s), max(self._most_s, delay_s)
        return receiver not in self._paused

    def review(self, receivers: Iterable[str], now_s: float) -> float:
        """End an interval, and give its longest delay. `receivers` are those in real time."""
        self._paused_s = {name: self._paused_s.get(name, -math.inf) for name in receivers}
        spare = self._waited_s / max(now_s - self._began_s, 1e-3)
        self._paused &= self._paused_s.keys()
        in_turn = sorted(self._paused_s, key=self._paused_s.__getitem__)
        for rank, name in enumerate([name for name in in_turn if name in self._paused]):
            has_room = rank == 0 and spare > ROOM_SHARE
            if now_s - self._paused_s[name] >= (PAUSE_S if has_room else LONGEST_PAUSE_S):
                self._paused.remove(name)
        active = [name for name in in_turn if name not in self._paused]
        limit_s = STANDING_S if len(active) > 1 else LATE_S  # the last one holds up no other
        if spare < SPARE_SHARE and limit_s < self._least_before_s <= self._least_s < math.inf:
            for name in active[: math.ceil(SHED_SHARE * len(active))]:
                self._paused_s[name] = self._shed_s = now_s
                self._paused.add(name)
        most_s, self._least_before_s = self._most_s, self._least_s
        self._began_s, self._waited_s, self._least_s, self._most_s = now_s, 0.0, math.inf, 0.0
        return most_s

    def is_overloaded(self, now_s: float) -> bool:
        return bool(self._paused) or now_s - self._shed_s < REMEMBER_S
