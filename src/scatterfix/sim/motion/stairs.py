"""A walk through a building, which changes floor on its stairs."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.sim.floor import Floor
from scatterfix.sim.motion.walks import GAITS, Gait, Walker, Waypoints
from scatterfix.sim.randomness import Stream, generator, points_in

STAY_S = 30.0  # about this long on a floor, and longer on one that takes longer to cross
CLIMB_M_S = 0.4  # upwards or downwards


@dataclass(frozen=True)
class Stairs:
    """Stairs or a lift that joins these floors, by their numbers."""

    floors: tuple[int, ...]
    area: Polygon


class Tour:
    """An endless walk that roams a floor, takes the stairs to another, and so on.

    It starts on the first floor, and goes on to the floor that it has not seen for longest.
    """

    def __init__(
        self,
        floors: Sequence[Floor],
        stairs: Sequence[Stairs],
        gait: Gait = GAITS["normal"],
        seed: int = 0,
    ) -> None:
        self._seed = seed
        self._elevations_m = [floor.elevation_m for floor in floors]
        self._walkers = [Walker(floor.area, floor.walls, gait) for floor in floors]
        self._flights: list[dict[int, BaseGeometry]] = [{} for _ in floors]
        for each in stairs:
            ordered = sorted(each.floors, key=self._elevations_m.__getitem__)
            for low, high in pairwise(ordered):
                free = each.area & self._walkers[low].free & self._walkers[high].free
                if free.area > 1e-3:
                    self._flights[low][high] = self._flights[high][low] = free
        if not self._flights[0]:
            raise InputError(
                "no stairs can be walked to from the first floor. Draw them inside the outlines "
                "of the floors that they join, with no wall across the way in."
            )
        start = points_in(self._walkers[0].free, 1, generator(seed, Stream.WAYPOINTS))[0]
        # Each visit's start: its time, floor and place, and the last visit to every floor
        self._starts_s = [0.0]
        self._states = [(0, start, (0,) + (-1,) * (len(floors) - 1))]
        self._visit = lru_cache(maxsize=4)(self._plan_visit)

    def position(self, t: Floats) -> Floats:
        return self._places(t)[:, :2]

    def level(self, t: Floats) -> Floats:
        return self._places(t)[:, 2]

    def _places(self, t: Floats) -> Floats:
        t = np.maximum(np.atleast_1d(t), 0.0)
        while self._starts_s[-1] <= t.max(initial=0):
            self._visit(len(self._starts_s) - 1)
        places = np.empty((len(t), 3))
        first, last = (
            bisect_right(self._starts_s, s) for s in (t.min(initial=np.inf), t.max(initial=0))
        )
        for visit in range(first - 1, last):
            now = (t >= self._starts_s[visit]) & (t < self._starts_s[visit + 1])
            way, into_s = self._visit(visit), t[now] - self._starts_s[visit]
            places[now] = np.column_stack([way.position(into_s), way.level(into_s)])
        return places

    def _plan_visit(self, visit: int) -> Waypoints:
        """A stay on one floor, and the flight to the next: out to a landing and back."""
        rng = generator(self._seed, Stream.WALK, visit)
        floor, start, seen = self._states[visit]
        onward = min(self._flights[floor], key=lambda each: seen[each])
        foot, *landings = points_in(self._flights[floor][onward], 9, rng)
        landing = max(landings, key=lambda point: float(np.linalg.norm(point - foot)))
        walker = self._walkers[floor]
        stay = walker.roam(start, foot, max(STAY_S, walker.crossing_s), rng)
        rise_m = abs(self._elevations_m[onward] - self._elevations_m[floor])
        climb_s = max(rise_m / CLIMB_M_S, 4 * float(np.linalg.norm(landing - foot)), 1.0)
        share = np.linspace(0, 1, 101)[1:]
        flight = foot + np.sin(np.pi * share)[:, None] ** 2 * (landing - foot)
        way = Waypoints(
            np.append(stay.t, stay.t[-1] + climb_s * share),
            np.vstack([stay.xy, flight]),
            np.append(np.full(len(stay.t), floor), floor + (onward - floor) * share),
        )
        if visit + 1 == len(self._states):
            self._starts_s.append(self._starts_s[visit] + float(way.t[-1]))
            self._states.append((onward, foot, (*seen[:onward], visit + 1, *seen[onward + 1 :])))
        return way
