"""Ways through an area that keep off its edges, its holes and its walls."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.polygon import orient

from scatterfix.arrays import Bools, Floats
from scatterfix.errors import InputError
from scatterfix.sim.floor import MAX_WALLS, require_few

CLEARANCES_M = (0.2, 0.1, 0.05)  # the widest that closes no doorway is used
MIN_ROOM_M2 = 0.05
MAX_CORNERS = 1500
TURN_M = 0.7  # a turn starts this far before its corner, where there is room


class Router:
    """Shortest ways, which bend only at the corners that jut into the free space."""

    def __init__(self, area: Polygon, walls: tuple[LineString, ...] = ()) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import shortest_path

        self.free, clearance_m = _free_space(area.difference(_solid(walls)) if walls else area)
        # A way runs along the edge of `free`, and its turns may cut a little into the clearance.
        self._allowed = self.free.buffer(clearance_m / 2, join_style="mitre")
        shapely.prepare(self._allowed)
        self._corners, sides = _jutting_corners(self.free)
        count = len(self._corners)
        require_few(count, MAX_CORNERS, "corners to walk round")
        # A shortest way only grazes a corner: both of the corner's sides lie to one hand of it.
        step = self._corners[None] - self._corners[:, None]
        hands = [_cross(step, side[:, None]) for side in sides]
        grazes = hands[0] * hands[1] >= -1e-9
        a, b = np.nonzero(np.triu(grazes & grazes.T, 1))
        clear = self.is_clear(self._corners[a], self._corners[b])
        a, b = a[clear].astype(np.int32), b[clear].astype(np.int32)
        graph = csr_array((np.linalg.norm(step[a, b], axis=1), (a, b)), shape=(count, count))
        self._length_m, self._before = shortest_path(
            graph, directed=False, return_predecessors=True
        )

    @property
    def longest_m(self) -> float:
        """Roughly the longest way that there is."""
        diagonal_m = np.linalg.norm(np.diff(np.reshape(self.free.bounds, (2, 2)), axis=0))
        return float(np.max(self._length_m[np.isfinite(self._length_m)], initial=diagonal_m))

    def is_clear(self, a: Floats, b: Floats) -> Bools:
        """Whether each straight line from (..., 2) `a` to `b` can be walked."""
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(a, b), axis=-2))
        return np.asarray(shapely.covers(self._allowed, lines))

    def route(self, start: Floats, end: Floats) -> Floats:
        """The (N, 2) corners of the shortest way between two free points, with its ends."""
        if self.is_clear(start, end):
            return np.array([start, end])
        out_m, in_m = (
            np.where(
                self.is_clear(p, self._corners), np.linalg.norm(self._corners - p, axis=1), np.inf
            )
            for p in (start, end)
        )
        total_m = out_m[:, None] + self._length_m + in_m
        first, last = divmod(int(total_m.argmin()), len(self._corners))
        chain = [first]
        while chain[-1] != last:
            chain.append(self._before[last, chain[-1]])
        return np.vstack([start, self._corners[chain], end])

    def rounded(self, corners: Floats) -> Floats:
        """A way with a curve in place of each corner, as wide as there is room for."""
        s = np.linspace(0, 1, 17)[:, None]
        pieces = [corners[:1]]
        for corner, (back, on) in zip(
            corners[1:-1], pairwise(np.diff(corners, axis=0)), strict=True
        ):
            back_m, on_m = np.linalg.norm(back) + 1e-12, np.linalg.norm(on) + 1e-12
            unit = s**2 * on / on_m - (1 - s) ** 2 * back / back_m
            size_m = min(TURN_M, back_m / 2, on_m / 2)
            while size_m > 1e-3 and not self._allowed.covers(LineString(corner + size_m * unit)):
                size_m *= 0.6
            pieces.append(corner + size_m * unit)
        return np.vstack([*pieces, corners[-1:]])


@lru_cache(maxsize=8)
def router_for(area: Polygon, walls: tuple[LineString, ...]) -> Router:
    """Everyone on a floor shares one router, which is costly to build for a large plan."""
    return Router(area, walls)


def _solid(walls: tuple[LineString, ...]) -> shapely.Geometry:
    """Walls with a thickness. Their ends are square, as a round one would be many corners."""
    lines = shapely.union_all(walls)
    pieces = shapely.get_num_coordinates(lines) - shapely.get_num_geometries(lines)
    require_few(int(pieces), MAX_WALLS, "pieces of wall")
    return lines.buffer(1e-3, cap_style="square", join_style="mitre")


def _free_space(open_floor: shapely.Geometry) -> tuple[Polygon, float]:
    """The largest connected part of the floor that keeps a clearance, and that clearance."""

    def largest(clearance_m: float) -> Polygon:
        parts = shapely.get_parts(shapely.buffer(open_floor, -clearance_m, join_style="mitre"))
        part: Polygon = max(parts, key=lambda part: part.area, default=Polygon())
        return part

    reachable = largest(CLEARANCES_M[-1])
    if reachable.area < MIN_ROOM_M2:
        raise InputError(
            "there is no room to walk. Give an outline in metres that is at least 0.5 m across "
            "and is not filled by its holes and walls."
        )
    for clearance_m in CLEARANCES_M[:-1]:
        free = largest(clearance_m)
        left_out = reachable.difference(free.buffer(clearance_m, join_style="mitre"))
        if free.area >= MIN_ROOM_M2 and left_out.area < min(1.0, 0.1 * reachable.area):
            return free, clearance_m
    return reachable, CLEARANCES_M[-1]


def _jutting_corners(free: Polygon) -> tuple[Floats, tuple[Floats, Floats]]:
    """The (V, 2) reflex corners, and the two sides that leave each."""
    free = orient(free)
    rings = [shapely.get_coordinates(ring)[:-1] for ring in (free.exterior, *free.interiors)]
    corners = np.vstack(rings)
    back, on = (
        np.vstack([np.roll(ring, by, axis=0) for ring in rings]) - corners for by in (1, -1)
    )
    juts = _cross(back, on) > 0
    return corners[juts], (back[juts], on[juts])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
