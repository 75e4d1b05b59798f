"""Walls as line segments: what they stop, and what they stand between."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel, subroutine
from scatterfix.tracker.types import FloorPlan

THICKEST_M = 0.5  # of a wall that is drawn as a gap in the area
INSET_M = 0.05  # how far inside the area a point is put, so that it lies on no wall
SECTORS = 64  # of the view from a point; a ray is tested only against the segments in its own


def segments_of(plan: FloorPlan) -> Floats:
    """(S, 6): both ends, then how much of a wall and of a hole a ray meets by crossing it.

    A thin gap in the area is a wall. A wide one may be a desk or masonry, and counts as a hole.
    A ray that leaves the area comes back, so each side of a gap counts half.
    """
    area, reach = plan.area, THICKEST_M / 2
    filled = area.buffer(reach, join_style="mitre").buffer(-reach - 1e-3, join_style="mitre")
    kinds = [
        (area.boundary.intersection(filled), (0.5, 0.0)),
        (area.boundary.difference(filled), (0.0, 0.5)),
        *((wall, (1.0, 0.0)) for wall in plan.walls),
    ]
    rows = []
    for lines, kind in kinds:
        points, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
        ends = np.hstack([points[:-1], points[1:]])[line[:-1] == line[1:]]
        rows.append(np.hstack([ends, np.tile(kind, (len(ends), 1))]))
    return np.vstack(rows)


def inset(area: BaseGeometry) -> BaseGeometry:
    inner = area.buffer(-INSET_M, join_style="mitre")
    return area if inner.is_empty else inner


def nearest_in(area: shapely.Geometry, points: Floats) -> Floats:
    """(N, 2) points, each moved to the area if it lies outside."""
    lines = shapely.shortest_line(area, shapely.points(points))
    return shapely.get_coordinates(lines)[::2]


@subroutine
def _crosses(segments: Floats, s: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
    dx, dy, ex, ey = x1 - x0, y1 - y0, bx - ax, by - ay
    apart = (dx * (ay - y0) - dy * (ax - x0) > 0) != (dx * (by - y0) - dy * (bx - x0) > 0)
    sides = (ex * (y0 - ay) - ey * (x0 - ax)) * (ex * (y1 - ay) - ey * (x1 - ax))
    return bool(apart & (sides <= 0))


@subroutine
def _blocker(
    segments: Floats, among: Ints, first: int, last: int, x0: float, y0: float, x1: float, y1: float
) -> int:
    for entry in range(first, last):
        if _crosses(segments, among[entry], x0, y0, x1, y1):
            return int(among[entry])
    return -1


@subroutine
def slide(
    segments: Floats, among: Ints, first: int, last: int, x0: float, y0: float, x1: float, y1: float
) -> tuple[float, float, bool]:
    """Where a move ends if it slides along a wall that it meets, and whether it met one.

    Only the segments `among[first:last]` are tried.
    """
    s = _blocker(segments, among, first, last, x0, y0, x1, y1)
    if s < 0:
        return x1, y1, False
    ex, ey = segments[s, 2] - segments[s, 0], segments[s, 3] - segments[s, 1]
    along = ((x1 - x0) * ex + (y1 - y0) * ey) / (ex * ex + ey * ey)
    x1, y1 = x0 + along * ex, y0 + along * ey
    if _blocker(segments, among, first, last, x0, y0, x1, y1) < 0:
        return x1, y1, True
    return x0, y0, True


def obstacles(segments: Floats, source: Floats, places: Floats) -> Floats:
    """(N, 2): how many walls and holes lie between a (2,) source and each of (N, 2) places."""
    ends = segments[:, :4].reshape(-1, 2, 2) - source
    first, last = np.arctan2(ends[..., 1], ends[..., 0]).T
    turn = (last - first + math.pi) % math.tau - math.pi
    sector_rad = math.tau / SECTORS
    middles = (np.arange(SECTORS)[:, None] + 0.5) * sector_rad - math.pi
    apart = (middles - first - turn / 2 + math.pi) % math.tau - math.pi
    sector, among = np.nonzero(np.abs(apart) <= (np.abs(turn) + sector_rad) / 2 + 1e-6)
    starts = np.searchsorted(sector, np.arange(SECTORS + 1))
    bearing = np.arctan2(places[:, 1] - source[1], places[:, 0] - source[0])
    own = ((bearing + math.pi) / sector_rad).astype(int) % SECTORS
    counts = np.zeros((len(places), 2))
    places = np.ascontiguousarray(places, float)
    _count(segments, starts, among.copy(), own, float(source[0]), float(source[1]), places, counts)
    return counts


@kernel
def _count(
    segments: Floats, starts: Ints, among: Ints, sector: Ints,
    x: float, y: float, places: Floats, counts: Floats,
) -> None:  # fmt: skip
    for i in range(len(places)):
        for entry in range(starts[sector[i]], starts[sector[i] + 1]):
            s = among[entry]
            if _crosses(segments, s, places[i, 0], places[i, 1], x, y):
                counts[i, 0] += segments[s, 4]
                counts[i, 1] += segments[s, 5]
