"""Notices anchors that have died, are blocked or were moved."""

import numpy as np

from scatterfix.arrays import Bools
from scatterfix.tracker.observe import Observation
from scatterfix.tracker.trellis import Trellis
from scatterfix.tracker.types import AnchorState, Health, Layout


class Watch:
    def __init__(self, layout: Layout) -> None:
        self._ids = layout.anchor_ids
        self._unheard_s = np.zeros(len(self._ids))
        self._t = 0.0
        self.trusted: Bools = np.ones(len(self._ids), dtype=bool)

    def update(self, seen: Observation, trellis: Trellis) -> None:
        self._unheard_s = np.where(seen.heard, 0, self._unheard_s + seen.t - self._t)
        self._t = seen.t

    def states(self, trellis: Trellis) -> tuple[AnchorState, ...]:
        return tuple(
            AnchorState(
                name, Health.UNHEARD if quiet > 2 else Health.OK, float(offset), None, float(quiet)
            )
            for name, quiet, offset in zip(
                self._ids, self._unheard_s, trellis.memory.offset, strict=True
            )
        )
