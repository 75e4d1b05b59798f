"""Outlines, holes, walls and zones that make no usable shape."""

import re
from collections.abc import Iterator

import numpy as np
import shapely

from scatterfix.site.checks.problem import Place, Problem, repeats
from scatterfix.site.model import Area, Point, Site

MAX_CORNERS_IN_ALL = 50_000
MAX_CROSSINGS = 50_000  # of holes' edges, each of which becomes a corner of the area
NOOK_M2 = 0.5  # a nook this small that holes close off is simply left out
_HOLE_OVERHANG_M = 0.05  # a desk drawn against a wall may overlap it by this much


def size_problems(site: Site) -> Iterator[Problem]:
    """A plan with so much detail that even checking it would take too long."""
    lines = [ring for floor in site.all_floors for ring in (floor.outline, *floor.holes)]
    lines += [each.outline for each in site.zones] + [each.outline for each in site.stairs]
    if sum(map(len, lines + [wall.points for wall in site.walls])) > MAX_CORNERS_IN_ALL:
        yield Problem((), f"the plan has over {MAX_CORNERS_IN_ALL:,} corners. Simplify it.")
    if any(_cross_too_often(floor.holes) for floor in site.all_floors):
        yield Problem((), f"the holes cross over {MAX_CROSSINGS:,} times. Merge or simplify them.")


def _cross_too_often(rings: list[list[Point]]) -> bool:
    if len(rings) < 2:
        return False
    ends = np.vstack([np.stack([ring, np.roll(ring, 1, axis=0)], axis=1) for ring in rings])
    edges = np.asarray(shapely.linestrings(ends))
    tree, crossings = shapely.STRtree(edges), 0
    for start in range(0, len(edges), 16):  # a few at a time, to stop at the limit
        crossings += tree.query(edges[start : start + 16], predicate="crosses").shape[1]
        if crossings > 2 * MAX_CROSSINGS:  # each is counted from both its edges
            return True
    return False


def ring_problems(place: Place, corners: list[Point]) -> Iterator[Problem]:
    polygon = shapely.Polygon(corners)
    if polygon.convex_hull.area < 1e-9:
        yield Problem(place, "the corners lie on one line. Make them enclose an area.")
    if not polygon.is_valid:
        found = re.search(r"\[(\S+) (\S+)\]", str(shapely.is_valid_reason(polygon)))
        where = f" at [{float(found[1]):g}, {float(found[2]):g}]" if found else ""
        yield Problem(place, f"it crosses itself{where}. List the corners in order round the edge.")


def area_problems(place: Place, area: Area) -> Iterator[Problem]:
    yield from ring_problems((*place, "outline"), area.outline)
    outline = shapely.Polygon(area.outline)
    allowed = outline.buffer(_HOLE_OVERHANG_M)
    shapely.prepare(allowed)
    for i, hole in enumerate(area.holes):
        yield from ring_problems((*place, "holes", i), hole)
        if not allowed.covers(shapely.Polygon(hole)):
            yield Problem((*place, "holes", i), "the hole reaches outside the outline. Move it in.")
    free = outline.difference(shapely.union_all([shapely.Polygon(hole) for hole in area.holes]))
    if free.is_empty:
        yield Problem((*place, "holes"), "they cover the whole outline. Leave room to walk.")
    if free.area - area.polygon().area > NOOK_M2:
        yield Problem((*place, "holes"), "they cut the area in parts. Leave a way between them.")


def wall_and_zone_problems(site: Site) -> Iterator[Problem]:
    for i, wall in enumerate(site.walls):
        if len(set(wall.points)) < 2:
            yield Problem(("walls", i, "points"), "the wall has no length. Move one end.")
    yield from repeats("zones", "name", [zone.name for zone in site.zones])
    outlines = [shapely.Polygon(floor.outline) for floor in site.all_floors]
    for i, zone in enumerate(site.zones):
        yield from ring_problems(("zones", i, "outline"), zone.outline)
        if not shapely.Polygon(zone.outline).intersects(outlines[site.floor_number(zone.floor)]):
            yield Problem(("zones", i, "outline"), "it is wholly outside the area. Move it in.")
