"""Keeps the particles where the trellis allows: seeds them, and tries some in other places."""

import cmath
import math
from statistics import NormalDist

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.tracker.filter import motion
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import FLOOR, MANOEUVRING, VX, VY
from scatterfix.tracker.filter.trellis import Trellis
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.geometry.walls import nearest_in
from scatterfix.tracker.model import Model
from scatterfix.tracker.types import Fix

SEARCH_M, SEARCH_PARTICLES = 4.0, 3  # for this walk after seeding, so many times the particles
ROOM_SPACING_M = 4.0  # where anchors are further apart than this, that walk is longer
JUMPS, SEARCH_JUMPS = 0.02, 0.3  # of the particles, at each of the trellis's steps
RULED_OUT_STEPS = 2  # in a row, in which the trellis must rule out where the particles are
# While the trellis spreads over more than so many anchor spacings, the particles are drawn anew at
# each of its steps, up to this many.
DECIDED, UNDECIDED_STEPS = 2.3, 8
HINTED, HINT_M = 1.0, 0.8  # particles whose noise is below this (84%) start so near to a hint


class Search:
    def __init__(self, trellis: Trellis, building: Building, model: Model) -> None:
        self.trellis, self._building, self._model = trellis, building, model
        self.hint: Fix | None = None  # near which most particles start
        self.undecided = 0  # the trellis's steps for which the particles may yet be drawn anew
        self.doubt_m = 0.0  # how far the trellis spreads, if that is beyond the nearest anchors
        self._score = 0.0  # the trellis's, near the particles
        self._left_m, self._spacing_m, self._ruled_out = 0.0, ROOM_SPACING_M, 0

    def particles(self) -> int:
        """How many are needed now."""
        return self._model.particles * (1 if self.is_over() else SEARCH_PARTICLES)

    def is_over(self) -> bool:
        return self._left_m <= 0

    def begin(self) -> None:
        """A tracker that takes over from one that was sure needs no search."""
        is_known = self.hint is not None and (self.hint.radius_95_m or math.inf) < 2 * HINT_M
        self._left_m, self._ruled_out = 0.0 if is_known else SEARCH_M, 0

    def walk(self, travel_m: float) -> None:
        self._left_m -= travel_m * min(1, ROOM_SPACING_M / self._spacing_m)

    def rules_out(self, floor: int, place: Floats) -> bool:
        """Call once for each of the trellis's steps, with the particles' (2,) place."""
        self._score = self.trellis.score[self.trellis.near(floor, place)]
        self._ruled_out = self._ruled_out + 1 if self._score < self._model.ruled_out else 0
        return self._ruled_out >= RULED_OUT_STEPS

    def explore(self, particles: Particles, floor: int, place: Floats) -> None:
        """Try a few particles elsewhere, in case chance has led them all to the wrong place."""
        self._spacing_m = self._building.spacing_m(floor, place)
        doubt_m = self.trellis.doubt_m(place)
        # Particles that have settled know better than the trellis, unless it speaks against them.
        is_settled = self.is_over() and not self.doubt_m and self._score > self._model.ruled_out / 2
        self.doubt_m = doubt_m if doubt_m > DECIDED * self._spacing_m and not is_settled else 0.0
        self.undecided = max(self.undecided - 1, 0) if self.doubt_m else 0
        share = JUMPS if self.is_over() else SEARCH_JUMPS
        which = particles.noise() < NormalDist().inv_cdf(share)
        motion.jump(particles, self._building, which, self._spacing_m)

    def seed(self, particles: Particles, which: Bools) -> None:
        """Put these particles where the trellis or the hint points, with any velocity."""
        building, trellis = self._building, self.trellis
        cells = trellis.draw(int(which.sum()), particles.rng)
        particles[FLOOR][which] = trellis.floors[cells]
        spread_m = 0.4 * trellis.cell_m[cells].clip(max=1.5)
        motion.place(particles, building, which, trellis.centres[cells].T, spread_m)
        for row in VX, VY:
            particles[row][which] = 0.4 * self._model.top_speed_m_s * particles.noise()[which]
        particles[MANOEUVRING][which] = particles.noise()[which] > 0.5

        hint, self.hint, names = self.hint, None, [plan.name for plan in building.plans]
        if hint and hint.x is not None and hint.y is not None and hint.floor in names:
            floor, near = names.index(hint.floor), particles.noise() < HINTED
            xy = np.array([[hint.x, hint.y]]) - building.origin
            particles[FLOOR][near], self.undecided, self.doubt_m = floor, 0, 0.0
            velocity = cmath.rect(hint.speed_m_s or 0.0, math.radians(hint.heading_deg or 0.0))
            for row, m_s in (VX, velocity.real), (VY, velocity.imag):
                particles[row][near] = m_s + particles[row][near] / 2
            motion.place(
                particles, building, near, nearest_in(building.interiors[floor], xy)[0], HINT_M
            )
        motion.put_on_floors(particles, building)
