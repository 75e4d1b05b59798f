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
from scatterfix.tracker.filter.posterior import Posterior, posterior_of
from scatterfix.tracker.filter.power import MAX_SLOTS, PowerModel
from scatterfix.tracker.filter.search import UNDECIDED_STEPS, Search
from scatterfix.tracker.filter.state import FLOOR, FOLLOWING, LANES, VX, VY, Rows, X, Y
from scatterfix.tracker.filter.trellis import Trellis
from scatterfix.tracker.measurement.channels import SAMPLES, Channels
from scatterfix.tracker.measurement.observations import Observation, tones_of
from scatterfix.tracker.measurement.odometry import Wheels
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import SLABS, WALLS, Propagation

COAST_S = 4.0  # of a longer gap, only this much is followed; the trellis covers the rest
LOST_S = 3.0  # after this long unheard, the receiver is as likely to be anywhere as near by
MOST_RESEEDED, KIDNAPPED = 0.8, 0.03  # of the particles after a silence, and if odometry bridged it
TRUST_S = 3.0  # over which the odometry earns trust, or loses it
KEEP_SLOT_DB = 4.0  # an anchor keeps its slot against one that is up to this much stronger
RESTING_KEPT = 0.7  # of the velocity, a step
LEAST_TRAVEL_M = 0.003
MARK_M = 0.15  # the spread of a place that a surveyor has marked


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
        self._rows = Rows.sized(carriers, past, slots, links)
        self.particles = Particles(self._rows, LANES)
        self.levels = Levels(propagation, model, calibration)
        self.power = PowerModel(propagation, model, self.levels, slots)
        self._ray, self._clock = DirectRay(building, model, links), Clock(model, carriers)
        self._trellis = Trellis(propagation, model, self.levels)
        self.search = Search(self._trellis, building, model)

        self.sample: Floats | None = None  # of the particles, after the last step
        self.anchors = np.zeros(tones, int)  # the one that each tone is taken to come from
        self._own_shares: Floats = np.ones(tones)  # of each tone's power, that anchor's
        self.travel_m = 0.0  # in the last step
        self.still = False  # at rest, by the radio or by odometry that is trusted
        self.following = self._trust = 0.0  # the share that follows the odometry: now, and of late
        self.seeded_t = -math.inf  # when every particle was last drawn anew
        self._t = self._heard_t = -math.inf
        self._is_wrong = False
        self._wheels: Wheels | None = None
        self._present: Posterior | None = None

    def step(self, seen: Observation, trusted: Bools) -> None:
        """Take in one observation that has signal, from the `trusted` (T,) tones."""
        model, particles = self.model, self.particles
        dt = model.step_s if seen.channels else min(seen.t - self._t, 2 * model.step_s)
        unfollowed_s, silence_s = seen.t - dt - self._t, seen.t - dt - self._heard_t
        self._t = self._heard_t = seen.t
        self.travel_m, self.still, self._wheels, self._present = 0.0, seen.still, seen.wheels, None
        if seen.wheels and self._trust > 0.5:
            self.still = wheels.is_resting(seen.wheels) and (seen.still or not seen.channels)
        if self.still and seen.channels and silence_s < LOST_S:
            self._rest(seen.channels, seen.wheels)
            return
        self._place_particles(seen, unfollowed_s, silence_s)

        if seen.wheels:
            wheels.switch(particles, seen.wheels, dt, self._trust)
        score = self._follow(dt, seen.wheels, seen.channels, trusted)
        score += self.power.update(
            particles, seen, trusted, 1.0 if self.sample is None else self.travel_m
        )
        if seen.wheels and wheels.is_resting(seen.wheels):
            score += wheels.pushed(particles, self._trust)
        if seen.mark is not None:
            every, mark = np.ones_like(score, bool), seen.mark - self._building.origin
            motion.place(particles, self._building, every, mark, MARK_M)
        particles.weigh(score)

        self.sample, self._present = particles.sample(), None
        self.search.walk(self.travel_m)
        if seen.wheels:
            self.following = float(self.sample[FOLLOWING // LANES].mean())
            self._trust += min(dt / TRUST_S, 1) * (self.following - self._trust)

    def drive_on(self, seen: Observation) -> None:
        """Take in an observation that has no signal, which helps if it has odometry."""
        if seen.wheels and seen.t - self._t < 2 * self.model.step_s:
            self.particles.log_weight += self._follow(self.model.step_s, seen.wheels)
            self._clock.skip(self.particles, self.model.step_s)
            self._t = seen.t

    def restart(self) -> None:
        """The track so far was wrong, and so is what was learnt along it."""
        self._trellis.forget()
        self._is_wrong = True

    def posterior(self, past: int | None = None) -> Posterior:
        """Of the present position, or of a past one."""
        assert self.sample is not None
        floors = len(self._building.plans)
        if past is not None:
            return posterior_of(self.sample, *self._rows.of_past(past), floors, None)
        if self._present is None:
            yaw_rad = self._wheels.yaw_rad if self._wheels else None
            self._present = posterior_of(self.sample, X, FLOOR, floors, yaw_rad)
        return self._present

    def centre(self) -> tuple[int, Floats]:
        """The likeliest floor and a typical place on it."""
        if self.sample is None:
            best = self._trellis.score.argmax()
            return self._trellis.floors[best], self._trellis.centres[best]
        posterior = self.posterior()
        return posterior.floor, np.array([posterior.centre.real, posterior.centre.imag])

    def hold(self, past: int) -> None:
        """Make the present position one of the past ones."""
        assert self.sample is not None
        x, floor = self._rows.of_past(past)
        for source, row in (X, x), (Y, x + LANES), (FLOOR, floor):
            self.particles[row] = self.particles[source]
            self.sample[row // LANES] = self.sample[source // LANES]

    def turns(self, channels: Channels) -> Complexes:
        """(T,) how each tone's channel turned from one sample to the next, but for the clock."""
        clock_hz = self._means(self._rows.clocks, len(channels.noise))
        return channels.turns(math.tau * self.model.step_s / SAMPLES * clock_hz)

    def shared(self) -> Floats:
        """The power model's shared coefficients."""
        return self._means(self._rows.levels, SHARED)

    def remember(self) -> Levels:
        """The levels, brought up to date."""
        if self.sample is not None:
            self.power.remember(self.sample[self._rows.levels // LANES :])
        return self.levels

    def _means(self, first: int, rows: int) -> Floats:
        assert self.sample is not None
        return np.asarray(self.sample[first // LANES :][:rows].sum(axis=1) / self.sample.shape[1])

    def _place_particles(self, seen: Observation, unfollowed_s: float, silence_s: float) -> None:
        """Resample the particles, or draw them anew where the trellis has them."""
        if silence_s > LOST_S:
            self._trellis.forget()
        searched = self._trellis.update(seen)
        if (
            self.sample is None
            or self._is_wrong
            or (searched and self.search.rules_out(*self.centre()))
        ):
            if self.sample is not None:
                self.levels.forget()
            self.search.undecided = UNDECIDED_STEPS
            self._start(seen)
        elif searched and self.search.undecided:
            self.levels.rewind()
            self._start(seen)
        else:
            self.particles.resample(self.search.particles())
            if silence_s > self.model.step_s / 2:
                self._coast(unfollowed_s, silence_s)
        if searched:
            self._fill_slots(seen)
            self.search.explore(self.particles, *self.centre())

    def _start(self, seen: Observation) -> None:
        particles = self.particles
        self.search.begin()
        particles.resample(self.search.particles())
        self.search.seed(particles, np.ones_like(particles.log_weight, bool))
        particles.log_weight[:], self.seeded_t, self._trust, self._is_wrong = 0, seen.t, 0.0, False
        wheels.start(particles)
        self.power.start(particles, self._trellis.gain_db)
        if seen.channels:
            self._clock.start(particles)
            self._ray.start(particles)
        self.sample = self._present = None

    def _rest(self, channels: Channels, odometry: Wheels | None) -> None:
        self._ray.interrupt()
        self._clock.rest(self.particles, channels)
        motion.stop(self.particles)
        if odometry:
            wheels.rest(self.particles, odometry, self.model.step_s)
            self.sample = self.particles.sample()

    def _coast(self, unfollowed_s: float, silence_s: float) -> None:
        """Move on through a silence, in which the receiver may also have been carried off."""
        particles = self.particles
        self._ray.interrupt()
        self._clock.skip(particles, max(unfollowed_s, 0.0))
        if (lost := 1 - 0.5 ** ((silence_s / LOST_S) ** 2)) > 0.1:
            self.search.begin()
            particles.resample(self.search.particles())
        coast_s = min(unfollowed_s, COAST_S)
        for _ in range(parts := math.ceil(coast_s / 0.5 - 0.1)):
            particles.log_weight += self._follow(coast_s / parts, None)
        if lost > 0.1:
            share = min(lost, KIDNAPPED if self._trust > 0.5 and not parts else MOST_RESEEDED)
            self.search.seed(particles, particles.rng.random(particles.log_weight.shape) < share)

    def _follow(
        self, dt: float, odometry: Wheels | None,
        channels: Channels | None = None, trusted: Bools | bool = True,
    ) -> Floats:  # fmt: skip
        """Move on by `dt`. Gives the log-likelihoods of the channels and the walls on the way."""
        particles, model, power = self.particles, self.model, self.power
        speed_m_s = 0.4 * model.top_speed_m_s
        if self.sample is not None:
            speed_m_s = float(np.hypot(self.sample[VX // LANES], self.sample[VY // LANES]).mean())
        self.travel_m = max(speed_m_s * dt, LEAST_TRAVEL_M)
        if channels:
            clear = np.full(len(self.anchors), 0.5)
            clear[power.tones] = 1 / (1 - power.terms[:, WALLS] - 2 * power.terms[:, SLABS])
            clear *= self._own_shares * trusted
            trust = self._trust if odometry else 0.0
            self._clock.drift(particles, channels)
            self._ray.prepare(particles, channels, self.anchors, clear, self.travel_m / dt, trust)

        if self.still and not odometry:  # in a log, whose noise the steps at rest average out
            particles.group(VX, 2)[:] *= RESTING_KEPT
        score = np.zeros_like(particles.log_weight)
        parts = len(odometry.velocities) if odometry else SAMPLES if channels else 1
        for part in range(parts):
            motion.move(particles, model, dt / parts, self._forwards)
            if odometry:
                wheels.drive(particles, odometry, part, dt / parts)
            if channels:
                self._clock.tick(particles, channels, part)
                score += self._ray.update(particles, part)
        stray_m = model.stray_m * math.sqrt(self.travel_m)
        motion.stray(particles, wheels.stray_m(particles, stray_m) if odometry else stray_m)
        score += motion.confine(particles, self._building)
        motion.take_stairs(particles, self._building, dt)
        power.predict(particles, 0.0 if self.still else self.travel_m, dt)
        return score

    def _fill_slots(self, seen: Observation) -> None:
        """Give the power model's slots to the tones that are loudest, or that should be."""
        power = self.power
        self.anchors, self._own_shares, expected_db = self._trellis.heard_at(*self.centre())
        level_db = np.where(seen.heard, seen.power_db - self._trellis.gain_db, -np.inf)
        level_db = np.maximum(level_db, expected_db) - self.levels.usual[SHARED + self.anchors]
        held = (self.anchors[:, None] == power.anchors).any(axis=1)
        tones = np.argsort(-level_db - KEEP_SLOT_DB * held, kind="stable")[: len(power.anchors)]
        if not held[tones].all():
            self.remember()
            power.assign(self.particles, self.anchors[tones], tones)
