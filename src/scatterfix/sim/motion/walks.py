"""Where the receiver is at any time."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np
from shapely import LineString, Polygon

from scatterfix.arrays import Floats
from scatterfix.sim.motion.routes import router_for
from scatterfix.sim.randomness import Stream, generator, points_in

ACCELERATION_M_S2 = 1.0  # along the way and across it: an unhurried person or a robot
STEP_M = 0.02  # between the points that a way is timed at
MEANDER_M = 2.5  # nobody walks straight for longer than this
MIN_LAP_S = 120.0


class Walk(Protocol):
    def position(self, t: Floats) -> Floats:
        """The (N, 2) places at (N,) times in seconds."""
        ...


def level_of(walk: Walk, t: Floats) -> Floats:
    """The (N,) floor numbers, with fractions on the stairs. A walk with no `level` stays on 0."""
    return np.asarray(walk.level(t)) if hasattr(walk, "level") else np.zeros(len(t))


@dataclass(frozen=True)
class Waypoints:
    """A given walk, straight between its points. It stands still before and after them."""

    t: Floats  # (N,) increasing
    xy: Floats  # (N, 2)
    floors: Floats | None = None  # (N,) each point's floor, by its number

    def position(self, t: Floats) -> Floats:
        return np.column_stack([np.interp(t, self.t, axis) for axis in np.transpose(self.xy)])

    def level(self, t: Floats) -> Floats:
        return np.zeros(len(t)) if self.floors is None else np.interp(t, self.t, self.floors)


@dataclass(frozen=True)
class Interrupted:
    """A walk that spends `seconds` from `start_s` on what took it `skip_s`: 0 is a rest."""

    walk: Walk
    start_s: float
    seconds: float
    skip_s: float = 0.0

    def position(self, t: Floats) -> Floats:
        return self.walk.position(self._walked_s(t))

    def level(self, t: Floats) -> Floats:
        return level_of(self.walk, self._walked_s(t))

    def _walked_s(self, t: Floats) -> Floats:
        spent_s = np.clip(np.asarray(t) - self.start_s, 0, self.seconds)
        return np.asarray(t + spent_s * (self.skip_s / self.seconds - 1))


def parked(walk: Walk, at_s: float) -> Walk:
    """A walk that has slowed to a stop by `at_s`, and stays there."""
    steps, step_s = 8, 0.1
    if at_s >= steps * step_s:
        for step in range(steps):
            start_s = at_s - (steps - step) * step_s
            walk = Interrupted(walk, start_s, step_s, step_s * (1 - (step + 0.5) / steps))
    return Interrupted(walk, at_s, math.inf)


@dataclass(frozen=True)
class Gait:
    speed_m_s: tuple[float, float]  # the range it varies in
    pause_share: float  # of the goals reached
    pause_s: tuple[float, float]
    turn_deg_s: float = math.inf  # it slows down in a bend so as to turn no faster


GAITS = {
    "normal": Gait((0.5, 1.25), 0.2, (0.5, 3.0)),
    "slow": Gait((0.15, 0.45), 0.2, (0.5, 3.0)),
    "fast": Gait((1.3, 1.9), 0.05, (0.5, 1.0)),
    "pausing": Gait((0.5, 1.25), 0.7, (3.0, 12.0)),
    # A robot stops at every goal, for long enough to turn on the spot.
    "robot": Gait((0.4, 0.9), 1.0, (2.4, 3.0), turn_deg_s=60.0),
}


class Wander:
    """An endless walk between random goals.

    It is made of laps of one duration, each with its own random numbers and its ends known
    beforehand. So any time can be looked up without what came before, in constant memory.
    """

    def __init__(
        self,
        area: Polygon,
        walls: tuple[LineString, ...] = (),
        gait: Gait = GAITS["normal"],
        seed: int = 0,
    ) -> None:
        self._walker = Walker(area, walls, gait)
        self._seed = seed
        # Long enough that fitting a whole number of legs into it hardly changes the speed
        self._lap_s = max(MIN_LAP_S, 8 * self._walker.crossing_s)
        self._lap = lru_cache(maxsize=3)(self._plan_lap)

    def position(self, t: Floats) -> Floats:
        laps, into_s = np.divmod(np.maximum(np.atleast_1d(t), 0.0), self._lap_s)
        xy = np.empty((len(laps), 2))
        for lap in np.unique(laps):
            xy[laps == lap] = self._lap(int(lap)).position(into_s[laps == lap])
        return xy

    def _plan_lap(self, lap: int) -> Waypoints:
        start, end = (
            points_in(self._walker.free, 1, generator(self._seed, Stream.WAYPOINTS, i))[0]
            for i in (lap, lap + 1)
        )
        way = self._walker.roam(start, end, self._lap_s, generator(self._seed, Stream.WALK, lap))
        return Waypoints(way.t * self._lap_s / way.t[-1], way.xy)


class Walker:
    """Plans timed ways over one floor, at one gait."""

    def __init__(self, area: Polygon, walls: tuple[LineString, ...], gait: Gait) -> None:
        self._router = router_for(area, tuple(walls))
        self._gait = gait
        self.free = self._router.free
        self.crossing_s = self._router.longest_m / float(np.mean(gait.speed_m_s))

    def roam(
        self, here: Floats, end: Floats, seconds: float, rng: np.random.Generator
    ) -> Waypoints:
        """A way from one free point to another by random goals, which takes about `seconds`."""
        t, xy, before = [np.zeros(1)], [here[None]], here
        while here is not end:
            corners = here[None]
            for _ in range(4):  # goals passed without stopping, at most
                # Of a few goals, the furthest from the last two: people seldom shuffle to and fro.
                goals = points_in(self._router.free, 3, rng)
                apart_m = np.linalg.norm(goals[:, None] - [here, before], axis=2).min(axis=1)
                goal = goals[apart_m.argmax()]
                walked_s = _lengths_m(corners).sum() / np.mean(self._gait.speed_m_s)
                if t[-1][-1] + walked_s + self.crossing_s / 2 >= seconds:
                    goal = end
                corners = np.vstack([corners, self._router.route(here, goal)[1:]])
                before, here = here, goal
                if (pauses := rng.random() < self._gait.pause_share) or here is end:
                    break
            way = self._timed(self._router.rounded(self._meander(corners, rng)), rng)
            pause_s = rng.uniform(*self._gait.pause_s) if pauses else 1e-3
            t.append(t[-1][-1] + np.append(way.t[1:], way.t[-1] + pause_s))
            xy.append(np.vstack([way.xy[1:], here]))
        return Waypoints(np.concatenate(t), np.vstack(xy))

    def _meander(self, corners: Floats, rng: np.random.Generator) -> Floats:
        points = [corners[0]]
        for start, end in pairwise(corners):
            pieces = math.ceil(np.linalg.norm(end - start) / MEANDER_M)
            for on_the_way in np.linspace(start, end, pieces + 1)[1:-1]:
                aside = on_the_way + rng.normal(0, 0.1 * MEANDER_M, 2)
                if self._router.is_clear(aside, np.array([points[-1], end])).all():
                    points.append(aside)
            points.append(end)
        return np.array(points)

    def _timed(self, way: Floats, rng: np.random.Generator) -> Waypoints:
        """Walks a way from rest to rest at a changing pace, and slows for its turns."""
        gone_m = np.append(0, _lengths_m(way).cumsum())
        s, step_m = np.linspace(0, gone_m[-1] + 1e-9, int(gone_m[-1] / STEP_M) + 3, retstep=True)
        xy = Waypoints(gone_m, way).position(s)
        marks = np.arange(0, s[-1] + 4, 4.0)
        pace = np.interp(s, marks, rng.uniform(*self._gait.speed_m_s, len(marks)))
        dx, dy = np.diff(xy, axis=0).T
        curvature = np.abs(np.diff(np.unwrap(np.arctan2(dy, dx)))) / step_m
        limit = np.minimum(pace**2, np.pad(ACCELERATION_M_S2 / (curvature + 1e-9), 1))
        turning = np.radians(self._gait.turn_deg_s) / (curvature + 1e-9)
        limit[1:-1] = np.minimum(limit[1:-1], turning**2)
        # v² may change by 2·a·Δs at most, looking back and looking ahead.
        ramp = 2 * ACCELERATION_M_S2 * s
        limit = np.minimum.accumulate(limit - ramp) + ramp
        limit = np.minimum.accumulate((limit + ramp)[::-1])[::-1] - ramp
        speed = np.sqrt(np.maximum(limit, 1e-12))
        return Waypoints(np.append(0, np.cumsum(2 * step_m / (speed[:-1] + speed[1:]))), xy)


def _lengths_m(points: Floats) -> Floats:
    return np.asarray(np.linalg.norm(np.diff(points, axis=0), axis=1))
