"""Lengths that are not in metres, and sites too large to track in.

What cannot be right is refused. What is only unlikely gets a warning, since a crane does carry its
receiver high up; `units = "m"` in the file says that it is meant.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from scatterfix.site.checks.problem import Place, Problem, area_place
from scatterfix.site.model import Site

MAX_EXTENT_M = 1000  # of all floors together, which is the tracker's limit
MAX_OUTSIDE_M = 2000  # how far outside them an anchor or a wall may lie
_LEAST_EXTENT_M = 0.05  # a building of 1 km spans 0.02 degrees of longitude, or less
_HIGHEST_RECEIVER_M = 2.9  # a receiver 0.9 m up or more is above this, if given in feet
_HIGHEST_ANCHORS_M = 30.0
_HIGHEST_STOREY_M = 8.0
_WIDEST_SPACING_M = 60.0  # from an anchor to the next; tags are not heard half as far
_QUESTION = "Are all lengths in metres?"


def scale_problems(site: Site) -> Iterator[Problem]:
    place = (*area_place(site, 0), "outline")
    corners = np.vstack([floor.outline for floor in site.all_floors])
    width, depth = np.ptp(corners, axis=0)
    spans = f"{'the floors span' if len(site.floors) > 1 else 'it spans'} {width:g} by {depth:g} m"
    if max(width, depth) > MAX_EXTENT_M:
        yield Problem(
            place,
            f"{spans}, and the limit is {MAX_EXTENT_M:,} m a side. {_QUESTION} Convert "
            "centimetres or millimetres, or split the site.",
        )
    if max(width, depth) < _LEAST_EXTENT_M:
        yield Problem(
            place,
            f"{spans}. {_QUESTION} If these are degrees, measure in metres from a corner of the "
            "building, and give latitude and longitude under [[control_points]].",
        )
    yield from _far_outside(site, shapely.MultiPoint(corners).envelope)
    too_high = max(_receiver_m(site), _anchors_m(site)) > _HIGHEST_ANCHORS_M
    if too_high and not site.units and (spacing_m := _spacing_m(site)) > _WIDEST_SPACING_M:
        yield Problem(
            place,
            f"{spans}, with anchors {spacing_m:.0f} m apart and heights to match. {_QUESTION} "
            'If these are centimetres, divide them by 100. If not, put units = "m" at the top.',
        )


def scale_warning(site: Site) -> str | None:
    """Why the lengths may not be in metres, if there is a sign of that."""
    if site.units or not (sign := next(_signs(site), None)):
        return None
    return (
        f"{sign}. {_QUESTION} Convert feet, inches, centimetres or degrees. If they are metres, "
        'put units = "m" at the top of the site file.'
    )


def _signs(site: Site) -> Iterator[str]:
    if (height_m := _receiver_m(site)) > _HIGHEST_RECEIVER_M:
        yield f"The receiver is {height_m:g} m above the floor"
    if (height_m := _anchors_m(site)) > _HIGHEST_ANCHORS_M:
        yield f"The anchors are {height_m:g} m above the floor"
    storeys_m = np.diff(np.unique([floor.elevation_m for floor in site.floors]))
    if len(storeys_m) and storeys_m.min() > _HIGHEST_STOREY_M:
        yield f"The floors are {storeys_m.min():g} m apart"
    if (spacing_m := _spacing_m(site)) > _WIDEST_SPACING_M:
        yield f"The anchors are {spacing_m:.0f} m apart"
    if len(site.anchors) > 1:
        places = np.array([(anchor.x, anchor.y) for anchor in site.anchors])
        if 0 < np.ptp(places, axis=0).max() < _LEAST_EXTENT_M:
            yield f"All anchors are within {_LEAST_EXTENT_M} m of each other"
        corners = np.vstack([floor.outline for floor in site.all_floors])
        outside_m = np.median(np.abs(places - places.clip(corners.min(0), corners.max(0))).max(1))
        if outside_m > np.ptp(corners, axis=0).max():
            yield (
                f"Most anchors are {outside_m:.0f} m or more outside the outline, which must "
                "cover everywhere that a receiver goes"
            )


def _receiver_m(site: Site) -> float:
    return max(floor.receiver_height_m or 0.0 for floor in site.all_floors)


def _anchors_m(site: Site) -> float:
    return float(np.median([anchor.z for anchor in site.anchors if anchor.z is not None] or 0.0))


def _spacing_m(site: Site) -> float:
    """The median distance from an anchor to its nearest neighbour on the plan."""
    points = [shapely.Point(anchor.x, anchor.y) for anchor in site.anchors]
    if len(set(points)) < 2:
        return 0.0
    tree = shapely.STRtree(points)
    _, distances_m = tree.query_nearest(
        points, return_distance=True, exclusive=True, all_matches=False
    )
    return float(np.median(distances_m))


def _far_outside(site: Site, box: shapely.Geometry) -> Iterator[Problem]:
    entries: list[tuple[Place, list[tuple[float, float]]]] = [
        *((("anchors", i), [(anchor.x, anchor.y)]) for i, anchor in enumerate(site.anchors)),
        *((("walls", i), wall.points) for i, wall in enumerate(site.walls)),
    ]
    for place, points in entries:
        if (distance_m := np.max(shapely.distance(box, shapely.points(points)))) > MAX_OUTSIDE_M:
            yield Problem(place, f"it is {distance_m:,.0f} m outside the area. {_QUESTION}")
