"""`paper` mode: a recording or a log, cut into steps and given to Algorithm 1."""

from collections.abc import Iterable

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.algorithm1 import algorithm_1
from scatterfix.tracker.fingerprints import FingerprintTable
from scatterfix.tracker.snapshots import STEP_S, fixes_of, held
from scatterfix.tracker.steps import steps_of
from scatterfix.tracker.types import Fix, Layout, Readings

MAX_GAP_S = 3.0  # after a longer silence the path starts afresh, and the silence costs no time


def track_paper(
    layout: Layout, readings: Iterable[Readings], fingerprints: FingerprintTable | None = None
) -> list[Fix]:
    """A fix a step, each resting on the whole input."""
    steps = steps_of(readings, STEP_S)
    xy, radius_m = np.full((len(steps), 2), np.nan), np.full(len(steps), np.nan)
    used = np.isfinite(steps.power_db).any(axis=1)
    if used.any():
        rows, restarts = _rows(steps.t[used])
        power_db = np.full((rows[-1] + 1, len(layout.anchors)), np.nan)
        power_db[rows] = steps.power_db[used]
        estimate = algorithm_1(layout, power_db, fingerprints=fingerprints, restarts=restarts)
        xy[used] = estimate.xy[rows]
        radius_m[used] = 1.5
    return fixes_of(held(steps), xy, radius_m)


def _rows(t: Floats) -> tuple[Ints, list[int]]:
    """Each step's row in the trellis, and the rows that follow a gap.

    A sparse log gets blank rows between its own, so that the move limit stays one speed.
    """
    gap = np.diff(t) > MAX_GAP_S
    advance = np.where(gap, 1, np.maximum(np.rint(np.diff(t) / STEP_S), 1))
    rows = np.concatenate([[0], advance.cumsum()]).astype(int)
    return rows, rows[1:][gap].tolist()
