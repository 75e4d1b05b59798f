"""Reduces each step's readings to what the trellis weighs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.tracker.filter.model import BEACONS, POWER_ONLY, WITH_PHASE, Model
from scatterfix.tracker.measurement.phase import Motion, MotionSensor, phase_is_usable
from scatterfix.tracker.measurement.steps import MIN_ANCHORS, Splitter, has_carrier, mean_power_db
from scatterfix.tracker.types import Layout, Readings, Status

NO_FLOOR_DB = -300.0
SILENT_STEPS = 8  # a log that names other anchors this many steps running has lost this one
FRESH_STEPS = 6  # a log may name one anchor at a time; the last few steps count together
REST_DB = 0.5  # powers that stay this close to where they stopped have not moved


@dataclass(frozen=True)
class Observation:
    """One step, for K anchors."""

    t: float  # nothing in the step is later
    status: Status
    heard: Bools  # (K,)
    power_db: Floats  # (K,) signal and noise together; NaN where nothing is known
    floor_db: Floats  # (K,) what an anchor out of range reads
    motion: Motion | None
    still: bool
    mark: Floats | None = None  # (2,) where a surveyor says that the step ended; `calibrate` only

    def reversed(self, t: float) -> "Observation":
        """The same step, as a walk backwards in time would give it."""
        motion = self.motion and replace(self.motion, range_change_m=-self.motion.range_change_m)
        return replace(self, t=t, motion=motion)


class Observer:
    """Makes the observations of one stream. Its `first` readings show which model suits it."""

    def __init__(self, layout: Layout, first: Readings) -> None:
        self._sensor = None
        self.model = POWER_ONLY if layout.carrier_hz else BEACONS
        self.model = self.model._replace(step_s=max(self.model.step_s, first.window_s))
        has_pairs = first.pair is not None and first.noise_db is not None
        if has_pairs and layout.carrier_hz and phase_is_usable(layout.carrier_hz, first.window_s):
            self._sensor, self.model = MotionSensor(layout.carrier_hz), WITH_PHASE
        self._splitter = Splitter(self.model.step_s)
        anchors = len(layout.anchor_ids)
        self._last_t = -np.inf
        self._silent_steps = np.zeros(anchors, dtype=int)
        self._ever_heard = np.zeros(anchors, dtype=bool)
        self._weakest_db = np.inf
        self._rest_db = np.full(anchors, np.nan)

    def push(self, readings: Readings) -> list[Observation]:
        return [self._observe(step) for step in self._splitter.push(readings)]

    def flush(self) -> list[Observation]:
        return [self._observe(step) for step in self._splitter.flush()]

    def _observe(self, step: Readings) -> Observation:
        power_db = mean_power_db(step)
        heard = np.isfinite(power_db)
        self._silent_steps = np.where(heard, 0, self._silent_steps + 1)
        self._ever_heard |= heard
        recent = self._ever_heard & (self._silent_steps < (1 if step.window_s else FRESH_STEPS))
        if not has_carrier(step):
            status = Status.NO_CARRIER
        elif heard.any() and recent.sum() >= MIN_ANCHORS:
            status = Status.TRACKING
        else:
            status = Status.TOO_FEW_ANCHORS

        valid = np.ones(len(step.t), dtype=bool) if step.valid is None else step.valid
        motion = None
        if step.noise_db is None or not valid.any():
            power_db, floor_db = self._without_noise(power_db, heard)
        else:
            noise_db = np.fmin(np.fmax(step.noise_db[valid], NO_FLOOR_DB), -NO_FLOOR_DB)
            noise = (10 ** (noise_db.astype(float) / 10)).mean(axis=0)
            floor_db = 10 * np.log10(noise)
            power_db = np.fmax(power_db, floor_db)
            if self._sensor and step.pair is not None:
                if step.t[0] - self._last_t > 1.5 * step.window_s:
                    self._sensor.forget()
                motion = self._sensor.measure(step.pair, noise, valid)
                self._last_t = step.t[-1]

        still = motion.still if motion else self._powers_rest(np.where(heard, power_db, np.nan))
        t = float(step.t[-1]) + step.window_s
        return Observation(t, status, heard, power_db, floor_db, motion, still)

    def _without_noise(self, power_db: Floats, heard: Bools) -> tuple[Floats, Floats]:
        """A log gives no noise level, so an anchor that it has lost reads as its weakest row."""
        self._weakest_db = min(self._weakest_db, power_db[heard].min(initial=np.inf))
        lost = (self._silent_steps >= SILENT_STEPS) & np.isfinite(self._weakest_db)
        floor_db = np.where(lost, self._weakest_db, NO_FLOOR_DB)
        return np.where(lost, floor_db, power_db), floor_db

    def _powers_rest(self, power_db: Floats) -> bool:
        change = np.abs(power_db - self._rest_db)
        change = change[np.isfinite(change)]
        still = len(change) > MIN_ANCHORS and bool(
            np.median(change) < REST_DB / 2 and np.mean(change < 3 * REST_DB) > 0.7
        )
        if not still:
            self._rest_db = power_db
        return still


def observe_all(
    layout: Layout, readings: Iterable[Readings]
) -> tuple[list[Observation], Model | None]:
    """A whole input's observations, and the model that suits them."""
    observer, observations = None, []
    for part in readings:
        if len(part.t):
            observer = observer or Observer(layout, part)
            observations += observer.push(part)
    return (observations + observer.flush(), observer.model) if observer else ([], None)
