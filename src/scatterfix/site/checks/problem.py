"""A mistake in a site, with its place in the file."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from scatterfix.site.model import Site
from scatterfix.text import quoted

Place = tuple[str | int, ...]  # keys and indices, from the top of the file


class Problem(NamedTuple):
    place: Place
    text: str  # the cause and the fix


def area_place(site: Site, number: int) -> Place:
    """Where a floor is in the file."""
    return ("floors", number) if site.floors else ("area",)


def entries_on_floors(site: Site) -> Iterator[tuple[Place, Any]]:
    for table in "anchors", "walls", "zones", "transmitters", "images":
        yield from (((table, i), entry) for i, entry in enumerate(getattr(site, table)))
    for table in "transmitter", "image":
        if entry := getattr(site, table):
            yield (table,), entry


def repeats(section: str, key: str, names: Sequence[str]) -> Iterator[Problem]:
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        if first.setdefault(name, i) != i:
            yield Problem(
                (section, i, key),
                f"duplicate {key}: entry {first[name] + 1} is {quoted(name)} too. "
                f"Give each its own {key}.",
            )
