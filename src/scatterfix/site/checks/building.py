"""Floors and stairs that do not make a building, and entries on floors that are not there."""

from collections.abc import Iterator
from itertools import combinations

import shapely

from scatterfix.site.checks.problem import Problem, entries_on_floors, repeats
from scatterfix.site.checks.shapes import NOOK_M2, ring_problems
from scatterfix.site.model import Floor, Site, Transmitter
from scatterfix.text import quoted

_LEAST_STOREY_M = 1.0  # floors that lie over each other are at least this far apart


def building_problems(site: Site) -> Iterator[Problem]:
    yield from _floors(site)
    yield from _floor_names(site)
    yield from _stairs(site)


def _floors(site: Site) -> Iterator[Problem]:
    if site.floors and not isinstance(site.area, Floor):
        yield Problem(("area",), "[[floors]] stand in place of [area]. Make it a floor too.")
    for i, floor in enumerate(site.floors):
        if floor.name is None:
            yield Problem(("floors", i), 'name is missing. Add one, as in name = "ground".')
    yield from repeats("floors", "name", [str(floor.name) for floor in site.floors])
    for (_, one), (i, other) in combinations(enumerate(site.floors), 2):
        if abs(one.elevation_m - other.elevation_m) < _LEAST_STOREY_M:
            shared = shapely.Polygon(one.outline) & shapely.Polygon(other.outline)
            if shared.area > NOOK_M2:
                yield Problem(
                    ("floors", i, "elevation_m"),
                    f"it overlaps {quoted(str(one.name))} at nearly the same level. Give each "
                    "floor its elevation_m, such as 3.2 for the one above the ground floor.",
                )


def _floor_names(site: Site) -> Iterator[Problem]:
    """Each entry is on a floor that there is. Only a transmitter need not say which."""
    names = [floor.name for floor in site.floors]
    choice = f"Choose from {', '.join(quoted(str(name)) for name in names)}."
    for place, entry in entries_on_floors(site):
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


def _stairs(site: Site) -> Iterator[Problem]:
    areas = {floor.name: floor.polygon() for floor in site.floors}
    for i, stairs in enumerate(site.stairs):
        yield from ring_problems(("stairs", i, "outline"), stairs.outline)
        if len(set(stairs.floors)) < len(stairs.floors):
            yield Problem(("stairs", i, "floors"), "a floor is named twice. Name each once.")
        for name in stairs.floors:
            if not shapely.Polygon(stairs.outline).intersects(areas[name]):
                yield Problem(
                    ("stairs", i, "outline"),
                    f"it is wholly outside the floor {quoted(name)}. Move it, or widen that "
                    "floor's outline: all floors share one x and y.",
                )
