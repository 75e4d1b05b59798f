"""What can be wrong with a site whose values are each fine alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import shapely

from scatterfix.errors import InputError
from scatterfix.site.geo import georeference
from scatterfix.site.model import WINDOW_S, Area, Floor, Point, Site, Transmitter
from scatterfix.site.shared_shifts import LEAST_APART_M, sharing_pairs
from scatterfix.text import quoted

Place = tuple[str | int, ...]  # keys and indices, from the top of the file

MAX_EXTENT_M = 2000  # of the outline; and how far outside it anything may lie
MAX_CORNERS_IN_ALL = 50_000
_HOLE_OVERHANG_M = 0.05  # a desk drawn against a wall may overlap it by this much
_CUT_OFF_M2 = 0.5  # a nook this small that holes close off is simply left out
_LEAST_STOREY_M = 1.0  # floors that lie over each other are at least this far apart
_LEAST_SHIFT_BINS = 0.5  # of 1 / window_s; closer tones cannot be unmixed
_CLEAR_SHARE = 0.05  # of the smallest shift; enough, because small shifts get a longer window


class Problem(NamedTuple):
    place: Place
    text: str  # the cause and the fix


def problems(site: Site) -> Iterator[Problem]:
    """Take only the first: each check counts on those before it."""
    floors = site.all_floors
    lines = [ring for floor in floors for ring in (floor.outline, *floor.holes)]
    lines += [each.outline for each in site.zones] + [each.outline for each in site.stairs]
    if sum(map(len, lines + [wall.points for wall in site.walls])) > MAX_CORNERS_IN_ALL:
        yield Problem((), f"the plan has over {MAX_CORNERS_IN_ALL:,} corners. Simplify it.")
    for i, floor in enumerate(floors):
        yield from _area(("floors", i) if site.floors else ("area",), floor)
    yield from _floors(site)
    yield from _floor_names(site)
    yield from _stairs(site)
    yield from _repeats("anchors", "id", [anchor.id for anchor in site.anchors])
    yield from _carriers(site)
    yield from _shifts(site)
    yield from _far_away(site)
    for i, wall in enumerate(site.walls):
        if len(set(wall.points)) < 2:
            yield Problem(("walls", i, "points"), "the wall has no length. Move one end.")
    yield from _repeats("zones", "name", [zone.name for zone in site.zones])
    outlines = [shapely.Polygon(floor.outline) for floor in floors]
    for i, zone in enumerate(site.zones):
        yield from _ring(("zones", i, "outline"), zone.outline)
        if not shapely.Polygon(zone.outline).intersects(outlines[site.floor_number(zone.floor)]):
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


def _area(place: Place, area: Area) -> Iterator[Problem]:
    yield from _ring((*place, "outline"), area.outline)
    outline = shapely.Polygon(area.outline)
    left, bottom, right, top = outline.bounds
    if max(right - left, top - bottom) > MAX_EXTENT_M:
        yield Problem(
            (*place, "outline"),
            f"it spans {right - left:g} by {top - bottom:g} m, and the limit is {MAX_EXTENT_M} m. "
            "Check that it is in metres, or split the site.",
        )
    allowed = outline.buffer(_HOLE_OVERHANG_M)
    shapely.prepare(allowed)
    for i, hole in enumerate(area.holes):
        yield from _ring((*place, "holes", i), hole)
        if not allowed.covers(shapely.Polygon(hole)):
            yield Problem((*place, "holes", i), "the hole reaches outside the outline. Move it in.")
    free = outline.difference(shapely.union_all([shapely.Polygon(hole) for hole in area.holes]))
    if free.is_empty:
        yield Problem((*place, "holes"), "they cover the whole outline. Leave room to walk.")
    if free.area - area.polygon().area > _CUT_OFF_M2:
        yield Problem((*place, "holes"), "they cut the area in parts. Leave a way between them.")


def _floors(site: Site) -> Iterator[Problem]:
    if site.floors and not isinstance(site.area, Floor):
        yield Problem(("area",), "[[floors]] stand in place of [area]. Make it a floor too.")
    for i, floor in enumerate(site.floors):
        if floor.name is None:
            yield Problem(("floors", i), 'name is missing. Add one, as in name = "ground".')
    yield from _repeats("floors", "name", [str(floor.name) for floor in site.floors])
    for (_, one), (i, other) in combinations(enumerate(site.floors), 2):
        if abs(one.elevation_m - other.elevation_m) < _LEAST_STOREY_M:
            shared = shapely.Polygon(one.outline) & shapely.Polygon(other.outline)
            if shared.area > _CUT_OFF_M2:
                yield Problem(
                    ("floors", i, "elevation_m"),
                    f"it overlaps {quoted(str(one.name))} at nearly the same level. Give each "
                    "floor its elevation_m, such as 3.2 for the one above the ground floor.",
                )


def _floor_names(site: Site) -> Iterator[Problem]:
    """Each entry is on a floor that there is. Only a transmitter need not say which."""
    names = [floor.name for floor in site.floors]
    choice = f"Choose from {', '.join(quoted(str(name)) for name in names)}."
    for place, entry in _entries_on_floors(site):
        if entry.floor is None and len(names) > 1 and not isinstance(entry, Transmitter):
            yield Problem(place, f"floor is missing. Add `floor = ...`. {choice}")
        if entry.floor is not None and entry.floor not in names:
            fix = choice if names else "Leave the key out, or list [[floors]] in place of [area]."
            yield Problem((*place, "floor"), f"there is no floor {quoted(entry.floor)}. {fix}")
    for i, stairs in enumerate(site.stairs):
        for name in stairs.floors:
            if name not in names:
                fix = choice if names else "List [[floors]] in place of [area]."
                yield Problem(("stairs", i, "floors"), f"there is no floor {quoted(name)}. {fix}")
    pictured = [site.floor_number(image.floor) for image in site.all_images]
    if len(set(pictured)) < len(pictured):
        yield Problem(("images", 0), "a floor has two pictures. Keep one for each floor.")


def _entries_on_floors(site: Site) -> Iterator[tuple[Place, Any]]:
    for table in "anchors", "walls", "zones", "transmitters", "images":
        yield from (((table, i), entry) for i, entry in enumerate(getattr(site, table)))
    for table in "transmitter", "image":
        if entry := getattr(site, table):
            yield (table,), entry


def _stairs(site: Site) -> Iterator[Problem]:
    areas = {floor.name: floor.polygon() for floor in site.floors}
    for i, stairs in enumerate(site.stairs):
        yield from _ring(("stairs", i, "outline"), stairs.outline)
        if len(set(stairs.floors)) < len(stairs.floors):
            yield Problem(("stairs", i, "floors"), "a floor is named twice. Name each once.")
        for name in stairs.floors:
            if not shapely.Polygon(stairs.outline).intersects(areas[name]):
                yield Problem(
                    ("stairs", i, "outline"),
                    f"it is wholly outside the floor {quoted(name)}. Move it, or widen that "
                    "floor's outline: all floors share one x and y.",
                )


def _carriers(site: Site) -> Iterator[Problem]:
    carriers = site.radio.carriers_hz if site.radio else ()
    if len(set(carriers)) < len(carriers):
        yield Problem(("radio", "other_carriers_hz"), "a carrier is given twice. Give each once.")
    for place, entry in _entries_on_floors(site):
        if isinstance(entry, Transmitter) and entry.carrier_hz not in (None, *carriers):
            yield Problem(
                (*place, "carrier_hz"),
                "[radio] does not list this carrier. Add it to other_carriers_hz there.",
            )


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
    for one, other, apart_m in sharing_pairs(site):
        if apart_m < LEAST_APART_M:
            yield Problem(
                ("anchors", other, "shift_hz"),
                f"duplicate shift: {quoted(site.anchors[one].id)} has "
                f"{site.anchors[one].shift_hz:g} Hz too. Give each its own shift: only anchors "
                f"{LEAST_APART_M} m or more apart may share one.",
            )
    window_s = site.radio.window_s if site.radio else WINDOW_S
    for (low_hz, one), (high_hz, other) in pairwise(shifts):
        place = "anchors", max(one, other), "shift_hz"
        rival = quoted(site.anchors[min(one, other)].id)
        least_hz = min(_LEAST_SHIFT_BINS / window_s, _CLEAR_SHARE * shifts[0][0])
        if 0 < high_hz - low_hz < least_hz:
            yield Problem(
                place,
                f"the shift is only {high_hz - low_hz:g} Hz from that of {rival}, too close to "
                f"tell apart. Keep shifts at least {least_hz:.3g} Hz apart, or lengthen window_s. "
                "`scatterfix plan` suggests good ones.",
            )


def _far_away(site: Site) -> Iterator[Problem]:
    outline = shapely.MultiPoint([xy for floor in site.all_floors for xy in floor.outline])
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
