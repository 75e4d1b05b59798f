"""Decides when a capture is too slow for its source, and must leave out some of the work."""

import math
import random

from scatterfix.service.bus.topics import LATE_S

CAUGHT_UP_S = 0.25
PAUSE_S = 2.0, 4.0  # the length is random, so that the sources of one host take turns
REMEMBER_S = 30.0
ADVICE = "This machine is too slow for its sources. Lower the rate, or serve fewer receivers here."


class Overload:
    """Falling behind once may be a hiccup, such as a closed lid. Twice, it is an overload."""

    def __init__(self) -> None:
        self._behind = False
        self._behind_s = self._paused_until_s = -math.inf

    def sheds(self, delay_s: float, now_s: float) -> bool:
        """Whether to leave out samples that are this late."""
        if not self._behind and delay_s > LATE_S and now_s - self._behind_s < REMEMBER_S:
            self._paused_until_s = now_s + random.uniform(*PAUSE_S)
        self._behind = delay_s > (CAUGHT_UP_S if self._behind else LATE_S)
        if self._behind:
            self._behind_s = now_s
        return self._behind or self.is_paused(now_s)

    def is_paused(self, now_s: float) -> bool:
        return now_s < self._paused_until_s

    def is_recent(self, now_s: float) -> bool:
        return now_s - self._paused_until_s < REMEMBER_S
