"""Warns when a source clips, for the commands that have no status to show it in."""

import logging
from collections.abc import Iterator

import numpy as np

from scatterfix.arrays import Floats, Samples
from scatterfix.hw import Block, Source

log = logging.getLogger(__name__)

LOOKS = 1000  # a second, which costs nothing beside reading the samples
FULL_SCALE = 0.98, 1.05  # floating-point samples that go past this were not cut off at it
SHARE = 0.03  # of a second's samples; less may be other users' bursts, which cost only themselves


class ClipWatch:
    """Passes a source on, and warns once, at the first second that clips."""

    def __init__(self, source: Source, name: str) -> None:
        self.info = source.info
        self._source, self._name = source, name
        self._levels: Floats | None = np.empty(0, np.float32)  # None once it has warned

    def blocks(self) -> Iterator[Block]:
        for block in self._source.blocks():
            self.look(block.samples, block.index)
            yield block

    def look(self, samples: Samples, index: int) -> None:
        if self._levels is None:
            return
        looks = np.asarray(samples[:: max(1, int(self.info.rate_hz / LOOKS))])
        levels = self._levels = np.append(
            self._levels, np.maximum(abs(looks.real), abs(looks.imag))
        )
        if len(levels) < LOOKS:
            return
        self._levels = levels[:0]
        share = np.mean(levels >= FULL_SCALE[0])
        if share > SHARE and levels.max() < FULL_SCALE[1]:
            self._levels = None
            log.warning(
                "%s: the receiver is clipping (%.0f%% of samples near %.0f s), which distorts "
                "every anchor's power. Lower its gain.",
                self._name,
                100 * share,
                index / self.info.rate_hz,
            )

    def close(self) -> None:
        self._source.close()
