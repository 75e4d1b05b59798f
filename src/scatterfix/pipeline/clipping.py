"""Warns when a source clips, for the commands that have no status to show it in."""

import logging

import numpy as np

from scatterfix.arrays import CLIPPED, NOT_CUT_OFF, Floats, Samples

log = logging.getLogger(__name__)

LOOKS = 1000  # a second, which costs nothing beside reading the samples
SHARE = 0.03  # of a second's samples; less may be other users' bursts, which cost only themselves


class ClipWatch:
    """Warns once, at the first second that clips."""

    def __init__(self, rate_hz: float, name: str) -> None:
        self._rate_hz, self._name = rate_hz, name
        self._levels: Floats | None = np.empty(0, np.float32)  # None once it has warned

    def look(self, samples: Samples, index: int) -> None:
        if self._levels is None:
            return
        looks = np.asarray(samples[:: max(1, int(self._rate_hz / LOOKS))])
        levels = self._levels = np.append(
            self._levels, np.maximum(abs(looks.real), abs(looks.imag))
        )
        if len(levels) < LOOKS:
            return
        self._levels = levels[:0]
        share = np.mean(levels >= CLIPPED)
        if share > SHARE and levels.max() < NOT_CUT_OFF:
            self._levels = None
            log.warning(
                "%s: the receiver is clipping (%.0f%% of samples near %.0f s), which distorts "
                "every anchor's power. Lower its gain.",
                self._name,
                100 * share,
                index / self._rate_hz,
            )
