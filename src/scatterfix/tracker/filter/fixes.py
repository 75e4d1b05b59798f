"""From a posterior to a fix: a point that follows the floor plan, and a radius round it."""

import cmath
import math

import numpy as np
import shapely

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.filter.particle_filter import Posterior
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.geometry.walls import nearest_in, obstacles
from scatterfix.tracker.types import Fix, Status

REST_M_S = 0.05  # slower than this, there is no heading to speak of
MAX_CORNERS = 40  # that a detour may choose from
MEDIAN_ROUNDS = 3
ANY_YAW_RAD2 = math.pi**2 / 3  # the variance of an angle that could be anything


class Locator:
    """Makes the fixes of one track, in order, so that no wall lies between two of them."""

    def __init__(self, building: Building, radius_scale: float) -> None:
        self._building, self._radius_scale = building, radius_scale
        self._last: complex | None = None
        self._floor = self._rested = 0

    def forget(self) -> None:
        """The track is broken, so the next fix may be anywhere."""
        self._last, self._rested = None, 0

    def fix(self, t: float, posterior: Posterior, still: bool) -> Fix:
        """At rest, the fix is the mean of the centres since the receiver stopped."""
        building, goal = self._building, _geometric_median(posterior.points)
        if posterior.floor != self._floor:
            self.forget()
        self._rested = self._rested + 1 if still else 0
        if still and self._last is not None:
            goal = self._last + (goal - self._last) / (self._rested + 3)
        self._floor = posterior.floor
        point = self._last = self._toward(goal)

        error = self._radius_scale * (posterior.points - point)
        rank = int(0.95 * (len(error) - 1))
        radius_m = float(np.partition(np.abs(error), rank)[rank])
        xx, xy, yy = (
            float(a @ b) / len(error)
            for a, b in (
                (error.real, error.real),
                (error.real, error.imag),
                (error.imag, error.imag),
            )
        )
        velocity = 0j if still else posterior.velocity
        place = point + complex(*building.origin)
        return Fix(
            t, Status.TRACKING, place.real, place.imag, radius_m, abs(velocity),
            math.degrees(cmath.phase(velocity)) % 360 if abs(velocity) > REST_M_S else None,
            floor=building.plans[self._floor].name,
            covariance=(xx, xy, 0.0, xy, yy, 0.0, 0.0, 0.0, ANY_YAW_RAD2),
        )  # fmt: skip

    def _toward(self, goal: complex) -> complex:
        """The goal if it can be walked to in a line, and else the first corner on the way."""
        interior, last = self._building.interiors[self._floor], self._last
        if not shapely.contains_xy(interior, goal.real, goal.imag):
            goal = complex(*nearest_in(interior, np.array([[goal.real, goal.imag]]))[0])
        if last is None or shapely.covers(
            interior, shapely.linestrings([last.real, goal.real], [last.imag, goal.imag])
        ):
            return goal
        corners = np.unique(shapely.get_coordinates(interior) @ [1, 1j])
        corners = corners[np.argsort(np.abs(corners - last) + np.abs(corners - goal))]
        for most in (0, MAX_CORNERS // 4, MAX_CORNERS):
            stops = np.r_[goal, last, corners[:most][np.abs(corners[:most] - last) > 1e-6]]
            lengths = _sight_lines(stops, self._building.segments[self._floor])
            to_goal = lengths[0]
            for _ in stops:  # Bellman-Ford
                to_goal = (lengths + to_goal).min(axis=1)
            lengths[1, 1] = np.inf
            if np.isfinite(to_goal[1]):
                return complex(stops[(lengths[1] + to_goal).argmin()])
        return goal  # no way leads there, so the earlier fixes were wrong


def _geometric_median(points: Complexes) -> complex:
    """The point of least expected error, by Weiszfeld's method. A mean would lie between rivals."""
    centre = points.mean()
    for _ in range(MEDIAN_ROUNDS):
        pull = 1 / (np.abs(points - centre) + 0.2)
        centre = (pull * points).sum() / pull.sum()
    return complex(centre)


def _sight_lines(stops: Complexes, segments: Floats) -> Floats:
    """(N, N) distances between the stops, infinite for those that a wall parts."""
    places = np.column_stack([stops.real, stops.imag])
    hidden = np.array([obstacles(segments, place, places).any(axis=1) for place in places])
    return np.where(hidden | hidden.T, np.inf, np.abs(stops - stops[:, None]))
