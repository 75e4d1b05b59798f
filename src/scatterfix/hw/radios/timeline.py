"""Gives a radio's samples their place in time, so that `t` stays true when some are lost.

A radio that counts its samples is believed. For any other, and across an outage, the host's clock
is the only witness. A block's *lag* is how much later it arrived than its index predicts. Delay
raises the lag for a moment and loss raises it for good, so the least lag in each second is watched
for a step. Loss found in this way is counted two or three seconds after it happened.
"""

import math

WINDOW_S = 1.0  # holds at least one burst of the burstiest radio
MIN_LOSS_S = 0.03  # a smaller step may be the network or the scheduler
STEADY_S = 0.005  # while the lag moves more than this in a window, a backlog may yet arrive
MAX_LAG_S = 5.0  # beyond this a sample is no news, whether it is late or lost
MAX_DRIFT = 300e-6  # between the radio's clock and the host's
FIRST_BLOCK_LATE_S = 0.6  # at most, as when it heads a burst
CLOCK_ERROR_S = 0.25  # in the length of an outage


class Timeline:
    """Takes the time as an argument, in seconds of any steady clock."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._next_index = 0
        self._next_counter: int | None = None
        self._interrupted = False
        self._origin_s: float | None = None  # when index 0 would have arrived with no delay
        self._correction_s = FIRST_BLOCK_LATE_S  # how far back the next window may move the origin
        self._window_start_s = 0.0
        self._least_lag_s = self._previous_lag_s = math.inf

    def interrupt(self) -> None:
        """The connection broke, so the next samples do not follow the last."""
        self._interrupted = True

    def place(self, count: int, counter: int | None, now_s: float) -> int:
        """The index of `count` samples that have just arrived. `counter` is the radio's own."""
        if self._origin_s is None:
            self._origin_s, self._window_start_s = now_s - count / self._rate_hz, now_s
            lost = 0
        else:
            lost = self._lost(counter, now_s - self.due_s - count / self._rate_hz, now_s)
        index = self._next_index + lost
        self._next_index = index + count
        self._next_counter = None if counter is None else counter + count
        self._interrupted = False
        return index

    @property
    def due_s(self) -> float:
        """When the samples placed last should have arrived."""
        return (self._origin_s or 0.0) + self._next_index / self._rate_hz

    def _lost(self, counter: int | None, lag_s: float, now_s: float) -> int:
        if counter is not None and self._next_counter is not None:
            skipped = counter - self._next_counter
            surplus_s = skipped / self._rate_hz - max(lag_s, 0)
            plausible = (
                abs(surplus_s) < CLOCK_ERROR_S if self._interrupted else surplus_s < MAX_LAG_S
            )
            if skipped >= 0 and plausible:
                self._watch(lag_s - skipped / self._rate_hz, now_s)  # only to follow the drift
                return skipped
        elif not self._interrupted:
            return round(self._watch(lag_s, now_s) * self._rate_hz)
        self._least_lag_s = self._previous_lag_s = math.inf
        self._window_start_s = now_s
        return max(round(lag_s * self._rate_hz), 0)

    def _watch(self, lag_s: float, now_s: float) -> float:
        """Seconds of loss that this arrival proves."""
        assert self._origin_s is not None
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if now_s - self._window_start_s < WINDOW_S:
            return 0.0
        least_s, previous_s = self._least_lag_s, self._previous_lag_s
        drift_s = MAX_DRIFT * (now_s - self._window_start_s)
        self._origin_s += min(max(least_s, -drift_s - self._correction_s), drift_s)
        self._window_start_s, self._least_lag_s, self._correction_s = now_s, math.inf, 0.0
        stepped = least_s > MIN_LOSS_S and abs(least_s - previous_s) < STEADY_S
        hopeless = least_s > previous_s > MAX_LAG_S
        self._previous_lag_s = math.inf if stepped or hopeless else least_s
        return least_s if stepped or hopeless else 0.0
