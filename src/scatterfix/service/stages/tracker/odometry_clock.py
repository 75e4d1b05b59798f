"""Puts a robot's odometry, which has a clock of its own, on the clock of its receiver's stream.

The newest pose of a message is taken to be of the moment that it arrives. What the quickest
message still leaves of an offset is small, and the tracker finds it.
"""

import math

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.service.stages.clocks import ClockOffset

JUMP_S = 2.0  # when every message for so long seems so late, the robot's clock was set back
ROUNDING_S = 1e-5  # more than a Unix time loses in a float


class OdometryClock:
    def __init__(self) -> None:
        self._clock = ClockOffset()
        self._on_time_t = self._last_t = -math.inf

    def on_stream(self, poses: Floats, stream_t: float) -> Floats:
        """(N, 4) rows of t, x, y and yaw that arrive at `stream_t`, less any that go back."""
        is_late = self._clock.delay_s(poses[-1, 0], stream_t) > JUMP_S
        if is_late and stream_t - self._on_time_t > JUMP_S:
            self._clock.offset_s, is_late = stream_t - poses[-1, 0], False
        if not is_late:
            self._on_time_t = stream_t
        t = poses[:, 0] + self._clock.offset_s
        latest = np.maximum.accumulate(np.concatenate([[self._last_t], np.minimum(t, stream_t)]))
        self._last_t = latest[-1]
        is_new = (t > latest[:-1] + ROUNDING_S) & (t <= stream_t + ROUNDING_S)
        return np.column_stack([t, poses[:, 1:]])[is_new]
