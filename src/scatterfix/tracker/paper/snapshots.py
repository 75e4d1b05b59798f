"""What this folder's trackers share: an input as steps, and a path as fixes."""

from dataclasses import replace

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.measurement.steps import MIN_ANCHORS, Steps, has_carrier
from scatterfix.tracker.types import Fix, Layout, Readings, Status

STEP_S = 0.25  # makes the paper's move limit of 0.4 m a brisk walk, 1.6 m/s
MAX_GAP_S = 3.0  # after a longer silence a path starts afresh, and the silence costs no memory
MAX_HOLD_S = 5.0  # an older reading says little of where a walker is
# The 95% circle reaches this many anchors. Radii drawn from Algorithm 1's own residuals held the
# truth as seldom as 30% of the time on real walks, because wrong offsets fit well too.
RADIUS_ANCHORS = 4


def require_own_shifts(layout: Layout, mode: str) -> None:
    """Refuses a site where a tone does not tell which anchor was heard."""
    if layout.shifts_hz is not None and len(np.unique(layout.shifts_hz)) < len(layout.shifts_hz):
        raise InputError(
            f"mode {mode} needs a shift for each anchor, and in this site some share one. "
            "Use mode live."
        )


def held(steps: Steps) -> Steps:
    """Where a log polls its anchors in turn, keep each reading until the next one is due.

    Where most steps have most anchors, as from IQ, nothing changes.
    """
    heard = np.isfinite(steps.power_db)
    waits = np.concatenate([[], *(np.diff(np.flatnonzero(column)) for column in heard.T)])
    if not len(waits):
        return steps
    step = np.arange(len(steps))[:, None]
    last = np.maximum.accumulate(np.where(heard, step, 0))
    fresh = (step - last < np.median(waits)) & (steps.t[step] - steps.t[last] <= MAX_HOLD_S)
    power_db = np.take_along_axis(steps.power_db, last, axis=0)
    return replace(steps, power_db=np.where(fresh, power_db, np.nan))


def anchor_floors(layout: Layout) -> Ints:
    """(K,) each anchor's floor, by its number."""
    floors = layout.anchor_floors
    return np.zeros(len(layout.anchors), int) if floors is None else floors


def status_of(step: Readings, anchors_heard: int) -> Status:
    if not has_carrier(step):
        sick = step.radio_fault is not None and step.radio_fault.any()
        return Status.RADIO_FAULT if sick else Status.NO_CARRIER
    return Status.TRACKING if anchors_heard >= MIN_ANCHORS else Status.TOO_FEW_ANCHORS


def fixes_of(layout: Layout, steps: Steps, xy: Floats, floors: Ints | None = None) -> list[Fix]:
    """A fix a step, with its row of (T, 2) `xy` and (T,) `floors` only where enough was heard."""
    floors = np.zeros(len(xy), int) if floors is None else floors
    heard, radius_m = np.isfinite(steps.power_db).any(axis=0), np.empty(len(xy))
    for floor in np.unique(floors):
        anchors = layout.anchors[heard & (anchor_floors(layout) == floor), :2]
        radius_m[floors == floor] = among_anchors_m(layout, anchors, xy[floors == floor])
    statuses = map(steps.status, range(len(steps)))
    rows = zip(steps.t.tolist(), statuses, xy.tolist(), radius_m.tolist(), floors, strict=True)
    return [
        Fix(t, status, x, y, radius, floor=layout.plans[floor].name)
        if status is Status.TRACKING
        else Fix(t, status)
        for t, status, (x, y), radius, floor in rows
    ]


def among_anchors_m(layout: Layout, anchors: Floats, xy: Floats) -> Floats:
    """A rule of thumb: the receiver is among its nearest anchors, or with too few, anywhere."""
    corners = shapely.get_coordinates(shapely.envelope([plan.area for plan in layout.plans]))
    anywhere_m = np.linalg.norm(xy[:, None] - corners, axis=2).max(axis=1)
    if len(anchors) < RADIUS_ANCHORS:
        return np.asarray(anywhere_m)
    nearest_m = np.sort(np.linalg.norm(xy[:, None] - anchors, axis=2), axis=1)
    return np.asarray(np.minimum(nearest_m[:, RADIUS_ANCHORS - 1], anywhere_m))
