"""What can be wrong with a site whose values are each fine alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import shapely

from scatterfix.errors import InputError
from scatterfix.site.geo import georeference
from scatterfix.site.model import WINDOW_S, Area, Point, Site
from scatterfix.text import quoted

Place = tuple[str | int, ...]  # keys and indices, from the top of the file

MAX_EXTENT_M = 2000  # of the outline; and how far outside it anything may lie
MAX_CORNERS_IN_ALL = 50_000
_HOLE_OVERHANG_M = 0.05  # a desk drawn against a wall may overlap it by this much
_CUT_OFF_M2 = 0.5  # a nook this small that holes close off is simply left out
_LEAST_SHIFT_BINS = 0.5  # of 1 / window_s; closer tones cannot be unmixed
_CLEAR_SHARE = 0.05  # of the smallest shift; enough, because small shifts get a longer window


class Problem(NamedTuple):
    place: Place
    text: str  # the cause and the fix


def problems(site: Site) -> Iterator[Problem]:
    """Take only the first: each check counts on those before it."""
    lines = [site.area.outline, *site.area.holes, *(zone.outline for zone in site.zones)]
    if sum(map(len, lines + [wall.points for wall in site.walls])) > MAX_CORNERS_IN_ALL:
        yield Problem((), f"the plan has over {MAX_CORNERS_IN_ALL:,} corners. Simplify it.")
    yield from _area(site.area)
    yield from _repeats("anchors", "id", [anchor.id for anchor in site.anchors])
    yield from _shifts(site)
    yield from _far_away(site)
    for i, wall in enumerate(site.walls):
        if len(set(wall.points)) < 2:
            yield Problem(("walls", i, "points"), "the wall has no length. Move one end.")
    yield from _repeats("zones", "name", [zone.name for zone in site.zones])
    for i, zone in enumerate(site.zones):
        yield from _ring(("zones", i, "outline"), zone.outline)
        if not shapely.Polygon(zone.outline).intersects(shapely.Polygon(site.area.outline)):
            yield Problem(("zones", i, "outline"), "it is wholly outside the area. Move it in.")
    yield from _control_points(site)


def _ring(place: Place, corners: list[Point]) -> Iterator[Problem]:
    polygon = shapely.Polygon(corners)
    if polygon.convex_hull.area < 1e-9:
        yield Problem(place, "the corners lie on one line. Make them enclose an area.")
    if not polygon.is_valid:
        found = re.search(r"\[(\S+) (\S+)\]", str(shapely.is_valid_reason(polygon)))
        where = f" at [{float(found[1]):g}, {float(found[2]):g}]" if found else ""
        yield Problem(place, f"it crosses itself{where}. List the corners in order round the edge.")


def _area(area: Area) -> Iterator[Problem]:
    yield from _ring(("area", "outline"), area.outline)
    outline = shapely.Polygon(area.outline)
    left, bottom, right, top = outline.bounds
    if max(right - left, top - bottom) > MAX_EXTENT_M:
        yield Problem(
            ("area", "outline"),
            f"it spans {right - left:g} by {top - bottom:g} m, and the limit is {MAX_EXTENT_M} m. "
            "Check that it is in metres, or split the site.",
        )
    allowed = outline.buffer(_HOLE_OVERHANG_M)
    shapely.prepare(allowed)
    for i, hole in enumerate(area.holes):
        yield from _ring(("area", "holes", i), hole)
        if not allowed.covers(shapely.Polygon(hole)):
            yield Problem(("area", "holes", i), "the hole reaches outside the outline. Move it in.")
    free = outline.difference(shapely.union_all([shapely.Polygon(hole) for hole in area.holes]))
    if free.is_empty:
        yield Problem(("area", "holes"), "they cover the whole outline. Leave room to walk.")
    if free.area - area.polygon().area > _CUT_OFF_M2:
        yield Problem(("area", "holes"), "they cut the area in parts. Leave a way between them.")


def _repeats(section: str, key: str, names: Sequence[str]) -> Iterator[Problem]:
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        if first.setdefault(name, i) != i:
            yield Problem(
                (section, i, key),
                f"duplicate {key}: entry {first[name] + 1} is {quoted(name)} too. "
                f"Give each its own {key}.",
            )


def _shifts(site: Site) -> Iterator[Problem]:
    shifts = sorted((a.shift_hz, i) for i, a in enumerate(site.anchors) if a.shift_hz is not None)
    window_s = site.radio.window_s if site.radio else WINDOW_S
    for (low_hz, one), (high_hz, other) in pairwise(shifts):
        place = "anchors", max(one, other), "shift_hz"
        rival = quoted(site.anchors[min(one, other)].id)
        if low_hz == high_hz:
            yield Problem(
                place, f"duplicate shift: {rival} has {low_hz:g} Hz too. Give each its own shift."
            )
        least_hz = min(_LEAST_SHIFT_BINS / window_s, _CLEAR_SHARE * shifts[0][0])
        if high_hz - low_hz < least_hz:
            yield Problem(
                place,
                f"the shift is only {high_hz - low_hz:g} Hz from that of {rival}, too close to "
                f"tell apart. Keep shifts at least {least_hz:.3g} Hz apart, or lengthen window_s. "
                "`scatterfix plan` suggests good ones.",
            )


def _far_away(site: Site) -> Iterator[Problem]:
    outline = shapely.Polygon(site.area.outline)
    shapes: list[tuple[Place, shapely.Geometry]] = [
        *((("anchors", i), shapely.Point(a.x, a.y)) for i, a in enumerate(site.anchors)),
        *((("walls", i), shapely.MultiPoint(wall.points)) for i, wall in enumerate(site.walls)),
    ]
    for place, shape in shapes:
        distance_m = shapely.distance(outline.envelope, shapely.get_parts(shape)).max()
        if distance_m > MAX_EXTENT_M:
            yield Problem(
                place, f"it is {distance_m:,.0f} m outside the area. Check that it is in metres."
            )


def _control_points(site: Site) -> Iterator[Problem]:
    try:
        georeference(site)
    except InputError as error:
        yield Problem(("control_points", 0), str(error).removeprefix("control_points: "))
