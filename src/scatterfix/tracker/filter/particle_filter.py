"""One step of the particle filter: resample, predict, and update by channel and by power."""

import math

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.tracker.calibration.levels import SHARED, Levels
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter import motion, wheels
from scatterfix.tracker.filter.clock import Clock
from scatterfix.tracker.filter.direct_ray import MAX_LINKS, DirectRay
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.measurement.odometry import Wheels
from scatterfix.tracker.filter.posterior import Posterior, posterior_of
from scatterfix.tracker.filter.power import MAX_SLOTS, PowerModel
from scatterfix.tracker.filter.state import (
    CLOCK_DRIFT,
    DIRECTNESS,
    ELEVATION,
    FLOOR,
    FOLLOWING,
    ROTATION_X,
    LANES,
    LAST_X,
    LAST_Y,
    MANOEUVRING,
    VX,
    VY,
    Rows,
    X,
    Y,
)  # fmt: skip
from scatterfix.tracker.filter.trellis import Trellis
from scatterfix.tracker.geometry.walls import nearest_in
from scatterfix.tracker.measurement.channels import SAMPLES, Channels
from scatterfix.tracker.measurement.observations import Observation, tones_of
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import SLABS, WALLS, Propagation
from scatterfix.tracker.types import Fix

COAST_S = 4.0  # of a longer gap, only this much is followed; the trellis covers the rest
LOST_S = 3.0  # after this long unheard, the receiver is as likely to be anywhere as near by
SEARCH_M, SEARCH_PARTICLES = 4.0, 3  # for this walk after seeding, so many times the particles
RULED_OUT, RULED_OUT_STEPS = -7.0, 3  # a score that the trellis must give so often in a row
KEEP_SLOT_DB = 4.0  # an anchor keeps its slot against one that is up to this much stronger
LEAST_TRAVEL_M = 0.003
MOST_RESEEDED, KIDNAPPED = 0.8, 0.03  # of the particles after a silence, and if odometry bridged it
TRUST_S = 3.0  # over which the odometry earns trust, or loses it
WHEELS_STRAY = 0.3  # of the model's stray, what is left for a particle that follows the odometry
DIRECTNESS_SPREAD = 0.4  # of its logarithm, among rooms
HINTED, HINT_M = 1.0, 0.8  # particles whose noise is below this (84%) start so near to a hint
MARK_M = 0.15  # the spread of a place that a surveyor has marked

f32 = np.float32


