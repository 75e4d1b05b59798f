"""The peak of a stream and how much of it clips, from a thin sample of its latest part."""

from collections import deque

import numpy as np

from scatterfix.arrays import CLIPPED, NOT_CUT_OFF, Samples
from scatterfix.dsp.filters.decimator import copy_of

LOOKS_HZ = 8000  # enough to tell, in a second, whether one sample in a thousand clips
LOOKS = 2048  # in one block, at most: each costs a trip to memory
KEPT = 4 * LOOKS


class LevelMeter:
    def __init__(self, rate_hz: float) -> None:
        self._stride = max(1, int(rate_hz / LOOKS_HZ)) | 1  # odd, so as not to beat with a carrier
        self._looks: deque[Samples] = deque()
        self._count = 0

    def look(self, samples: Samples) -> None:
        if not len(samples):
            return
        self._looks.append(looks := copy_of(samples[-LOOKS * self._stride :: self._stride]))
        self._count += len(looks)
        while self._count > KEPT:
            self._count -= len(self._looks.popleft())

    def read(self) -> tuple[float, float]:
        """The peak of I or Q, with 1 as full scale, and the share of samples that clip."""
        looks = np.concatenate([np.empty(0, np.complex64), *map(np.asarray, self._looks)])
        levels = np.maximum(np.abs(looks.real), np.abs(looks.imag))
        levels = levels[np.isfinite(levels)]
        peak = float(levels.max(initial=0))
        return peak, float(np.mean(levels >= CLIPPED)) if CLIPPED <= peak < NOT_CUT_OFF else 0.0
