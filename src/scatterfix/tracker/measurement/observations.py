"""Reduces a stream of readings to what the filter needs of each step."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.tracker.measurement.channels import Channels, Demodulator, phase_is_usable
from scatterfix.tracker.measurement.odometry import Wheels
from scatterfix.tracker.measurement.rest import ChannelRest, PowerRest
from scatterfix.tracker.measurement.steps import MAX_DB, MIN_ANCHORS, MIN_HEARD_SHARE, Splitter
from scatterfix.tracker.model import BEACONS, POWER_ONLY, WITH_PHASE, Model
from scatterfix.tracker.types import Layout, Readings, Status

SILENT_ROUNDS = 4  # a log that names the other anchors this many times over has lost this one
SILENT_STEPS = 8  # and at least for this many steps
FRESH_STEPS = 6  # a log may name one anchor at a time; the last few steps count together
CARRIER_LEVEL_S = 8.0  # over which the carriers' strengths are compared


@dataclass(frozen=True)
class Observation:
    """One step, for T tones. A tone is an anchor, or all the anchors that share a shift."""

    t: float  # nothing in the step is later
    status: Status
    heard: Bools  # (T,)
    power_db: Floats  # (T,) where unheard, the most that it can be; NaN where nothing is known
    noise_db: Floats  # (T,) -MAX_DB in a log that gives none
    channels: Channels | None
    still: bool
    wheels: Wheels | None = None
    mark: Floats | None = None  # (2,) where a surveyor says that the step ended; `calibrate` only

    def conjugated(self) -> "Observation":
        return replace(self, channels=self.channels and self.channels.conjugated())

    def snr_db(self) -> float:
        """Of the clearest tone."""
        return float(np.max(self.power_db - self.noise_db, where=self.heard, initial=-MAX_DB))

    def reversed(self, t: float) -> "Observation":
        """The same step, as a walk backwards in time would give it."""
        channels, wheels = self.channels, self.wheels
        return replace(
            self,
            t=t,
            channels=channels and channels.reversed(),
            wheels=wheels and wheels.reversed(),
        )


def tones_of(layout: Layout) -> Ints:
    """(K,) the tone that each anchor is heard in. Tones are numbered as they first appear."""
    if layout.shifts_hz is None:
        return np.arange(len(layout.anchor_ids))
    first, tone = np.unique(layout.shifts_hz, return_index=True, return_inverse=True)[1:]
    return np.asarray(first.argsort().argsort()[tone])


class Observer:
    """Makes the observations of one stream. Its `first` readings show which model suits it."""

    def __init__(self, layout: Layout, first: Readings) -> None:
        self._columns = np.unique(tones_of(layout), return_index=True)[1]
        tones, self._carriers = len(self._columns), 1 + len(layout.other_carriers_hz)
        self.model = POWER_ONLY if layout.carrier_hz else BEACONS
        self.model = self.model._replace(step_s=max(self.model.step_s, first.window_s))
        self._demodulator = None
        has_pairs = first.pair is not None and first.noise_db is not None
        if has_pairs and layout.carrier_hz and phase_is_usable(layout.carrier_hz, first.window_s):
            self.model = WITH_PHASE
            self._demodulator = Demodulator(
                self._carriers, tones, first.window_s, self.model.step_s
            )
        self._splitter = Splitter(self.model.step_s)
        self._channel_rest, self._power_rest = ChannelRest(), PowerRest()
        self._level, self._level_steps = np.zeros((self._carriers, tones)), np.zeros(self._carriers)
        self._silent_steps = np.zeros(tones, dtype=int)
        self._usual_wait = 1.0  # steps from one reading of an anchor to its next
        self._ever_heard = np.zeros(tones, dtype=bool)
        self._weakest_db = np.inf

    def push(self, readings: Readings) -> list[Observation]:
        return [self._observe(step) for step in self._splitter.push(readings)]

    def flush(self) -> list[Observation]:
        return [self._observe(step) for step in self._splitter.flush()]

    def _observe(self, step: Readings) -> Observation:
        valid = np.ones(len(step.t), dtype=bool) if step.valid is None else step.valid
        carrier = np.zeros(len(valid), int) if step.channel is None else step.channel
        member = (valid & (carrier == np.arange(self._carriers)[:, None])).astype(float)
        power_db, noise_db, noise = self._mean_powers(step, member)
        heard = np.isfinite(power_db)
        again = heard & self._ever_heard
        if again.any():
            self._usual_wait += 0.1 * (self._silent_steps[again].mean() + 1 - self._usual_wait)
        self._silent_steps = np.where(heard, 0, self._silent_steps + 1)
        self._ever_heard |= heard
        recent = self._ever_heard & (self._silent_steps < (1 if step.window_s else FRESH_STEPS))
        if not valid.any():
            sick = step.radio_fault is not None and step.radio_fault.any()
            status = Status.RADIO_FAULT if sick else Status.NO_CARRIER
        elif heard.any() and recent.sum() >= MIN_ANCHORS:
            status = Status.TRACKING
        else:
            status = Status.TOO_FEW_ANCHORS

        channels = self._channels(step, valid, carrier, noise)
        still = (
            self._channel_rest.update(channels) if channels else self._power_rest.update(power_db)
        )
        if step.noise_db is None:
            power_db = np.where(heard, power_db, self._lost_db(power_db[heard]))
        elif valid.any():
            power_db = np.where(heard, power_db, noise_db)
        t = float(step.t[-1]) + step.window_s
        return Observation(t, status, heard, power_db, noise_db, channels, still)

    def _mean_powers(self, step: Readings, member: Floats) -> tuple[Floats, Floats, Floats]:
        """Each tone's power and noise in dB over all carriers, and each link's noise (C, T)."""
        power_db = step.power_db[:, self._columns].astype(float)
        heard = np.abs(power_db) < MAX_DB
        frames, count = member.sum(axis=1, keepdims=True), member @ heard
        # A frame listens for every anchor, so one that missed it saw next to nothing.
        # A log's row speaks of its own anchors only.
        listened = np.maximum(frames if step.window_s else count, 1)
        power = member @ 10 ** (np.where(heard, power_db, -np.inf) / 10) / listened
        power *= count > MIN_HEARD_SHARE * listened
        noise = np.full_like(power, 10 ** (-MAX_DB / 10))
        if step.noise_db is not None:
            noise_db = np.fmin(np.fmax(step.noise_db[:, self._columns], -MAX_DB), MAX_DB)
            noise += member @ 10 ** (noise_db.astype(float) / 10) / np.maximum(frames, 1)

        # Each carrier lights a tag differently. While one is off, its usual share stands in for it.
        on, scale = frames[:, 0] > 0, np.ones(1)
        if self._carriers > 1 and on.any():
            self._level_steps += on
            share = np.maximum(self.model.step_s / CARRIER_LEVEL_S, 1 / self._level_steps[on])
            self._level[on] += share[:, None] * (power + noise - self._level)[on]
            scale = (
                self._level.sum(axis=0)
                / self._level[on].sum(axis=0)
                / self._level_steps.astype(bool).sum()
            )
        with np.errstate(divide="ignore"):
            power_db, noise_db = 10 * np.log10(scale * [power.sum(axis=0), noise.sum(axis=0)])
        return np.where(power_db > -MAX_DB, power_db, np.nan), noise_db, noise

    def _lost_db(self, heard_db: Floats) -> Floats:
        """A log gives no noise level, so an anchor that it has lost is under its weakest row."""
        self._weakest_db = min(self._weakest_db, heard_db.min(initial=np.inf))
        lost = self._silent_steps >= max(SILENT_STEPS, SILENT_ROUNDS * self._usual_wait)
        return np.where(lost & np.isfinite(self._weakest_db), self._weakest_db, np.nan)

    def _channels(
        self, step: Readings, valid: Bools, carrier: Ints, noise: Floats
    ) -> Channels | None:
        if self._demodulator is None or step.pair is None:
            return None
        t, window = np.unique(step.t, return_inverse=True)

        def by_window(rows: NDArray[Any], missing: complex | bool) -> NDArray[Any]:
            table = np.full((len(t), self._carriers, *rows.shape[1:]), missing)
            table[window, carrier] = rows
            return table

        def sideband(rows: NDArray[Any]) -> NDArray[Any]:
            rows = rows[:, self._columns]
            return by_window(np.where(valid[:, None] & (np.abs(rows) < 1e9), rows, 0), 0j)

        if step.upper is None or step.lower is None:
            upper = lower = self._demodulator.root_of(sideband(step.pair))
        else:
            upper, lower = sideband(step.upper), sideband(step.lower)
        mixer_hz = by_window(
            np.zeros(len(valid)) if step.mixer_hz is None else step.mixer_hz, np.nan
        )
        return self._demodulator.measure(t, by_window(valid, False), upper, lower, noise, mixer_hz)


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
