"""The live tracker: readings in, fixes out, at constant time and memory a step."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from scatterfix.errors import InputError
from scatterfix.tracker.calibration.levels import Levels
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.estimator import Estimator
from scatterfix.tracker.filter.fixes import Locator
from scatterfix.tracker.filter.particle_filter import ParticleFilter
from scatterfix.tracker.measurement.observations import Observation, Observer
from scatterfix.tracker.measurement.odometry import Path
from scatterfix.tracker.measurement.rest import BLOCK_STEPS, FEWEST_BLOCKS
from scatterfix.tracker.model import WITH_PHASE
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.path_loss import DISTANCE, Propagation
from scatterfix.tracker.propagation.radio_map import RadioMap, propagation_in
from scatterfix.tracker.robot import Robot
from scatterfix.tracker.types import (
    AnchorState,
    Diagnosis,
    Fix,
    Health,
    Layout,
    Odometry,
    Readings,
    Status,
)

MAX_LAG_S = 60.0
MAX_PAST = 10  # positions in the window; a longer lag spaces them out
MAX_LAGGED = 10_000  # fixes kept for `lagged`; the oldest go first
HEAT_CELL_M = 0.35


class LiveTracker:
    """Tracks one receiver through one stream, causally.

    With `lag_s`, the filter also keeps a sliding window of past positions, which later readings
    go on correcting; `lagged` gives each as it leaves the window. `start` is a recent fix of the
    same receiver, as from a tracker that this one takes over from. `antenna_m` is the
    antenna's place on a robot that gives odometry: forward and left of its origin.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        calibration: Calibration | None = None,
        radio_map: RadioMap | None = None,
        fingerprints: FingerprintTable | None = None,
        lag_s: float = 0.0,
        start: Fix | None = None,
        antenna_m: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        if not 0 <= lag_s <= MAX_LAG_S:
            raise InputError(f"the lag is {lag_s:g} s, and must be from 0 to {MAX_LAG_S:g} s.")
        self._layout, self._lag_s, self._start = layout, lag_s, start
        self._propagation = propagation_in(layout, radio_map, fingerprints)
        self._calibration = None if radio_map else calibration  # a map brings its own
        self._path = Path(antenna_m)
        self._stream: _Stream | None = None

    def push_odometry(self, odometry: Odometry) -> None:
        """Poses may come at any time. Each step uses those that have come, up to its own time."""
        self._path.push(odometry)

    def push(self, readings: Readings) -> list[Fix]:
        """The fixes that these readings complete."""
        if not len(readings.t):
            return []
        if self._stream is None:
            # The first readings show whether there is phase, and so which model to use.
            observer = Observer(self._layout, readings)
            self._stream = _Stream(
                observer, self._propagation, self._calibration, self._lag_s, self._path
            )
            self._stream.filter.search.hint = self._start
        return list(map(self._stream.step, self._stream.observer.push(readings)))

    def flush(self) -> list[Fix]:
        """At the end of a power log: the fix for its last rows."""
        return list(map(self._stream.step, self._stream.observer.flush())) if self._stream else []

    def lagged(self) -> list[Fix]:
        """The fixes that have left the window since the last call."""
        lagged = self._stream.lagged if self._stream else deque()
        return [lagged.popleft() for _ in range(len(lagged))]

    def calibration(self) -> Calibration:
        return self._levels().calibration()

    def diagnosis(self) -> Diagnosis:
        levels, stream, building = self._levels(), self._stream, self._propagation.building
        anchors = tuple(
            AnchorState(id, Health.UNHEARD, None, None, 0.0) for id in self._layout.anchor_ids
        )
        cells, floor = np.empty((0, 3)), None
        if stream and stream.filter.sample is not None:
            posterior = stream.filter.posterior()
            xy = posterior.points.view(float).reshape(-1, 2) + building.origin
            squares, counts = np.unique(xy // HEAT_CELL_M, axis=0, return_counts=True)
            cells = np.column_stack([(squares + 0.5) * HEAT_CELL_M, counts / counts.sum()])
            floor = building.plans[posterior.floor].name
        return Diagnosis(
            anchors=stream.estimator.health.states() if stream else anchors,
            exponent=float(levels.shared[DISTANCE]),
            progress=float(levels.learnt().mean()),
            cell_m=HEAT_CELL_M,
            cells=cells,
            floor=floor,
        )

    def _levels(self) -> Levels:
        if self._stream:
            return self._stream.filter.remember()
        return Levels(self._propagation, WITH_PHASE, self._calibration)


class _Stream:
    """The parts that exist once the model is known."""

    def __init__(
        self, observer: Observer, propagation: Propagation, calibration: Calibration | None,
        lag_s: float, path: Path,
    ) -> None:  # fmt: skip
        self.observer, model = observer, observer.model
        steps = math.ceil(lag_s / model.step_s - 1e-6)
        self._stride = max(1, math.ceil(steps / MAX_PAST))
        self._past = math.ceil(steps / self._stride)
        self.filter = ParticleFilter(propagation, model, calibration, self._past)
        self._robot = Robot(path, model.step_s)
        self.estimator = Estimator(self.filter, self._robot)
        self.lagged: deque[Fix] = deque(maxlen=MAX_LAGGED)
        self._window: deque[tuple[Fix, Observation, int]] = deque()  # with its past number
        settling = 0 if model.has_phase else BLOCK_STEPS * FEWEST_BLOCKS
        self._locator = Locator(propagation.building, model.radius_scale, settling)
        self._late_locator = Locator(propagation.building, model.late_radius_scale)
        self._steps = 0

    def step(self, seen: Observation) -> Fix:
        seen = self.estimator.step(seen)
        posterior = self.filter.posterior() if seen.status is Status.TRACKING else None
        fix = self.estimator.verdict.fix(seen, self._locator, posterior)
        fix = self._robot.with_pose(fix, seen.wheels, posterior.scale if posterior else 1.0)
        self._robot.forget_old()
        if self._past and self._steps % self._stride == 0:
            self._slide(fix, seen)
        self._steps += 1
        return fix

    def _slide(self, fix: Fix, seen: Observation) -> None:
        """Let the oldest position out of the window, and put the present one in its place."""
        number = len(self._window)
        if number == self._past:
            old, then, number = self._window.popleft()
            if old.status is Status.TRACKING and old.t >= self.filter.seeded_t:
                late = self.estimator.verdict.fix(
                    then, self._late_locator, self.filter.posterior(number)
                )
                old = (
                    replace(late, speed_m_s=old.speed_m_s, heading_deg=old.heading_deg)
                    if late.x is not None
                    else late
                )
            self.lagged.append(old)
        if fix.status is Status.TRACKING:
            self.filter.hold(number)
        self._window.append((fix, seen, number))
