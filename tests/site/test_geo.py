import math

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.site.geo import georeference
from scatterfix.site.model import ControlPoint
from tests.service.integrations.places import SITE


def earth_centred(latitude, longitude):
    phi, lam = math.radians(latitude), math.radians(longitude)
    a, b = 6_378_137.0, 6_356_752.314_245
    reduced = math.atan(b / a * math.tan(phi))
    ring = a * math.cos(reduced)
    return np.array([ring * math.cos(lam), ring * math.sin(lam), b * math.sin(reduced)])


def on_plan(origin, place, turn_deg):
    """The exact way: through Earth-centred coordinates onto the tangent plane."""
    phi, lam = map(math.radians, origin)
    east = np.array([-math.sin(lam), math.cos(lam), 0])
    north = np.array(
        [-math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)]
    )
    offset = earth_centred(*place) - earth_centred(*origin)
    point = complex(offset @ east, offset @ north) * np.exp(-1j * math.radians(turn_deg))
    return point.real + 12, point.imag - 7


def fitted(*points):
    points = [ControlPoint(x=x, y=y, latitude=lat, longitude=lon) for x, y, lat, lon in points]
    return georeference(SITE.model_copy(update={"control_points": points}))


@pytest.mark.parametrize("origin", [(60.19, 24.83), (-33.9, -70.6), (0, 0), (-16.8, 179.9999)])
@pytest.mark.parametrize("turn_deg", [0, 37, 200])
def test_positions_agree_with_the_ellipsoid_to_a_centimetre(origin, turn_deg):
    def near(north, east):
        return origin[0] + north, (origin[1] + east + 180) % 360 - 180

    known = [near(0, 0), near(0.0003, 0.0005)]
    earth = fitted(*[(*on_plan(origin, place, turn_deg), *place) for place in known])
    wanted = near(-0.0006, 0.0009)
    found = earth.to_wgs84(*on_plan(origin, wanted, turn_deg))
    assert math.dist(earth_centred(*found), earth_centred(*wanted)) < 0.01
    assert -180 <= found[1] <= 180


def test_a_course_is_clockwise_from_north():
    earth = georeference(SITE)
    assert [earth.course_deg(heading) for heading in (90, 0, 180)] == [90, 180, 0]


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0, 60, 25)],
        [(0, 0, 60, 25), (10, 0, 60, 25)],
        [(0, 0, 25, 60), (55.8, 0, 25.001, 60)],  # swapped
        [(0, 0, 60, 25), (55.8, 0, 60, 25.001), (0, -55.7, 60.0005, 25)],  # mirrored
    ],
)
def test_points_that_cannot_be_right_are_refused(points):
    with pytest.raises(InputError, match="control_points"):
        fitted(*points)
