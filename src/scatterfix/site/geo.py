"""From the floor plan to WGS 84, by the site's control points.

The plan is in true metres, so it is only turned and moved, never stretched: a map pin that is a
metre off then costs a metre, and does not distort the rest. The ground is taken as flat, which is
good to a few centimetres within 500 m of the control points, away from the poles.
"""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scatterfix.errors import InputError
from scatterfix.site.model import ControlPoint, Site

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
# Pins set on an aerial photograph are a few metres off. A worse fit is a mistake in the file.
_MISFIT_M = 3.0
_MISFIT_SHARE = 0.1  # of the points' reach from their centre, on top of that
_LEAST_REACH_M = 0.25  # closer points give no direction


@dataclass(frozen=True)
class Georeference:
    """Places are complex numbers: x + iy on the plan, east + i north on the ground."""

    centre: complex  # of the control points, on the plan
    latitude: float  # of that centre
    longitude: float
    turn: complex  # the rotation from plan to ground, of length 1

    def to_wgs84(self, x: float, y: float) -> tuple[float, float]:
        """Latitude and longitude in degrees, to a millimetre."""
        ground = (complex(x, y) - self.centre) * self.turn
        east_m, north_m = _metres_per_degree(self.latitude)
        longitude = _wrapped(self.longitude + ground.real / east_m)
        return round(self.latitude + ground.imag / north_m, 8), round(longitude, 8)

    def course_deg(self, heading_deg: float) -> float:
        """A heading on the plan (anticlockwise from +x) as a course (clockwise from north)."""
        return round(90 - heading_deg - math.degrees(cmath.phase(self.turn)), 1) % 360


def georeference(site: Site) -> Georeference | None:
    """The site's place on Earth, or None if it has no control points."""
    return _fit(tuple(site.control_points)) if site.control_points else None


@lru_cache(maxsize=4)
def _fit(points: tuple[ControlPoint, ...]) -> Georeference:
    plan = np.array([complex(point.x, point.y) for point in points])
    latitudes = np.array([point.latitude for point in points])
    eastings = np.array([_wrapped(point.longitude - points[0].longitude) for point in points])
    latitude = float(latitudes.mean())
    east_m, north_m = _metres_per_degree(latitude)
    ground = (eastings - eastings.mean()) * east_m + 1j * (latitudes - latitude) * north_m
    centre = complex(plan.mean())
    plan -= centre

    reach_m = np.abs(plan).max()
    if min(reach_m, np.abs(ground).max()) < _LEAST_REACH_M:
        raise InputError(
            "control_points: one place does not tell which way the plan faces. "
            "Give two or more, far apart."
        )
    turn = cmath.rect(1, cmath.phase(np.vdot(plan, ground)))  # least squares
    misfit_m = np.abs(plan * turn - ground).max()
    if misfit_m > _MISFIT_M + _MISFIT_SHARE * reach_m:
        raise InputError(
            f"control_points: the best fit to the plan leaves a point {misfit_m:.1f} m off. "
            "Check that latitude and longitude are not swapped, that x and y are in metres, "
            "and that y points up the plan when x points right."
        )
    return Georeference(centre, latitude, points[0].longitude + float(eastings.mean()), turn)


def _metres_per_degree(latitude: float) -> tuple[float, float]:
    """Eastwards and northwards, from the ellipsoid's two radii of curvature."""
    phi = math.radians(latitude)
    w_squared = 1 - _ECCENTRICITY_SQUARED * math.sin(phi) ** 2
    across_m = _EQUATOR_RADIUS_M / math.sqrt(w_squared)
    along_m = across_m * (1 - _ECCENTRICITY_SQUARED) / w_squared
    return math.radians(across_m * math.cos(phi)), math.radians(along_m)


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
