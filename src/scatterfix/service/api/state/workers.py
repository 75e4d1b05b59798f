"""What the API knows of the tracker, from its pulses."""

import math

from scatterfix.service.api.state.receiver_state import FRESH_S, START_S
from scatterfix.service.bus.topics import Pulse, Status

FALTER_S = 1.0  # less than FRESH_S, since the last pulse may be later than the last fix


class TrackerState:
    def __init__(self, now_s: float) -> None:
        self._began_s, self._back_s = now_s, -math.inf
        self._pulse: Pulse | None = None
        self._sender: str | None = None

    def take(self, pulse: Pulse, sender: str, now_s: float) -> bool:
        """Whether the tracker has restarted since the pulse before."""
        restarted = self._sender not in (None, sender)
        if restarted:
            self._back_s = now_s
        self._pulse, self._sender = pulse, sender
        return restarted

    def problem(self) -> str | None:
        return " ".join(self._pulse.problems) if self._pulse else None

    def trouble(self, now_s: float) -> Status | None:
        if self._pulse is None:
            return "starting" if now_s - self._began_s < START_S else "tracker_lost"
        return "tracker_lost" if now_s - self._pulse.sent_s > FRESH_S else None

    def blame(self, now_s: float) -> Status | None:
        """As `trouble`, but one that is just going, or just back, is blamed before a radio is."""
        if self._pulse and (
            now_s - self._pulse.sent_s > FALTER_S or now_s - self._back_s < FALTER_S
        ):
            return "tracker_lost"
        return self.trouble(now_s)
