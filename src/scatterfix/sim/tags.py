"""Tags switch their antennas with square waves, each by a clock of its own."""

import math

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.sim.randomness import Stream, generator

SIDEBAND = 2 / math.pi  # the amplitude of each first sideband of a ±1 square wave
HARMONICS = (1, 3, 5, 7)  # the next is 19 dB down
WANDER_SHARE = 0.02  # of the greatest clock error: how far a clock moves with the temperature


class Tags:
    """K tags. A harmonic beyond `band_hz` is lost in the receiver's filter, and does not alias."""

    def __init__(self, shifts_hz: Floats, clock_error: float, band_hz: float, seed: int) -> None:
        draws = [generator(seed, Stream.TAG_CLOCKS, k).random(3) for k in range(len(shifts_hz))]
        error, self._start, period = np.reshape(draws, (-1, 3)).T
        self.shifts_hz: Floats = shifts_hz * (1 + clock_error * (2 * error - 1))  # as they run
        self._wander_hz = shifts_hz * clock_error * WANDER_SHARE
        self._period_s = 60 + 240 * period
        self._band_hz = band_hz

    def reflect(self, t: Floats, channels: Complexes, ramp: Floats) -> Complexes:
        """The sum of the tags' signals between S + 1 times, as (S, N).

        `channels` is (S + 1, K), and `ramp` (N,) is how far each sample is from one time to the
        next. Channels and clock phases run straight between the times.
        """
        swing = np.sin(math.tau * (t[:, None] / self._period_s + self._start))
        turns = self._start + np.outer(t, self.shifts_hz)
        turns += self._wander_hz * self._period_s / math.tau * swing
        start = (math.tau * (turns[:-1] % 1)).astype(np.float32)
        advance = (math.tau * np.diff(turns, axis=0)).astype(np.float32)
        waves = np.zeros((*start.shape, len(ramp)), np.float32)  # (S, K, N)
        for k, shift_hz in enumerate(self.shifts_hz):
            phase = start[:, k, None] + advance[:, k, None] * ramp
            for order in HARMONICS:
                if order == 1 or order * shift_hz < self._band_hz:
                    waves[:, k] += 2 * SIDEBAND / order * np.sin(order * phase)
        ends = np.stack([channels[:-1], np.diff(channels, axis=0)], axis=-1).astype(np.complex64)
        sums = (waves.transpose(0, 2, 1) @ ends.view(np.float32)).view(np.complex64)
        return np.asarray(sums[..., 0] + sums[..., 1] * ramp)
