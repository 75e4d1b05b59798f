"""How far apart anchors are, for deciding whether they may share a shift."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.site.model import Anchor, Site, Transmitter

LEAST_APART_M = 15  # nearer than this, a receiver often hears both about equally
SLAB_M = 10  # what the loss in the slab between two floors counts as, on top of the distance


def separation_points(site: Site, entries: Sequence[Anchor | Transmitter]) -> Floats:
    """(K, 3) their places, with heights stretched so that distances between them count slabs."""
    elevations_m = np.array([floor.elevation_m for floor in site.all_floors])
    heights_m = elevations_m + SLAB_M * np.unique(elevations_m, return_inverse=True)[1]
    points = [(a.x, a.y, heights_m[site.floor_number(a.floor)]) for a in entries]
    return np.reshape(points, (-1, 3))


def sharing_pairs(site: Site) -> Iterator[tuple[int, int, float]]:
    """For each anchor whose shift an earlier one has: the nearest such, itself, and the metres."""
    points = separation_points(site, site.anchors)
    users: dict[float, list[int]] = defaultdict(list)
    for i, anchor in enumerate(site.anchors):
        if anchor.shift_hz is None:
            continue
        if earlier := users[anchor.shift_hz]:
            apart_m = np.linalg.norm(points[earlier] - points[i], axis=1)
            yield earlier[int(apart_m.argmin())], i, float(apart_m.min())
        earlier.append(i)
