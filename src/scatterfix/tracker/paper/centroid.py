"""The paper's baseline: the mean of the anchors' positions, weighted by their linear powers."""

from collections.abc import Iterable

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.measurement.steps import steps_of
from scatterfix.tracker.paper.snapshots import (
    STEP_S,
    anchor_floors,
    fixes_of,
    held,
    require_own_shifts,
)
from scatterfix.tracker.types import Fix, Layout, Readings


def centroid(anchors: Floats, power_db: Floats) -> Floats:
    """(T, 2) positions from (T, K) powers, NaN where no anchor was heard."""
    weight = np.nan_to_num(10 ** (power_db / 10))
    with np.errstate(invalid="ignore"):
        return np.asarray(weight @ anchors[:, :2] / weight.sum(axis=1, keepdims=True))


def track_centroid(layout: Layout, readings: Iterable[Readings]) -> list[Fix]:
    """A fix a step. As in the paper, the outline plays no part, so a fix may lie outside it.

    In a building it takes the floor whose anchors are loudest together, and only those anchors.
    """
    require_own_shifts(layout, "centroid")
    steps = held(steps_of(readings, STEP_S))
    if not len(steps):
        return []
    on_floor = anchor_floors(layout) == np.arange(len(layout.plans))[:, None]
    floors = (np.nan_to_num(10 ** (steps.power_db / 10)) @ on_floor.T).argmax(axis=1)
    xy = centroid(layout.anchors, np.where(on_floor[floors], steps.power_db, np.nan))
    return fixes_of(layout, steps, xy, floors)
