"""A beam-searched trellis over the floor's cells, with a Kalman filter in every survivor.

Each survivor carries its own position, velocity and calibration, so rival explanations of a cold
start live side by side until the walk tells them apart. The cost of a step follows the number of
survivors, and not the size of the floor.
"""

import math

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.tracker.calibration.memory import Memory
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.branch import branch, predict
from scatterfix.tracker.filter.model import (
    ANCHORS,
    ASTRAY_X,
    ASTRAY_Y,
    CLOCK,
    GAIN,
    MAX_SLOTS,
    SHADOW,
    VX,
    VY,
    Model,
    X,
    Y,
)
from scatterfix.tracker.filter.search import search
from scatterfix.tracker.filter.survivors import Survivors
from scatterfix.tracker.filter.weigh import confine, weigh_mark, weigh_phase, weigh_power
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.geometry.walls import nearest_in
from scatterfix.tracker.measurement.observe import Observation
from scatterfix.tracker.measurement.phase import Motion
from scatterfix.tracker.propagation.path_loss import HOLES, UNMAPPED, WALLS, expected_db

POSITION, VELOCITY = slice(X, Y + 1), slice(VX, VY + 1)
COAST_S = 4.0  # of a longer gap, only this much is followed; the search covers the rest
LOST_S = 3.0  # after this long unheard, the receiver is as likely to be anywhere as near by
SEARCH_S = 1.0  # how often the search looks for a better place
STRAYS = 4  # places that it then adds
STRAY_MARGIN = 4.0  # log-likelihood that a stray may lose before the beam drops it
KEEP_SLOT_DB = 4.0  # an anchor keeps its slot against one that is up to this much stronger
LEAST_TRAVEL_M = 0.002


