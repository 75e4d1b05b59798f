"""`viterbi` mode: the paper's method made live, from powers in dB alone.

Each step finds the cheapest path through the last `WINDOW_S` seconds, at the paper's costs: Huber's
loss on each reading's misfit, and on each move's length. Then it fits the path-loss model to that
path and to all that has left the window. So the paper's alternation runs once a step, for ever.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.measurement.steps import MIN_ANCHORS, Splitter, has_carrier, mean_power_db
from scatterfix.tracker.paper.cells import Cells
from scatterfix.tracker.paper.regression import OFFSET, PathLoss
from scatterfix.tracker.paper.snapshots import MAX_GAP_S, MAX_HOLD_S, STEP_S
from scatterfix.tracker.paper.viterbi import Viterbi, huber, huber_emissions
from scatterfix.tracker.types import AnchorState, Diagnosis, Fix, Health, Layout, Readings, Status

WINDOW_S = 20.0
MAX_LAG_S = 60.0
REACH_M = 0.45  # the longest move in a step
HUBER_DB = 4.0
MOVE_COST = 7.0  # dB² a metre
TEMPERATURE = 1.5
RADIUS_TEMPERATURE = 3.0
SPEED_STEPS = 8
DEAD_S = 30.0
MAX_LAGGED = 10_000  # fixes kept for `lagged`; the oldest go first


class ViterbiTracker:
    """Tracks one receiver through one stream, causally. It is used as `LiveTracker` is."""

    def __init__(
        self, layout: Layout, *, calibration: Calibration | None = None, lag_s: float = 0.0
    ) -> None:
        if not 0 <= lag_s <= MAX_LAG_S:
            raise InputError(f"the lag is {lag_s:g} s, and must be from 0 to {MAX_LAG_S:g} s.")
        self._layout = layout
        self._cells = cells = Cells(layout, REACH_M)
        self._viterbi = Viterbi(cells.moves, MOVE_COST * cells.moves.length_m * np.maximum(cells.moves.length_m/0.2,1)**POW)
        self._model = PathLoss(layout, calibration)
        self._splitter = Splitter(STEP_S)
        self._lag_s = lag_s
        self._rows = round(max(WINDOW_S, lag_s + 1) / STEP_S)
        self._window: Floats = np.empty((0, len(cells.columns)), np.float32)  # (W, T) dB, or NaN
        self._path: Ints = np.empty(0, int)  # (W,) cells
        self._number = 0  # of the step in the window's last row
        self._belief: Floats = np.zeros(len(cells.xy))
        self._t = 0.0
        self._heard_t = np.full(len(cells.columns), -math.inf)
        self._last_db = np.full(len(cells.columns), np.nan); self._weights=np.empty(0)
        self._waiting: deque[Fix] = deque()
        self._lagged: deque[Fix] = deque(maxlen=MAX_LAGGED)

    def push(self, readings: Readings) -> list[Fix]:
        """The fixes that these readings complete."""
        return [self._step(step) for step in self._splitter.push(readings)]

    def flush(self) -> list[Fix]:
        """At the end of a power log: the fix for its last rows."""
        return [self._step(step) for step in self._splitter.flush()]

    def calibration(self) -> Calibration:
        return self._model.calibration()

    def _step(self, step: Readings) -> Fix:
        self._t = t = float(step.t.mean())
        power_db = mean_power_db(step)[self._cells.columns]
        if (heard := np.isfinite(power_db)).any():
            change_db = np.nan_to_num(power_db - self._last_db, nan=FADE_DB)[heard]
            self._w = np.clip(np.mean(np.minimum((change_db / FADE_DB) ** 2,4)), REST, 1)
            self._heard_t[heard], self._last_db[heard] = t, power_db[heard]
            self._slide(math.floor(step.t[0] / STEP_S + 1e-6), power_db)
            self._decode()
        # A frame listens for every anchor, but a log may poll them in turn.
        fresh = t - self._heard_t <= (0 if step.window_s else MAX_HOLD_S)
        if not has_carrier(step):
            fix = Fix(t, Status.NO_CARRIER)
        elif fresh.sum() < MIN_ANCHORS:
            fix = Fix(t, Status.TOO_FEW_ANCHORS)
        else:
            fix = self._fix(t)
        return fix

    def _slide(self, number: int, power_db: Floats) -> None:
        """Adds a row, after blank ones for steps that heard nothing. A long gap starts afresh."""
        added, self._number = number - self._number, number
        leaving = len(self._window) + added - self._rows
        if not (len(self._window) and 0 < added <= MAX_GAP_S / STEP_S):
            added, leaving = 1, len(self._window)
        if leaving > 0:
            self._model.remember(*self._readings(leaving))
        rows = np.full((added, len(power_db)), np.nan, np.float32)
        rows[-1] = power_db
        self._weights=np.append(self._weights[max(leaving,0):],np.full(added,self._w))
        self._window = np.vstack([self._window[max(leaving, 0) :], rows])

    def _decode(self) -> None:
        """The cheapest path under the present model, and then the model for that path."""
        cells, model = self._cells, self._model
        gain_db, *slopes = model.shared
        expected_db = model.offsets_db[cells.anchor] + cells.terms @ np.float32(slopes)
        if len(self._window) == 1:  # with no path yet, take the gain that suits an average cell
            gain_db = np.nanmean(self._window[0] - expected_db.mean(axis=1))
        costs = np.empty((len(self._window), len(cells.xy)), np.float32)
        huber_emissions(self._window, (expected_db + gain_db).astype(np.float32), HUBER_DB, costs)
        if KAPPA is not None:
            M=np.isfinite(self._window).astype(np.float32); Z=np.nan_to_num(self._window-np.float32(gain_db)); e=expected_db.astype(np.float32)
            s=Z.sum(1)[:,None]-M@e
            kap=KAPPA+KG*(model._past[:,0,0].sum()+self._weights@M.sum(1))
            costs=.5*((Z**2).sum(1)[:,None]-2*Z@e+M@e**2-s*s/(M.sum(1)[:,None]+np.float32(kap)+1e-6))
        costs *= self._weights[:,None].astype(np.float32)
        self._path = self._viterbi.path(costs, overwrite=True)
        self._costs = costs[-1] - costs[-1].min()
        anchors, rows, weights = self._readings(len(self._window))
        model.fit(anchors, rows, weights)
        self._var = (np.sum(2*huber(self._residuals_db(anchors, rows),8.)) + 10*25) / (len(rows) + 10)

    def _readings(self, steps: int) -> tuple[Ints, Floats, Floats]:
        """The window's first steps as the regression takes them: anchors, rows and weights."""
        step, tone = np.nonzero(np.isfinite(self._window[:steps]))
        cells, cell = self._cells, self._path[step]
        anchors = cells.anchor[tone, cell]
        rows = np.column_stack([np.ones(len(cell)), cells.terms[tone, cell], self._window[step, tone]])
        weights = HUBER_DB / np.maximum(np.abs(self._residuals_db(anchors, rows)), HUBER_DB)
        if len(self._window)==1: weights[:]=1
        # A receiver at rest reads one fade again and again, which says little of the offsets.
        before, after = (self._path[np.clip(step + by, 0, len(self._path) - 1)] for by in (-4, 4))
        moved_m = np.linalg.norm(cells.xy[after] - cells.xy[before], axis=1)
        return anchors, rows, weights * self._weights[step]

    def _residuals_db(self, anchors: Ints, rows: Floats) -> Floats:
        return rows[:, 3] - rows[:, :3] @ self._model.shared - self._model.offsets_db[anchors]

    def _fix(self, t: float) -> Fix:
        cells = self._cells
        floor = cells.floor[self._path[-1]]
        belief = np.exp(-self._costs / (TEMPERATURE * self._var)) * (cells.floor == floor)
        x, y = belief @ cells.xy / belief.sum()
        if END: x,y=cells.xy[self._path[-1]]
        apart_m = np.linalg.norm(cells.xy - (x, y), axis=1)
        order = np.argsort(apart_m)
        held = np.cumsum(np.exp(-self._costs / (RADIUS_TEMPERATURE * self._var))[order])
        radius_m = apart_m[order[np.searchsorted(held, 0.95 * held[-1])]] + cells.cell_m / 2
        return Fix(t, Status.TRACKING, x, y, radius_m, floor=self._layout.plans[floor].name)
FADE_DB=2.;KAPPA=None;KG=0;REST=0.02;POW=0;END=0
