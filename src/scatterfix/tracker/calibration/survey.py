"""Places each step of a recorded walk, from as much as is known of its path."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.fixes import RADIUS_PER_SPREAD
from scatterfix.tracker.filter.particle_filter import MARK_M
from scatterfix.tracker.measurement.observations import Observation, observe_all
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import Propagation
from scatterfix.tracker.smoother import smooth
from scatterfix.tracker.types import Layout, Readings, Status

DENSE_S = 2.0  # between marks this close in time, the path is taken to be straight
WELL_MARKED = 0.95  # of the steps; the few others are then left out


@dataclass(frozen=True)
class Survey:
    """The T steps of one walk that have signal. Those at a known place carry it as their mark."""

    model: Model
    steps: list[Observation]
    places: Floats  # (T, 2) in the middle of each step, NaN where unknown

    def marked_share(self) -> float:
        return float(np.isfinite(self.places[:, 0]).mean())


def survey_of(
    layout: Layout, readings: Iterable[Readings], marks: tuple[Floats, Floats] | None = None
) -> Survey | None:
    """`marks` are rising times (N,) and places (N, 2): a whole truth, or a few waypoints.

    None if no step has signal.
    """
    observations, model = observe_all(layout, readings)
    steps = [seen for seen in observations if seen.status is Status.TRACKING]
    if model is None or not steps:
        return None
    t = np.array([seen.t for seen in steps])
    if marks is None:
        return Survey(model, steps, np.full((len(t), 2), np.nan))
    ends = _marked(t, *marks, model.step_s)
    steps = [
        seen if np.isnan(end[0]) else replace(seen, mark=end)
        for seen, end in zip(steps, ends, strict=True)
    ]
    return Survey(model, steps, _marked(t - _half_step_s(steps, model), *marks, model.step_s))


def placed(
    survey: Survey, propagation: Propagation, start: Calibration | None
) -> tuple[Floats, Floats, Ints]:
    """Each step's place (T, 2), its spread (T,) and its floor (T,).

    The tracker fills in between the marks, and finds the floor.
    """
    names, floors = (
        [plan.name for plan in propagation.building.plans],
        np.zeros(len(survey.steps), int),
    )
    places, spread_m = survey.places.copy(), np.full(len(survey.steps), MARK_M)
    if survey.marked_share() < WELL_MARKED or len(names) > 1:
        fixes = list(smooth(propagation, survey.model, survey.steps, start))
        floors[:] = [names.index(fix.floor) for fix in fixes]
        t, x, y, radius_m = np.array([(f.t, f.x, f.y, f.radius_95_m) for f in fixes]).T
        middle = t - _half_step_s(survey.steps, survey.model)
        unknown = np.isnan(places[:, 0])
        places[unknown] = np.column_stack([np.interp(middle, t, axis) for axis in (x, y)])[unknown]
        spread_m[unknown] = radius_m[unknown] / RADIUS_PER_SPREAD
    return places, spread_m, floors


def _half_step_s(steps: list[Observation], model: Model) -> float:
    """A log's step is timed by its last row, which on average is nearer to its middle."""
    return model.step_s / (2 if any(seen.channels for seen in steps) else 3)


def _marked(t: Floats, mark_t: Floats, mark_xy: Floats, step_s: float) -> Floats:
    """The place at each time: at a mark, or between two close ones. Elsewhere NaN."""
    after = np.clip(np.searchsorted(mark_t, t), 0, len(mark_t) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(t - mark_t[before] < mark_t[after] - t, before, after)
    dense = (mark_t[before] <= t) & (t <= mark_t[after])
    dense &= mark_t[after] - mark_t[before] <= DENSE_S
    places = np.column_stack([np.interp(t, mark_t, axis) for axis in mark_xy.T])
    places[~dense] = mark_xy[nearest[~dense]]
    places[~dense & (np.abs(t - mark_t[nearest]) > step_s / 2)] = np.nan
    return places
