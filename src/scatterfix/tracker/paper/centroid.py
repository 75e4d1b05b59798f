"""The paper's baseline: the mean of the anchors' positions, weighted by their linear powers."""

from collections.abc import Iterable

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.measurement.steps import steps_of
from scatterfix.tracker.paper.snapshots import STEP_S, fixes_of, held
from scatterfix.tracker.types import Fix, Layout, Readings


def centroid(anchors: Floats, power_db: Floats) -> Floats:
    """(T, 2) positions from (T, K) powers, NaN where no anchor was heard."""
    weight = np.nan_to_num(10 ** (power_db / 10))
    with np.errstate(invalid="ignore"):
        return np.asarray(weight @ anchors[:, :2] / weight.sum(axis=1, keepdims=True))


def track_centroid(layout: Layout, readings: Iterable[Readings]) -> list[Fix]:
    """A fix a step. As in the paper, the outline plays no part, so a fix may lie outside it."""
    steps = held(steps_of(readings, STEP_S))
    if not len(steps):
        return []
    return fixes_of(layout, steps, centroid(layout.anchors, steps.power_db))
