"""Picks the positions that are worth sending to a system that records every one."""

import math

from scatterfix.service.api.messages import Position

REPEAT_S = 10.0  # positions are not retained, so a new subscriber waits this long at most
_NEWS = ("status", "floor", "zones")
_STALE_S = 2.0  # a fix that has waited longer is no longer the present position


class Throttle:
    """Holds one receiver's latest position. Times are those of a monotonic clock."""

    def __init__(self, interval_s: float, distance_m: float) -> None:
        self._interval_s = interval_s
        self._distance_m = distance_m
        self._latest: Position | None = None
        self._sent: Position | None = None
        self._repeat_at = self._sent_at = self.offered_at = -math.inf

    def offer(self, position: Position, now: float) -> None:
        self._latest, self.offered_at = position, now

    def repeat_at(self, when: float) -> None:
        self._repeat_at = min(self._repeat_at, when)

    def take(self, now: float) -> Position | None:
        """The position to send now, if any. A new status, floor or zone is never held back."""
        latest, sent = self._latest, self._sent
        if latest is None or (latest.status == "tracking" and now - self.offered_at > _STALE_S):
            return None
        news = sent is None or any(getattr(latest, key) != getattr(sent, key) for key in _NEWS)
        if not (news or now >= self._repeat_at or self._has_moved(now)):
            return None
        self._sent, self._sent_at = latest, now
        self._repeat_at = now + max(REPEAT_S, self._interval_s)
        return latest

    def _has_moved(self, now: float) -> bool:
        new, old = self._latest, self._sent
        if new is old or new is None or old is None or now - self._sent_at < self._interval_s:
            return False
        return math.dist((new.x or 0, new.y or 0), (old.x or 0, old.y or 0)) >= self._distance_m
