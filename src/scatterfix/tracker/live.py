"""The live tracker: readings in, fixes out, at constant time and memory a step."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from scatterfix.errors import InputError
from scatterfix.tracker.calibration.health import Watch
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.locate import Locator
from scatterfix.tracker.filter.model import WITH_PHASE
from scatterfix.tracker.filter.trellis import LOST_S, POSITION, VELOCITY, Trellis
from scatterfix.tracker.measurement.observe import Observation, Observer
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.radio_map import RadioMap, floor_of
from scatterfix.tracker.types import Diagnosis, Fix, Layout, Readings, Status

MAX_LAG_S = 60.0
MAX_PAST = 10  # positions in the window; a longer lag spaces them out
MAX_LAGGED = 10_000  # fixes kept for `lagged`; the oldest go first


class LiveTracker:
    """Tracks one receiver through one stream, causally.

    With `lag_s`, the trellis also keeps a sliding window of past positions, which later readings
    go on correcting; `lagged` gives each as it leaves the window.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        calibration: Calibration | None = None,
        radio_map: RadioMap | None = None,
        fingerprints: FingerprintTable | None = None,
        lag_s: float = 0.0,
    ) -> None:
        if not 0 <= lag_s <= MAX_LAG_S:
            raise InputError(f"the lag is {lag_s:g} s, and must be from 0 to {MAX_LAG_S:g} s.")
        self._floor = floor_of(layout, radio_map, fingerprints)
        self._start = None if radio_map else calibration  # a map brings its own
        self._lag_s = lag_s
        self._window: deque[tuple[Fix, int]] = deque()  # each with its number in the trellis
        self._lagged: deque[Fix] = deque(maxlen=MAX_LAGGED)
        self._observer: Observer | None = None
        self._trellis = Trellis(self._floor, WITH_PHASE, self._start)
        self._watch = Watch(self._trellis)
        self._steps = 0
        self._tracked_t = -math.inf

    def push(self, readings: Readings) -> list[Fix]:
        """The fixes that these readings complete."""
        if not len(readings.t):
            return []
        observer = self._observer or self._begin(readings)
        return [self._step(seen) for seen in observer.push(readings)]

    def flush(self) -> list[Fix]:
        """At the end of a power log: the fix for its last rows."""
        return [self._step(seen) for seen in self._observer.flush()] if self._observer else []

    def lagged(self) -> list[Fix]:
        """The fixes that have left the window since the last call."""
        fixes = list(self._lagged)
        self._lagged.clear()
        return fixes

    def calibration(self) -> Calibration:
        return self._trellis.memory.calibration()

    def diagnosis(self) -> Diagnosis:
        memory, survivors = self._trellis.memory, self._trellis.survivors
        return Diagnosis(
            anchors=self._watch.states(),
            exponent=float(memory.shared[1]),
            progress=float(memory.learnt().mean()),
            cell_m=self._trellis.model.cell_m,
            cells=np.column_stack([survivors.mean[:, POSITION], survivors.weight]),
        )

    def _begin(self, readings: Readings) -> Observer:
        """The first readings show whether there is phase, and so which model to use."""
        observer = self._observer = Observer(self._floor.layout, readings)
        steps = math.ceil(self._lag_s / observer.model.step_s - 1e-6)
        self._stride = max(1, math.ceil(steps / MAX_PAST))
        self._past = math.ceil(steps / self._stride)
        self._trellis = Trellis(self._floor, observer.model, self._start, self._past)
        self._watch = Watch(self._trellis)
        self._locator = Locator(self._floor, observer.model.radius_scale)
        self._late_locator = Locator(self._floor, observer.model.radius_scale)
        return observer

    def _step(self, seen: Observation) -> Fix:
        trellis, fix = self._trellis, Fix(seen.t, seen.status)
        if seen.status is Status.TRACKING:
            if seen.t - self._tracked_t > LOST_S:
                self._locator.forget()
            self._tracked_t = seen.t
            trellis.step(seen, self._watch.trusted)
            velocity = trellis.survivors.moments(VELOCITY)[0]
            fix = self._locator.fix(seen.t, trellis.survivors.marginal(POSITION), velocity)
        self._watch.update(seen)
        if self._past and self._steps % self._stride == 0:
            self._slide(fix)
        self._steps += 1
        return fix

    def _slide(self, fix: Fix) -> None:
        """Let the oldest position out of the window, and put the present one in its place."""
        survivors = self._trellis.survivors
        number = len(self._window)
        if number == self._past:
            old, number = self._window.popleft()
            if old.status is Status.TRACKING:
                posterior = survivors.marginal(self._trellis.past(number))
                late = self._late_locator.fix(old.t, posterior, np.zeros(2))
                old = replace(late, speed_m_s=old.speed_m_s, heading_deg=old.heading_deg)
            else:
                self._late_locator.forget()
            self._lagged.append(old)
        survivors.copy_entries(POSITION, self._trellis.past(number))
        self._window.append((fix, number))
