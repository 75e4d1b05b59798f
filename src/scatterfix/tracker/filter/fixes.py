"""From a posterior to a fix: a point that follows the floor plan, and a radius round it."""

import cmath
import math

import numpy as np
import shapely

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.filter.posterior import Posterior
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.geometry.walls import nearest_in, obstacles
from scatterfix.tracker.types import Fix, Status

REST_M_S = 0.05  # slower than this, there is no heading to speak of
BROKEN_S = 3.0  # after so long without a fix, the next may be anywhere
BIAS = 0.018  # of the anchors' spacing, what no walk averages away: echoes, and errors of survey
RADIUS_PER_SPREAD = 2.45  # of a round Gaussian that holds 95%
RESTING_SPREADS, SETTLING_SPREADS = 2.5, 0.7  # how far a fix may lie from the centre
MAX_CORNERS = 40  # that a detour may choose from
LEAST_YAW_RAD = 0.01  # the noise of the odometry's own yaw
ANY_YAW_RAD2 = math.pi**2 / 3  # the variance of an angle that could be anything


class Locator:
    """Makes the fixes of one track, in order, so that no wall lies between two of them."""

    def __init__(self, building: Building, radius_scale: float, settling: int = 0) -> None:
        """The first `settling` fixes are damped, until it is known whether the receiver rests."""
        self._settling = settling
        self._building, self._radius_scale = building, radius_scale
        self._last: complex | None = None
        self._floor = self._rested = 0
        self._t = -math.inf

    def fix(self, t: float, posterior: Posterior, still: bool, least_radius_m: float = 0.0) -> Fix:
        """At rest, the fix is the mean of the centres since the receiver stopped."""
        building, goal = self._building, posterior.centre
        if posterior.floor != self._floor or t - self._t > BROKEN_S:
            self._last, self._rested = None, 0
        self._t = t
        self._rested = self._rested + 1 if still else 0
        self._settling -= 1
        if (still or self._settling > 0) and self._last is not None:
            # A slow walk can pass for rest, so the fix stays among the points.
            spread_m, apart_m = posterior.points.std(), abs(goal - self._last) + 1e-9
            slack_m = spread_m * (RESTING_SPREADS if still else SETTLING_SPREADS)
            share = max(1 / (self._rested + 8), 1 - slack_m / apart_m)
            goal = self._last + share * (goal - self._last)
        self._floor = posterior.floor
        point = self._last = self._toward(goal)

        error = self._radius_scale * (posterior.points - point)
        spacing_m = building.spacing_m(self._floor, np.array([point.real, point.imag]))
        bias_m = max(BIAS * spacing_m, least_radius_m / RADIUS_PER_SPREAD)
        rank = int(0.95 * (len(error) - 1))
        radius_m = math.hypot(np.partition(np.abs(error), rank)[rank], RADIUS_PER_SPREAD * bias_m)
        errors, yaw_deg = np.array([error.real, error.imag, np.zeros(len(error))]), None
        if posterior.yaws_rad is not None:
            yaw_rad = float(posterior.yaws_rad.mean())
            errors[2] = self._radius_scale * (posterior.yaws_rad - yaw_rad)
            yaw_deg = math.degrees(yaw_rad) % 360
        covariance = errors @ errors.T / len(error)
        yaw_rad2 = ANY_YAW_RAD2 if yaw_deg is None else LEAST_YAW_RAD**2
        covariance += np.diag([bias_m**2, bias_m**2, yaw_rad2])
        velocity = 0j if still else posterior.velocity
        place = point + complex(*building.origin)
        return Fix(
            t, Status.TRACKING, place.real, place.imag, radius_m, abs(velocity),
            math.degrees(cmath.phase(velocity)) % 360 if abs(velocity) > REST_M_S else None,
            floor=building.plans[self._floor].name,
            yaw_deg=yaw_deg, covariance=tuple(covariance.ravel().tolist()),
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


def _sight_lines(stops: Complexes, segments: Floats) -> Floats:
    """(N, N) distances between the stops, infinite for those that a wall parts."""
    places = np.column_stack([stops.real, stops.imag])
    hidden = np.array([obstacles(segments, place, places).any(axis=1) for place in places])
    return np.where(hidden | hidden.T, np.inf, np.abs(stops - stops[:, None]))
