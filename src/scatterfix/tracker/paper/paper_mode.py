"""`paper` mode: a recording or a log, cut into steps and given to Algorithm 1."""

from collections.abc import Iterable, Iterator

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.measurement.steps import steps_of
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1, require_room
from scatterfix.tracker.paper.snapshots import MAX_GAP_S, STEP_S, fixes_of, held
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.types import Fix, Layout, Readings



def track_paper(
    layout: Layout, readings: Iterable[Readings], fingerprints: FingerprintTable | None = None
) -> list[Fix]:
    """A fix a step, each resting on the whole input."""
    steps = steps_of(_within_limit(layout, readings), STEP_S)
    if not len(steps):
        return []
    xy = np.full((len(steps), 2), np.nan)
    heard = np.isfinite(steps.power_db).any(axis=1)
    if heard.any():
        rows, restarts = _rows(steps.t[heard])
        power_db = np.full((rows[-1] + 1, len(layout.anchors)), np.nan)
        power_db[rows] = steps.power_db[heard]
        estimate = algorithm_1(layout, power_db, fingerprints=fingerprints, restarts=restarts)
        xy[heard] = estimate.xy[rows]
    return fixes_of(layout, held(steps), xy)


def _within_limit(layout: Layout, readings: Iterable[Readings]) -> Iterator[Readings]:
    """Pass readings on, and stop as soon as there are too many, not after reading them all."""
    cells = max(1, round(layout.area.area / PaperParameters().cell_m ** 2))
    steps, last = 0, np.nan
    for part in readings:
        number = np.append(last, part.t[np.isfinite(part.power_db).any(axis=1)] // STEP_S)
        steps, last = steps + int(np.count_nonzero(np.diff(number))), number[-1]
        require_room(steps, cells)
        yield part


def _rows(t: Floats) -> tuple[Ints, list[int]]:
    """Each step's row in the trellis, and the rows that follow a gap.

    A sparse log gets blank rows between its own, so that the move limit stays one speed.
    """
    gap = np.diff(t) > MAX_GAP_S
    advance = np.where(gap, 1, np.maximum(np.rint(np.diff(t) / STEP_S), 1))
    rows = np.append(0, advance.cumsum()).astype(int)
    return rows, rows[1:][gap].tolist()
