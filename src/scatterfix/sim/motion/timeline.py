"""Quantities that depend on all of a walk so far, such as the distance gone, at any time."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from scatterfix.arrays import Floats

STEP_S = 0.02
BLOCK_STEPS = 500


class Timeline:
    """A table of C columns at every `STEP_S`, worked out in blocks as far as it is asked for.

    `extend(t, first, block)` gives the (N, C) rows at a block's (N,) times from its first row,
    which is None in block 0. Only each block's first row is kept: a few bytes for every 10 s.
    """

    def __init__(self, extend: Callable[[Floats, Floats | None, int], Floats]) -> None:
        self._extend = extend
        self._first_rows: dict[int, Floats | None] = {0: None}
        self._block = lru_cache(maxsize=4)(self._work_out)

    def at(self, t: Floats) -> Floats:
        """The (N, C) values at (N,) times. They run straight between the steps."""
        blocks, steps = np.divmod(np.maximum(t, 0.0) / STEP_S, BLOCK_STEPS)
        values = np.empty((len(t), self._block(int(blocks[0]) if len(t) else 0).shape[1]))
        for block in np.unique(blocks):
            rows, into = self._block(int(block)), steps[blocks == block]
            low = into.astype(int)
            values[blocks == block] = rows[low] + (into - low)[:, None] * (
                rows[low + 1] - rows[low]
            )
        return values

    def _work_out(self, block: int) -> Floats:
        for each in range(min(block, len(self._first_rows) - 1), block + 1):
            t = (each * BLOCK_STEPS + np.arange(BLOCK_STEPS + 1)) * STEP_S
            rows = self._extend(t, self._first_rows[each], each)
            self._first_rows[each + 1] = rows[-1].copy()
        return rows
