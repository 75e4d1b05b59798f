"""Warns when a source clips, for the commands that have no status to show it in."""

import logging
from collections.abc import Iterator

import numpy as np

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

    def blocks(self) -> Iterator[Block]:
        stride = max(1, int(self.info.rate_hz / LOOKS))
        blocks = self._source.blocks()
        levels = np.empty(0, np.float32)
        for block in blocks:
            looks = block.samples[::stride]
            levels = np.append(levels, np.maximum(abs(looks.real), abs(looks.imag)))
            yield block
            if len(levels) < LOOKS:
                continue
            share = np.mean(levels >= FULL_SCALE[0])
            if share > SHARE and levels.max() < FULL_SCALE[1]:
                log.warning(
                    "%s: the receiver is clipping (%.0f%% of samples near %.0f s), which distorts "
                    "every anchor's power. Lower its gain.",
                    self._name,
                    100 * share,
                    block.index / self.info.rate_hz,
                )
                break
            levels = levels[:0]
        yield from blocks

    def close(self) -> None:
        self._source.close()
