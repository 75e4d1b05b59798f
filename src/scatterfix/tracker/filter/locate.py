"""From a posterior to a fix: a point that follows the floor plan, and a radius round it."""

import math

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from scatterfix.arrays import Floats
from scatterfix.jit import kernel
from scatterfix.tracker.filter.survivors import Survivors
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.geometry.walls import blocker, nearest_in
from scatterfix.tracker.types import Fix, Status

REST_M_S = 0.05  # slower than this, there is no heading to speak of
MAX_CORNERS = 40  # that a detour may choose from
MEDIAN_ROUNDS = 4

# Points that sample a standard Gaussian evenly: a sunflower spiral.
_SPIRAL = np.arange(24)
_SAMPLES = np.sqrt(-2 * np.log(1 - (_SPIRAL + 0.5) / len(_SPIRAL))) * np.exp(2.39996j * _SPIRAL)


class Locator:
    """Makes the fixes of one track, in order, so that no wall lies between two of them."""

    def __init__(self, floor: Floor, radius_scale: float) -> None:
        self._floor, self._radius_scale = floor, radius_scale
        self._corners = np.unique(shapely.get_coordinates(floor.interior), axis=0)
        self._last: Floats | None = None

    def forget(self) -> None:
        """The track is broken, so the next fix may be anywhere."""
        self._last = None

    def fix(
        self, t: float, posterior: Survivors, velocity: Floats, goal: Floats | None = None
    ) -> Fix:
        """`posterior` is over position alone. The fix is at its centre, or else at `goal`."""
        samples, weight = _samples(posterior)
        point = self._last = self._toward(_median(samples, weight) if goal is None else goal)

        distance = np.abs(samples - complex(*point))
        order = np.argsort(distance)
        mass = weight[order].cumsum()
        radius_m = self._radius_scale * distance[order[np.searchsorted(mass, 0.95 * mass[-1])]]
        speed = math.hypot(*velocity)
        heading = math.degrees(math.atan2(velocity[1], velocity[0])) % 360
        x, y = point.tolist()
        return Fix(
            t, Status.TRACKING, x, y, float(radius_m), speed, heading if speed > REST_M_S else None
        )

    def _toward(self, goal: Floats) -> Floats:
        """The goal if it can be walked to in a line, and else the first corner on the way."""
        floor, last = self._floor, self._last
        if not shapely.contains_xy(floor.interior, *goal):
            goal = nearest_in(floor.interior, goal[None])[0]
        if last is None or blocker(floor.segments, last[0], last[1], goal[0], goal[1]) < 0:
            return goal
        detour_m = sum(np.linalg.norm(self._corners - end, axis=1) for end in (last, goal))
        for most in (MAX_CORNERS // 4, MAX_CORNERS, 4 * MAX_CORNERS):
            stops = np.vstack([goal, last, self._corners[np.argsort(detour_m)[:most]]])
            lengths = _sight_lines(stops, floor.walls_near(stops))
            before = dijkstra(lengths, indices=0, return_predecessors=True)[1]
            if before[1] >= 0:
                return np.asarray(stops[before[1]])
        return goal  # no way leads there, so the earlier fixes were wrong


def centre_of(posterior: Survivors) -> Floats:
    return _median(*_samples(posterior))


def _samples(posterior: Survivors) -> tuple[Floats, Floats]:
    """Each survivor's samples as x + jy, by its covariance's Cholesky factor, and their weights."""
    mean, cov = posterior.mean, posterior.cov
    a = np.sqrt(np.maximum(cov[:, 0, 0], 1e-8))
    b = cov[:, 0, 1] / a
    c = np.sqrt(np.maximum(cov[:, 1, 1] - b * b, 0))
    spread = np.outer(a + 1j * b, _SAMPLES.real) + np.outer(1j * c, _SAMPLES.imag)
    samples = spread + (mean[:, :1] + 1j * mean[:, 1:])
    return samples.ravel(), np.repeat(posterior.weight, len(_SAMPLES))


def _median(samples: Floats, weight: Floats) -> Floats:
    """The point of least expected error, by Weiszfeld's method. A mean would lie between rivals."""
    centre = complex(weight @ samples / weight.sum())
    for _ in range(MEDIAN_ROUNDS):
        pull = weight / (np.abs(samples - centre) + 0.1)
        centre = complex(pull @ samples / pull.sum())
    return np.array([centre.real, centre.imag])


@kernel
def _sight_lines(stops: Floats, segments: Floats) -> Floats:
    """(N, N) distances between the stops that see each other, and 0 for those that do not."""
    lengths = np.zeros((len(stops), len(stops)))
    for i in range(len(stops)):
        for j in range(i):
            x0, y0, x1, y1 = stops[i, 0], stops[i, 1], stops[j, 0], stops[j, 1]
            length = math.hypot(x1 - x0, y1 - y0)
            if length > 1e-6 and blocker(segments, x0, y0, x1, y1) < 0:
                lengths[i, j] = lengths[j, i] = length
    return lengths
