"""Relates another clock to this host's, from nothing but when its readings arrive."""

import math
import time

MAX_DRIFT = 3e-4  # the most that two clocks differ in rate


class ClockOffset:
    """This clock less the other. The quickest arrival shows it, and a slower one has queued."""

    def __init__(self) -> None:
        self.offset_s = math.inf
        self._seen_s: float | None = None

    def delay_s(self, theirs_s: float, ours_s: float) -> float:
        """Take in an arrival, and say how much later it is than the quickest."""
        passed_s = 0.0 if self._seen_s is None else abs(ours_s - self._seen_s)
        self.offset_s = min(self.offset_s + MAX_DRIFT * passed_s, ours_s - theirs_s)
        self._seen_s = ours_s
        return ours_s - theirs_s - self.offset_s


def monotonic_epoch_s() -> float:
    """The Unix time at which `time.monotonic()` was 0. Processes that agree on it share a clock."""
    return time.time() - time.monotonic()
