"""`paper` mode: a recording or a log, cut into steps and given to Algorithm 1."""

import logging
import math
from collections.abc import Iterable, Iterator

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.measurement.steps import steps_of
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1, require_room
from scatterfix.tracker.paper.snapshots import MAX_GAP_S, STEP_S, fixes_of, held, require_own_shifts
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.types import Fix, Layout, Readings

log = logging.getLogger(__name__)

# Time and memory grow with the cells and the anchors, so a large site gets larger cells.
MOST_CELLS = 50_000
MOST_CELL_ANCHORS = 2_000_000


def track_paper(
    layout: Layout, readings: Iterable[Readings], fingerprints: FingerprintTable | None = None
) -> list[Fix]:
    """A fix a step, each resting on the whole input."""
    if len(layout.plans) > 1:
        raise InputError(
            f"mode paper tracks on one floor, and the site has {len(layout.plans)}. "
            "Use mode viterbi, which is the same method for a building, or live."
        )
    require_own_shifts(layout, "paper")
    parameters = _parameters_for(layout)
    cells = max(1, round(layout.area.area / parameters.cell_m**2))
    steps = steps_of(_within_limit(cells, readings), STEP_S)
    if not len(steps):
        return []
    xy = np.full((len(steps), 2), np.nan)
    heard = np.isfinite(steps.power_db).any(axis=1)
    if heard.any():
        rows, restarts = _rows(steps.t[heard])
        power_db = np.full((rows[-1] + 1, len(layout.anchors)), np.nan)
        power_db[rows] = steps.power_db[heard]
        estimate = algorithm_1(layout, power_db, parameters, fingerprints, restarts)
        xy[heard] = estimate.xy[rows]
    return fixes_of(layout, held(steps), xy)


def _parameters_for(layout: Layout) -> PaperParameters:
    """The paper's own, unless the site is too large for them."""
    usual = PaperParameters()
    cell_m = math.sqrt(layout.area.area / min(MOST_CELLS, MOST_CELL_ANCHORS / len(layout.anchors)))
    if cell_m <= usual.cell_m:
        return usual
    log.warning("the site is large, so mode paper uses cells of %.2f m, not 0.2 m", cell_m)
    return PaperParameters(cell_m=cell_m, move_radius_m=max(usual.move_radius_m, 1.5 * cell_m))


def _within_limit(cells: int, readings: Iterable[Readings]) -> Iterator[Readings]:
    """Pass readings on, and stop as soon as there are too many, not after reading them all."""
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