class ParticleFilter:
    """Follows one stream of observations, and goes on correcting `past` earlier positions."""

    def __init__(
        self, propagation: Propagation, model: Model, calibration: Calibration | None = None,
        past: int = 0, forwards: bool = True,
    ) -> None:  # fmt: skip
        self.propagation, self.model, self._forwards = propagation, model, forwards
        building = self._building = propagation.building
        tones = int(tones_of(building.layout).max()) + 1
        carriers = (1 + len(building.layout.other_carriers_hz)) * model.has_phase
        slots, links = min(tones, MAX_SLOTS), min(tones * carriers, MAX_LINKS)
        rows = self._rows = Rows.sized(carriers, past, slots, links)
        self._blended = np.r_[X, Y, CLOCK_DRIFT, np.arange(ROTATION_X, rows.past_floors, LANES)]
        self.levels = Levels(propagation, model, calibration)
        self.power = PowerModel(propagation, model, self.levels, slots)
        self._ray = DirectRay(building, model, links)
        self._clock = Clock(model, carriers)
        self._trellis = Trellis(propagation, model, self.levels)
        self.particles = Particles(rows, LANES)
        self.sample: Floats | None = None  # of the particles, after the last step
        self.anchors = np.zeros(tones, int)  # the one that each tone is taken to come from
        self.travel_m = self.walked_m = 0.0  # in the last step, and since the start
        self.evidence = 0.0  # the last step's log-likelihood
        self.hint: Fix | None = None  # near which most particles start
        self.still = False  # at rest, by the radio or by odometry that is trusted
        self.following = self._trust = 0.0  # the share that follows the odometry: now, and of late
        self.seeded_t = -math.inf  # when every particle was last drawn anew
        self._t = self._heard_t = -math.inf
        self._wheels: Wheels | None = None
        self._present: Posterior | None = None
        self._search_m, self._ruled_out = 0.0, 0

    def step(self, seen: Observation, trusted: Bools) -> None:
        """Take in one observation that has signal, from the `trusted` (T,) tones."""
        model, particles = self.model, self.particles
        dt, silence_s = seen.t - self._t, self._t - self._heard_t
        self._t = self._heard_t = seen.t
        last_s = model.step_s if seen.channels else min(dt, 2 * model.step_s)
        silence_s = dt - last_s + (0.0 if self.sample is None else silence_s)
        self.travel_m, self._wheels, self._present = 0.0, seen.wheels, None
        self.still = seen.still
        if seen.wheels and self._trust > 0.5:
            self.still = wheels.is_resting(seen.wheels) and (seen.still or not seen.channels)
        if self.sample is not None and self.still and seen.channels and silence_s < LOST_S:
            self._rest(seen)
            return
        if silence_s > LOST_S:
            self._trellis.forget()
        searched = self._trellis.update(seen)
        if self.sample is None or (searched and self._is_ruled_out()):
            self._start(seen)
        else:
            self._resample()
            if silence_s > model.step_s / 2:
                self._coast(dt - last_s, silence_s)
        if searched:
            self._fill_slots(seen)

        if seen.wheels:
            wheels.switch(particles, seen.wheels, last_s, self._trust)
        score = self._follow_channels(seen, trusted) if seen.channels else self._follow(last_s, seen.wheels)
        self.power.predict(particles, self.travel_m, last_s)
        first = self._search_m == SEARCH_M
        score += self.power.update(particles, seen, trusted, 1.0 if first else self.travel_m)
        if seen.mark is not None:
            self._place(np.ones_like(score, bool), seen.mark - self._building.origin, MARK_M)
        self.evidence = particles.weigh(score)
        self.sample, self._present = particles.sample(), None
        self.walked_m += self.travel_m * (not self.still)
        self._search_m -= self.travel_m
        if seen.wheels:
            self.following = float(self.sample[FOLLOWING // LANES].mean())
            self._trust += min(last_s / TRUST_S, 1) * (self.following - self._trust)

    def drive_on(self, seen: Observation) -> None:
        """Take in an observation that has no signal, which helps if it has odometry."""
        if seen.wheels and self.sample is not None and seen.t - self._t < 2 * self.model.step_s:
            self.particles.log_weight += self._follow(self.model.step_s, seen.wheels)
            self._clock.skip(self.particles, self.model.step_s)
            self.power.predict(self.particles, self.travel_m, self.model.step_s)
            self._t = seen.t

    def posterior(self, past: int | None = None) -> Posterior:
        """Of the present position, or of a past one."""
        assert self.sample is not None
        rows, floors = self._rows, len(self._building.plans)
        if past is not None:
            x, floor = rows.past + 2 * past * LANES, rows.past_floors + past * LANES
            return posterior_of(self.sample, x, floor, floors, None)
        if self._present is None:
            yaw_rad = self._wheels.yaw_rad if self._wheels else None
            self._present = posterior_of(self.sample, X, FLOOR, floors, yaw_rad)
        return self._present

    def turns(self, channels: Channels) -> Complexes:
        """(T,) how each tone's channel turned from one sample to the next, but for the clock."""
        assert self.sample is not None
        clock_hz = self.sample[self._rows.clocks // LANES :][: len(channels.noise)].mean(axis=1)
        return channels.turns(math.tau * self.model.step_s / SAMPLES * clock_hz)

    def hold(self, past: int) -> None:
        """Make the present position one of the past ones."""
        assert self.sample is not None
        rows = self._rows
        first = rows.past + 2 * past * LANES
        for source, row in (X, first), (Y, first + LANES), (FLOOR, rows.past_floors + past * LANES):
            self.particles[row] = self.particles[source]
            self.sample[row // LANES] = self.sample[source // LANES]

    def shared(self) -> Floats:
        """The power model's shared coefficients."""
        assert self.sample is not None
        return np.asarray(self.sample[self._rows.levels // LANES :][:SHARED].mean(axis=1))

    def remember(self) -> Levels:
        """The levels, brought up to date."""
        if self.sample is not None:
            self.power.remember(self.sample[self._rows.levels // LANES :])
        return self.levels

    def _start(self, seen: Observation) -> None:
        particles = self.particles
        if self.sample is not None:
            self.levels.forget()
        self._search_m, self._ruled_out = SEARCH_M, 0
        self._resample()
        self._seed(np.ones_like(particles.log_weight, bool))
        particles.log_weight[:], self.seeded_t = 0, seen.t
        hint, self.hint = self.hint, None
        names = [plan.name for plan in self._building.plans]
        if hint and hint.x is not None and hint.y is not None and hint.floor in names:
            floor, near = names.index(hint.floor), particles.noise() < HINTED
            place = nearest_in(
                self._building.interiors[floor],
                np.array([[hint.x, hint.y]]) - self._building.origin,
            )[0]
            particles[FLOOR][near], particles[ELEVATION][near] = (
                floor,
                self._building.elevation_m[floor],
            )
            self._place(near, place, HINT_M)
        wheels.start(particles)
        self._trust = 0.0
        self.power.start(particles, self._trellis.gain_db)
        if seen.channels:
            particles.wander(DIRECTNESS, 1.0, DIRECTNESS_SPREAD, math.inf)
            self._clock.start(particles)
            self._ray.interrupt()
        self.sample = self._present = None

    def _resample(self) -> None:
        count = self.model.particles * (SEARCH_PARTICLES if self._search_m > 0 else 1)
        self.particles.resample(count, self._blended)

    def _seed(self, which: Bools) -> None:
        """Put these particles where the trellis points, with any velocity."""
        particles, trellis = self.particles, self._trellis
        cells = trellis.draw(int(which.sum()), particles.rng)
        particles[FLOOR][which] = trellis.floors[cells]
        particles[ELEVATION][which] = self._building.elevation_m[trellis.floors[cells]]
        self._place(which, trellis.centres[cells].T, 0.4 * trellis.cell_m[cells].clip(max=1.5))
        for row in VX, VY:
            particles[row][which] = 0.4 * self.model.top_speed_m_s * particles.noise()[which]
        particles[MANOEUVRING][which] = particles.noise()[which] > 0.5

    def _place(self, which: Bools, places: Floats, spread_m: Floats | float) -> None:
        particles = self.particles
        for row, last, place in (X, LAST_X, places[0]), (Y, LAST_Y, places[1]):
            particles[last][which] = place
            particles[row][which] = place + spread_m * particles.noise()[which]
        motion.confine(particles, self._building)

    def _rest(self, seen: Observation) -> None:
        assert seen.channels is not None
        self._ray.interrupt()
        self._clock.rest(self.particles, seen.channels)
        motion.stop(self.particles)
        if seen.wheels:
            wheels.rest(self.particles, seen.wheels, self.model.step_s)
            self.sample = self.particles.sample()

    def _coast(self, unfollowed_s: float, silence_s: float) -> None:
        """Move on through a silence, in which the receiver may also have been carried off."""
        self._ray.interrupt()
        self._clock.skip(self.particles, max(unfollowed_s, 0.0))
        if (lost := 1 - 0.5 ** ((silence_s / LOST_S) ** 2)) > 0.1:
            self._search_m = SEARCH_M
            self._resample()
        coast_s = min(unfollowed_s, COAST_S)
        for _ in range(parts := math.ceil(coast_s / 0.5 - 0.1)):
            self.particles.log_weight += self._follow(coast_s / parts, None)
            self.power.predict(self.particles, self.travel_m, coast_s / parts)
        if lost > 0.1:
            most = KIDNAPPED if self._trust > 0.5 and not parts else MOST_RESEEDED
            self._seed(self.particles.rng.random(self.particles.log_weight.shape) < min(lost, most))

    def _follow(self, dt: float, odometry: Wheels | None) -> Floats:
        """Move on with nothing but the process model. The log-likelihoods that the walls give."""
        parts = len(odometry.velocities) if odometry else 1
        for part in range(parts):
            self._move(odometry, part, dt / parts)
        self.travel_m = max(self._speed_m_s() * dt, LEAST_TRAVEL_M)
        return self._settle(dt, odometry)

    def _move(self, odometry: Wheels | None, part: int, dt: float) -> None:
        motion.move(self.particles, self.model, dt, self._forwards)
        if odometry:
            wheels.drive(self.particles, odometry, part, dt)

    def _follow_channels(self, seen: Observation, trusted: Bools) -> Floats:
        assert seen.channels is not None
        particles, model, power = self.particles, self.model, self.power
        self.travel_m = max(self._speed_m_s() * model.step_s, LEAST_TRAVEL_M)
        clear = 0.5 * trusted
        clear[power.tones] = trusted[power.tones] / (
            1 - power.terms[:, WALLS] - 2 * power.terms[:, SLABS]
        )
        particles.wander(DIRECTNESS, 1.0, DIRECTNESS_SPREAD, model.step_s)
        self._clock.drift(particles, seen.channels)
        self._ray.prepare(particles, seen.channels, self.anchors, clear, self.travel_m)
        score = np.zeros_like(particles.log_weight)
        for n in range(SAMPLES):
            self._move(seen.wheels, n, model.step_s / SAMPLES)
            self._clock.tick(particles, seen.channels, n)
            score += self._ray.update(particles, n)
        return score + self._settle(model.step_s, seen.wheels)

    def _speed_m_s(self) -> float:
        if self.sample is None:
            return self.model.top_speed_m_s / 2
        return float(np.hypot(self.sample[VX // LANES], self.sample[VY // LANES]).mean())

    def _settle(self, dt: float, odometry: Wheels | None) -> Floats:
        particles = self.particles
        stray_m = f32(self.model.stray_m * math.sqrt(self.travel_m))
        share = 1 - f32(1 - WHEELS_STRAY) * particles[FOLLOWING][:, None] if odometry else f32(1)
        particles.group(X, 2)[:] += stray_m * share * particles.noise(2).reshape(-1, 2, LANES)
        score = motion.confine(particles, self._building)
        motion.take_stairs(particles, self._building, dt)
        return score

    def centre(self) -> tuple[int, Floats]:
        """The likeliest floor and a typical place on it."""
        if self.sample is None:
            best = self._trellis.score.argmax()
            return self._trellis.floors[best], self._trellis.centres[best]
        posterior = self.posterior()
        return posterior.floor, np.array([posterior.centre.real, posterior.centre.imag])

    def _is_ruled_out(self) -> bool:
        unlikely = self._trellis.score[self._trellis.near(*self.centre())] < RULED_OUT
        self._ruled_out = self._ruled_out + 1 if unlikely else 0
        return self._ruled_out >= RULED_OUT_STEPS

    def _fill_slots(self, seen: Observation) -> None:
        """Give the power model's slots to the tones that are loudest, or that should be."""
        power, levels = self.power, self.levels
        self.anchors, expected_db = self._trellis.heard_at(*self.centre())
        level_db = np.where(seen.heard, seen.power_db - self._trellis.gain_db, -np.inf)
        level_db = np.maximum(level_db, expected_db) - levels.usual[SHARED + self.anchors]
        level_db += KEEP_SLOT_DB * np.isin(self.anchors, power.anchors)
        tones = np.argsort(-level_db, kind="stable")[: len(power.anchors)]
        if not np.isin(self.anchors[tones], power.anchors).all():
            self.remember()
            power.assign(self.particles, self.anchors[tones], tones)
