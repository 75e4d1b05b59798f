"""What can be wrong with a site whose values are each fine alone. `problems` runs every check."""

from collections.abc import Iterator

from scatterfix.errors import InputError
from scatterfix.site.checks.building import building_problems
from scatterfix.site.checks.frequencies import carrier_problems, shift_problems
from scatterfix.site.checks.problem import Place, Problem, area_place, repeats
from scatterfix.site.checks.scale import scale_problems, scale_warning
from scatterfix.site.checks.shapes import area_problems, size_problems, wall_and_zone_problems
from scatterfix.site.geo import georeference
from scatterfix.site.model import Site

__all__ = ["Place", "Problem", "problems", "scale_warning"]


def problems(site: Site) -> Iterator[Problem]:
    """The site's problems. Use only the first, as each check relies on those before it."""
    yield from size_problems(site)
    yield from scale_problems(site)
    for number, floor in enumerate(site.all_floors):
        yield from area_problems(area_place(site, number), floor)
    yield from building_problems(site)
    yield from repeats("anchors", "id", [anchor.id for anchor in site.anchors])
    yield from carrier_problems(site)
    yield from shift_problems(site)
    yield from wall_and_zone_problems(site)
    yield from _control_points(site)


def _control_points(site: Site) -> Iterator[Problem]:
    try:
        georeference(site)
    except InputError as error:
        yield Problem(("control_points", 0), str(error).removeprefix("control_points: "))