class Trellis:
    """Follows one stream of observations. The state's last entries hold `past` positions."""

    def __init__(
        self, floor: Floor, model: Model, calibration: Calibration | None = None, past: int = 0
    ) -> None:
        self.floor, self.model = floor, model
        self.memory = Memory(floor.layout, model, calibration, floor.surveyed)
        slots = min(len(floor.mounts), MAX_SLOTS)
        self.anchors = np.arange(slots)  # the anchor in each slot
        self._used = ANCHORS + model.blocks * slots
        self._shadows = slice(ANCHORS + SHADOW * slots, ANCHORS + (SHADOW + 1) * slots)
        self._size = self._used + 2 * past
        self.survivors = self._fresh(np.empty((0, 2)), 1.0)
        self._detours = np.empty(0, dtype=int)  # the ASTRAY entries of the anchors now hidden
        self.travel_m = 0.0  # in the last step
        self._t = self._searched_t = -math.inf
        self._unmapped = np.ones(slots)  # the share of each slot's shadowing that no map explains

    def past(self, number: int) -> slice:
        """The entries of one past position."""
        return slice(self._used + 2 * number, self._used + 2 * number + 2)

    def step(self, seen: Observation, trusted: Bools) -> None:
        """Take in one observation, from the `trusted` (K,) anchors."""
        model, dt = self.model, seen.t - self._t
        self._t, self.travel_m = seen.t, 0.0
        if seen.still and len(self.survivors):
            self.survivors.restart(VX, 0, 1e-4)
            self.survivors.restart(VY, 0, 1e-4)
            return

        self._fill_slots(seen, trusted)
        motion = seen.motion
        last_s = model.step_s if motion else min(dt, 2 * model.step_s)
        unheard_s = dt - last_s
        if len(self.survivors):
            coast_s = min(unheard_s, COAST_S)
            for _ in range(parts := math.ceil(coast_s / (2 * model.step_s) - 0.01)):
                self._advance(coast_s / parts, model.speed_m_s * coast_s / parts)
                self._prune(np.zeros(len(self.survivors)))
        travel_m = self.travel_m = self._travel_m(motion, last_s)
        place = self._advance(last_s, travel_m)
        place = np.vstack([place, self._seed(seen, unheard_s)])

        s = self.survivors
        terms, mounts = self.floor.terms(place, self.anchors), self.floor.mounts[self.anchors]
        self._unmapped = s.weight @ terms[:, :, UNMAPPED] / s.weight.sum()
        score = np.zeros(len(s))
        if motion:
            self._hide(
                s.weight @ (terms[:, :, WALLS] + terms[:, :, HOLES] < 0) > s.weight.sum() / 2
            )
            jitter = motion.jitter_rad[self.anchors]
            order = np.argsort(jitter)
            order = order[(trusted & seen.heard)[self.anchors[order]]]
            change = motion.range_change_m[self.anchors]
            s.restart(CLOCK, 0, 1.0)
            score += weigh_phase(
                s.mean, s.cov, terms, mounts, order, change, jitter, last_s, travel_m, model
            )
        repeats = 1.0 if unheard_s > LOST_S else max(1.0, model.fading_m / travel_m)
        power_db = np.where(trusted, seen.power_db, np.nan)[self.anchors]
        variance = np.full(len(self.anchors), model.fading_db**2 * repeats)
        floor_db = seen.floor_db[self.anchors]
        score += weigh_power(
            s.mean, s.cov, terms, place, mounts, power_db, floor_db, variance, last_s, model
        )
        if seen.mark is not None:
            score += weigh_mark(s.mean, s.cov, seen.mark)
        self._prune(score + confine(s.mean, place, self.floor.walls_near(place), model.bump))
        self.memory.learn(self.survivors, self.anchors, self._detours)

    def doubt(self, entries: Ints, spread: float) -> None:
        """These entries of the memory may have jumped by about `spread`."""
        self.memory.variance[entries] += spread**2
        held = GAIN + np.flatnonzero(np.isin(self.memory.entries(self.anchors), entries))
        self.survivors.cov[:, held, held] += spread**2

    def reset(self, entries: Ints, spread: float) -> None:
        """These entries of the memory are zero after all, give or take `spread`."""
        self.memory.mean[entries], self.memory.variance[entries] = 0, spread**2
        for held in np.flatnonzero(np.isin(self.memory.entries(self.anchors), entries)).tolist():
            self.survivors.restart(GAIN + held, 0, spread**2)

    def _hide(self, hidden: Bools) -> None:
        """Free the places of the slots that have lost sight, and restore those that regain it."""
        s, memory, slots = self.survivors, self.memory, len(self.anchors)
        blocks = ANCHORS + slots * np.array([[ASTRAY_X], [ASTRAY_Y]])
        before, self._detours = self._detours, (blocks + np.flatnonzero(hidden)).ravel()
        if np.array_equal(before, self._detours):
            return
        new = np.setdiff1d(self._detours, before)
        s.cov[:, new, new] += self.model.detour_m**2
        for entry in np.setdiff1d(before, self._detours):
            known = memory.entries(self.anchors)[entry - GAIN]
            s.restart(entry, memory.mean[known], memory.variance[known])

    def _prune(self, score: Floats) -> None:
        self.survivors = self.survivors.pruned(score, self.model.beam, self.model.max_survivors)

    def _travel_m(self, motion: Motion | None, dt: float) -> float:
        """How far the receiver moves in this step, which says how new its fading is."""
        s = self.survivors
        if motion is None or not len(s):
            return self.model.speed_m_s * max(dt, 0.01)
        steady = motion.range_change_m[np.argsort(motion.jitter_rad)[:3]]
        speed = s.weight @ np.hypot(s.mean[:, VX], s.mean[:, VY])
        return max(float(speed) * dt, float(steady.std()), LEAST_TRAVEL_M)

    def _advance(self, dt: float, travel_m: float) -> Floats:
        """Move the survivors on by `dt`, and give a place in the area for each."""
        model, s = self.model, self.survivors
        if not len(s):
            return np.empty((0, 2))
        decay, noise = np.ones(self._size), np.zeros(self._size)
        decay[VELOCITY] = math.exp(-dt / model.turn_s)
        noise[VELOCITY] = model.speed_m_s**2 * (1 - decay[VX] ** 2)
        memory, held = self.memory, slice(GAIN, self._used)
        entries = memory.entries(self.anchors)
        kept = decay[held] = np.exp(-travel_m / memory.memory_m[entries])
        noise[held] = memory.usual_variance[entries] * (1 - kept**2)
        detour = decay[self._detours] = math.exp(-travel_m / model.detour_memory_m)
        noise[self._detours] = model.detour_m**2 * (1 - detour**2)
        noise[self._shadows] *= self._unmapped
        noise[GAIN] = model.gain_drift_db**2 * dt
        before = s.mean[:, POSITION].copy()
        predict(s.mean, s.cov, decay, noise, dt)
        s.mean[:, held] += memory.usual[entries] * (1 - kept)
        *parts, place = branch(
            s.weight, s.mean, s.cov, before, self.floor.walls_near(before), model
        )
        self.survivors = Survivors(*parts)
        return place

    def _seed(self, seen: Observation, unheard_s: float) -> Floats:
        """Add survivors where the search points, and give their places."""
        model = self.model
        lost = 1 - 0.5 ** ((unheard_s / LOST_S) ** 2)
        if lost < 0.01 and seen.t - self._searched_t < SEARCH_S and seen.mark is None:
            return np.empty((0, 2))
        self._searched_t = seen.t
        most = STRAYS if lost < 0.01 else 2 * model.max_survivors
        places, gain_db = search(self.floor, self.memory, model, seen, self.anchors, most)
        if seen.mark is not None:
            places = nearest_in(self.floor.interior, seen.mark[None])
        if np.isnan(self.memory.shared[0]):
            self.memory.shared[0] = gain_db
        weight = max(lost / len(places), math.exp(STRAY_MARGIN - model.beam))
        self.survivors.weight *= max(1 - lost, 0.1)
        self.survivors = self.survivors.joined(self._fresh(places, weight))
        return places

    def _fresh(self, places: Floats, weight: float) -> Survivors:
        """Survivors with no past, and with the remembered calibration."""
        model, memory = self.model, self.memory
        mean, variance = np.zeros((len(places), self._size)), np.zeros(self._size)
        mean[:, POSITION], variance[POSITION] = places, (model.cell_m / 2) ** 2
        variance[VELOCITY] = model.speed_m_s**2
        held, entries = slice(GAIN, self._used), memory.entries(self.anchors)
        mean[:, held], variance[held] = memory.mean[entries], memory.variance[entries]
        mean[:, self._used :] = np.tile(places, (self._size - self._used) // 2)
        variance[self._used :] = model.speed_m_s**2
        cov = np.tile(np.diag(variance), (len(places), 1, 1))
        return Survivors(np.full(len(places), weight), mean, cov)

    def _fill_slots(self, seen: Observation, trusted: Bools) -> None:
        """Give the slots to the anchors that are loudest, or that should be."""
        count, s, memory = len(self.floor.mounts), self.survivors, self.memory
        if count == len(self.anchors):
            return
        level_db = np.where(seen.heard, seen.power_db - memory.offset, -1e3)
        if len(s):
            terms = self.floor.terms(s.mean[:1, POSITION], np.arange(count))
            level_db = np.maximum(level_db - KEEP_SLOT_DB, expected_db(terms, memory.shared)[0])
            level_db[self.anchors] += KEEP_SLOT_DB
        wanted = np.argsort(-np.where(trusted, level_db, -2e3), kind="stable")[: len(self.anchors)]
        free = np.flatnonzero(~np.isin(self.anchors, wanted))
        before = memory.entries(self.anchors)
        self.anchors[free] = wanted[~np.isin(wanted, self.anchors)]
        entries = memory.entries(self.anchors)
        for i in np.flatnonzero(entries != before).tolist():
            s.restart(GAIN + i, memory.mean[entries[i]], memory.variance[entries[i]])
