"""What the paper's two trackers share: an input as steps, and a path as fixes."""

from dataclasses import replace

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.steps import Steps
from scatterfix.tracker.types import Fix, Status

STEP_S = 0.2  # makes the paper's move limit of 0.4 m a speed of 2 m/s
MAX_HOLD_S = 5.0  # an older reading says little of where a walker is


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


def fixes_of(steps: Steps, xy: Floats, radius_95_m: Floats) -> list[Fix]:
    """A fix a step, with its row of (T, 2) `xy` only where enough was heard."""
    statuses = map(steps.status, range(len(steps)))
    rows = zip(steps.t.tolist(), statuses, xy.tolist(), radius_95_m.tolist(), strict=True)
    return [
        Fix(t, status, x, y, radius) if status is Status.TRACKING else Fix(t, status)
        for t, status, (x, y), radius in rows
    ]
