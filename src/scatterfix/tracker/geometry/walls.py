"""Walls as line segments: what they stop, and what they stand between."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from scatterfix.arrays import Floats
from scatterfix.jit import kernel
from scatterfix.tracker.types import Layout

THICKEST_M = 0.5  # of a wall that is drawn as a gap in the area
INSET_M = 0.05  # how far inside the area a point is put, so that it lies on no wall


def segments_of(layout: Layout) -> Floats:
    """(S, 6): both ends, then how much of a wall and of a hole a ray meets by crossing it.

    A thin gap in the area is a wall. A wide one may be a desk or masonry, and counts as a hole.
    A ray that leaves the area comes back, so each side of a gap counts half.
    """
    area, reach = layout.area, THICKEST_M / 2
    filled = area.buffer(reach, join_style="mitre").buffer(-reach - 1e-3, join_style="mitre")
    kinds = [
        (area.boundary.intersection(filled), (0.5, 0.0)),
        (area.boundary.difference(filled), (0.0, 0.5)),
        *((wall, (1.0, 0.0)) for wall in layout.walls),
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


def near(segments: Floats, low: Floats, high: Floats) -> Floats:
    """The segments that may touch a box."""
    a, b = segments[:, :2], segments[:, 2:4]
    return segments[((np.maximum(a, b) >= low) & (np.minimum(a, b) <= high)).all(axis=1)]


@kernel
def _crosses(segments: Floats, s: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
    dx, dy, ex, ey = x1 - x0, y1 - y0, bx - ax, by - ay
    apart = (dx * (ay - y0) - dy * (ax - x0) > 0) != (dx * (by - y0) - dy * (bx - x0) > 0)
    sides = (ex * (y0 - ay) - ey * (x0 - ax)) * (ex * (y1 - ay) - ey * (x1 - ax))
    return bool(apart & (sides <= 0))


@kernel
def blocker(segments: Floats, x0: float, y0: float, x1: float, y1: float) -> int:
    """A segment in the way of a straight move, or -1."""
    for s in range(len(segments)):
        if _crosses(segments, s, x0, y0, x1, y1):
            return s
    return -1


@kernel
def slide(
    segments: Floats, x0: float, y0: float, x1: float, y1: float
) -> tuple[float, float, bool]:
    """Where a move ends if it slides along a wall that it meets, and whether it met one."""
    s = blocker(segments, x0, y0, x1, y1)
    if s < 0:
        return x1, y1, False
    ex, ey = segments[s, 2] - segments[s, 0], segments[s, 3] - segments[s, 1]
    along = ((x1 - x0) * ex + (y1 - y0) * ey) / (ex * ex + ey * ey)
    x1, y1 = x0 + along * ex, y0 + along * ey
    if blocker(segments, x0, y0, x1, y1) < 0:
        return x1, y1, True
    return x0, y0, True


@kernel
def obstacles(segments: Floats, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """How many walls and holes lie between two points."""
    walls = holes = 0.0
    for s in range(len(segments)):
        if _crosses(segments, s, x0, y0, x1, y1):
            walls += segments[s, 4]
            holes += segments[s, 5]
    return walls, holes
