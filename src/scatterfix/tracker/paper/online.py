"""`viterbi` mode: the paper's method made live, from powers in dB alone.

Each step finds the cheapest path through the last `WINDOW_S` seconds. A path costs Huber's loss on
each reading's misfit, and `MOVE_COST` for each metre. Then the path-loss model is fitted to that
path and to all that has left the window. So the paper's alternation runs once a step, for ever.

The costs and temperatures were chosen on simulated scenes: `python -m benchmarks.online_viterbi`.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.measurement.steps import Splitter, mean_power_db
from scatterfix.tracker.paper.cells import Cells
from scatterfix.tracker.paper.regression import PathLoss
from scatterfix.tracker.paper.snapshots import (
    MAX_GAP_S,
    MAX_HOLD_S,
    STEP_S,
    among_anchors_m,
    status_of,
)
from scatterfix.tracker.paper.viterbi import Viterbi, huber, huber_emissions
from scatterfix.tracker.propagation.illumination import illumination
from scatterfix.tracker.types import (
    AnchorState,
    Diagnosis,
    Fix,
    Health,
    Layout,
    Notice,
    Readings,
    Status,
)

WINDOW_S = 20.0
REACH_M = 0.45  # the longest move in a step
HUBER_DB = 4.0
MOVE_COST = 0.8  # a metre, against misfits that are divided by their variance
NEW_FADE_DB = 2.0  # a step counts fully if its powers changed this much, and less at rest
LEAST_WEIGHT = 0.02
# A cell's belief is exp(−cost / temperature), by the cheapest path that ends there.
MEAN_TEMPERATURE = 1.5
RADIUS_TEMPERATURE = 2.5
COLD_RADIUS = 1.2  # at a cold start, times the distance to the fourth nearest anchor
USUAL_DB, USUAL_READINGS = 5.0, 10  # the misfit's prior, and how many readings that is worth
SPEED_STEPS = 8  # the speed is the path's, over this many
MAX_LAG_S = 60.0
MAX_LAGGED = 10_000  # fixes kept for `lagged`; the oldest go first
SHOWN_CELLS = 200
LARGE_M2 = 1000.0  # in simulated halls past this, a cold start often settles in the wrong part
_TOO_LARGE = Notice(
    "large_site", "In a site this large, mode viterbi can be far outside its radius. Use mode live."
)


class ViterbiTracker:
    """Tracks one receiver through one stream, causally. It is used as `LiveTracker` is."""

    def __init__(
        self, layout: Layout, *, calibration: Calibration | None = None, lag_s: float = 0.0
    ) -> None:
        if not 0 <= lag_s <= MAX_LAG_S:
            raise InputError(f"the lag is {lag_s:g} s, and must be from 0 to {MAX_LAG_S:g} s.")
        self._layout = layout
        self._lag_s = lag_s
        lit_db = illumination(Building(layout))[0]
        self._cells = cells = Cells(layout, REACH_M, lit_db)
        self._viterbi = Viterbi(cells.moves, MOVE_COST * cells.moves.length_m)
        self._model = PathLoss(layout, calibration, lit_db)
        self._splitter = Splitter(STEP_S)
        self._notices = (_TOO_LARGE,) if max(p.area.area for p in layout.plans) > LARGE_M2 else ()
        # The window has a row a step, for W steps up to the one with `_number`, and T tones.
        self._power_db: Floats = np.empty((0, len(cells.columns)), np.float32)  # NaN: not heard
        self._weights: Floats = np.empty(0, np.float32)
        self._path: Ints = np.empty(0, int)
        self._number = 0
        self._surprise: Floats = np.zeros(len(cells.xy))  # (L,) cost over the least, at the end
        self._variance = USUAL_DB**2
        self._last_db, self._heard_t = np.full((2, len(cells.columns)), np.nan)
        self._first_t = self._t = math.nan
        self._waiting: deque[Fix] = deque()
        self._lagged: deque[Fix] = deque(maxlen=MAX_LAGGED)

    def push(self, readings: Readings) -> list[Fix]:
        """The fixes that these readings complete."""
        return [self._step(step) for step in self._splitter.push(readings)]

    def flush(self) -> list[Fix]:
        """At the end of a power log: the fix for its last rows."""
        return [self._step(step) for step in self._splitter.flush()]

    def lagged(self) -> list[Fix]:
        """The fixes that have become `lag_s` old since the last call, moved on to the path."""
        fixes = list(self._lagged)
        self._lagged.clear()
        return fixes

    def calibration(self) -> Calibration:
        return self._model.calibration()

    def diagnosis(self) -> Diagnosis:
        """Every anchor that has been heard is `ok`: this tracker does not judge them."""
        cells, model = self._cells, self._model
        heard_t = np.nan_to_num(self._heard_t, nan=self._first_t)[cells.tone]
        states = tuple(
            AnchorState(name, Health.OK, offset_db, None, unheard_s)
            if heard
            else AnchorState(name, Health.UNHEARD, None, None, unheard_s)
            for name, heard, offset_db, unheard_s in zip(
                self._layout.anchor_ids,
                np.isfinite(self._heard_t)[cells.tone],
                model.offsets_db.tolist(),
                np.nan_to_num(self._t - heard_t).tolist(),
                strict=True,
            )
        )
        floor, belief = self._belief(RADIUS_TEMPERATURE)
        likeliest = np.argsort(-belief)[: SHOWN_CELLS if len(self._path) else 0]
        shown = np.column_stack([cells.xy, belief])[likeliest[belief[likeliest] > 0]]
        progress = float(1 - model.doubts().mean())
        return Diagnosis(states, float(model.shared[1]), progress, cells.cell_m, shown, floor)

    def _step(self, step: Readings) -> Fix:
        self._t = t = float(step.t.mean())
        self._first_t = float(np.fmin(self._first_t, t))
        power_db = mean_power_db(step)[self._cells.columns]
        if (heard := np.isfinite(power_db)).any():
            change = np.nan_to_num((power_db - self._last_db) / NEW_FADE_DB, nan=1.0)[heard]
            weight = np.clip(np.minimum(change**2, 4).mean(), LEAST_WEIGHT, 1)
            self._heard_t[heard], self._last_db[heard] = t, power_db[heard]
            self._slide(_number_at(step.t[0]), power_db, weight)
            self._decode()
        # A frame listens for every anchor, but a log may poll them in turn.
        fresh = t - self._heard_t <= (0 if step.window_s else MAX_HOLD_S)
        status = status_of(step, int(fresh.sum()))
        fix = self._fix(t, fresh) if status is Status.TRACKING else Fix(t, status)
        if self._lag_s:
            self._waiting.append(fix)
            while self._waiting and self._waiting[0].t <= t - self._lag_s + STEP_S / 2:
                self._lagged.append(self._in_hindsight(self._waiting.popleft()))
        return fix

    def _slide(self, number: int, power_db: Floats, weight: float) -> None:
        """Adds a row, after blank ones for steps that heard nothing. A long gap starts afresh."""
        added, held, self._number = number - self._number, len(self._path), number
        leaving = max(held + added - round(max(WINDOW_S, self._lag_s + 1) / STEP_S), 0)
        if not (held and 0 < added <= MAX_GAP_S / STEP_S):
            added, leaving = 1, held
        self._model.remember(*self._readings(leaving))
        rows = np.full((added, len(power_db)), np.nan, np.float32)
        rows[-1] = power_db
        self._power_db = np.vstack([self._power_db[leaving:], rows])
        self._weights = np.append(self._weights[leaving:], np.full(added, weight, np.float32))

    def _decode(self) -> None:
        """The cheapest path under the present model, and then the model for that path."""
        cells, model = self._cells, self._model
        expected_db = model.offsets_db[cells.anchor] + cells.terms @ model.shared[1:]
        if len(self._power_db) == 1:  # no path yet: take the gain of the cell that fits best
            gains_db = self._power_db.T - expected_db
            model.shared[0] = np.nanmean(gains_db[:, np.nanvar(gains_db, axis=0).argmin()])
        expected_db = (expected_db + model.shared[0]).astype(np.float32)
        costs = np.empty((len(self._power_db), len(cells.xy)), np.float32)
        huber_emissions(self._power_db, expected_db, HUBER_DB, costs)
        costs *= self._weights[:, None] / np.float32(self._variance)
        self._path = self._viterbi.path(costs, overwrite=True)
        anchors, rows, weights = self._readings(len(self._path))
        model.fit(anchors, rows, weights)
        squares = 2 * huber(model.residuals_db(anchors, rows), 2 * HUBER_DB).sum()
        self._variance = (squares + USUAL_READINGS * USUAL_DB**2) / (len(rows) + USUAL_READINGS)
        self._surprise = costs[-1] - costs[-1].min()

    def _readings(self, steps: int) -> tuple[Ints, Floats, Floats]:
        """The window's first steps as the regression takes them: anchors, rows and weights."""
        step, tone = np.nonzero(np.isfinite(self._power_db[:steps]))
        at = tone, self._path[step]
        anchors, terms = self._cells.anchor[at], self._cells.terms[at]
        rows = np.column_stack([np.ones(len(step)), terms, self._power_db[step, tone]])
        misfits_db = np.abs(self._model.residuals_db(anchors, rows))
        return anchors, rows, self._weights[step] * HUBER_DB / np.maximum(misfits_db, HUBER_DB)

    def _belief(self, temperature: float) -> tuple[str | None, Floats]:
        """The likeliest floor's name, and the (L,) probabilities of the cells on it."""
        floor = self._cells.floor[self._surprise.argmin()]
        belief = np.exp(-self._surprise / temperature) * (self._cells.floor == floor)
        return self._layout.plans[floor].name, belief / belief.sum()

    def _fix(self, t: float, fresh: Bools) -> Fix:
        cells, end = self._cells, self._path[-1]
        floor, belief = self._belief(MEAN_TEMPERATURE)
        xy = cells.admissible(belief @ cells.xy, cells.floor[end])
        apart_m = np.linalg.norm(cells.xy - xy, axis=1)
        order = np.argsort(apart_m)
        within = self._belief(RADIUS_TEMPERATURE)[1][order].cumsum()
        radius_m = apart_m[order[np.searchsorted(within, 0.95)]] + cells.cell_m / 2
        # Until the offsets are known a wrong place fits as well as the right one.
        anchors = cells.anchor[fresh, end]
        rough_m = among_anchors_m(self._layout, self._layout.anchors[anchors, :2], xy[None])[0]
        radius_m = max(
            radius_m, COLD_RADIUS * rough_m * math.sqrt(self._model.doubts()[anchors].mean())
        )
        recent = self._path[-1 - SPEED_STEPS :]
        dx, dy = (cells.xy[end] - cells.xy[recent[0]]) / (max(len(recent) - 1, 1) * STEP_S)
        heading_deg = math.degrees(math.atan2(dy, dx)) % 360 if dx or dy else None
        x, y = xy.tolist()
        motion = math.hypot(dx, dy), heading_deg
        return Fix(t, Status.TRACKING, x, y, float(radius_m), *motion, floor, notices=self._notices)

    def _in_hindsight(self, fix: Fix) -> Fix:
        """An earlier fix at the place where the path now has it, if it is still in the window."""
        back = self._number - _number_at(fix.t)
        if fix.status is not Status.TRACKING or not 0 <= back < len(self._path):
            return fix
        cells, row = self._cells, len(self._path) - 1 - back
        floor, near = cells.floor[self._path[row]], self._path[max(row - 2, 0) : row + 3]
        x, y = cells.admissible(cells.xy[near].mean(axis=0), floor).tolist()  # a path is jerky
        return replace(fix, x=x, y=y, floor=self._layout.plans[floor].name)


def track_viterbi(
    layout: Layout, readings: Iterable[Readings], calibration: Calibration | None = None
) -> Iterator[Fix]:
    """A fix a step, each resting on what came before it."""
    tracker = ViterbiTracker(layout, calibration=calibration)
    for part in readings:
        yield from tracker.push(part)
    yield from tracker.flush()


def _number_at(t: float) -> int:
    return math.floor(t / STEP_S + 1e-6)
