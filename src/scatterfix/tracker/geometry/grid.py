"""Square cells over a floor plan, and the moves between them that cross no wall."""

from dataclasses import dataclass

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.types import Layout

MAX_CELLS = 4_000_000  # in the outline's bounding box: 400 m square at 0.2 m


@dataclass(frozen=True)
class Moves:
    """Neighbour lists: cell `l` reaches `cell[start[l]:start[l + 1]]`, itself among them."""

    start: Ints  # (L + 1,) int32
    cell: Ints  # (M,) int32
    length_m: Floats  # (M,)


class Grid:
    """The L admissible cells: those whose centre lies in the area."""

    def __init__(self, layout: Layout, cell_m: float) -> None:
        low, high = np.reshape(layout.area.bounds, (2, 2))
        counts = np.maximum(np.ceil((high - low) / cell_m - 1e-9), 1)
        if counts.prod() > MAX_CELLS:
            width, depth = high - low
            raise InputError(
                f"the outline spans {width:g} by {depth:g} m, which is more than {MAX_CELLS:,} "
                f"cells of {cell_m:g} m. Check that it is in metres, or split the site."
            )
        self.layout = layout
        self.cell_m = cell_m
        self.origin: Floats = (low + high - counts * cell_m) / 2
        shape = int(counts[0]), int(counts[1])
        centres = self.origin + (np.indices(shape).reshape(2, -1).T + 0.5) * cell_m
        inside = shapely.contains_xy(layout.area, centres[:, 0], centres[:, 1])
        if not inside.any():
            raise InputError(f"the area has no room for a cell of {cell_m:g} m. Widen the outline.")
        self.centres: Floats = centres[inside]  # (L, 2)
        # (columns, rows): each square's cell, or -1
        self.index: Ints = np.where(inside, inside.cumsum() - 1, -1).astype(np.int32).reshape(shape)

    def __len__(self) -> int:
        return len(self.centres)

    def moves(self, radius_m: float) -> Moves:
        """Every straight move of at most `radius_m` that stays in the area and meets no wall."""
        pairs = self._pairs(radius_m / self.cell_m * (1 + 1e-9))
        barriers = shapely.union_all([self.layout.area.boundary, *self.layout.walls])
        shapely.prepare(barriers)
        # Only a move that starts near a barrier can meet it.
        near = np.asarray(shapely.dwithin(barriers, shapely.points(self.centres), radius_m + 1e-6))
        suspects = np.flatnonzero(near[pairs].all(axis=1))
        crossing = shapely.intersects(barriers, shapely.linestrings(self.centres[pairs[suspects]]))
        pairs = np.delete(pairs, suspects[crossing], axis=0)

        stay = np.arange(len(self))
        source = np.concatenate([stay, pairs[:, 0], pairs[:, 1]])
        target = np.concatenate([stay, pairs[:, 1], pairs[:, 0]])
        order = np.lexsort((target, source))
        source, target = source[order], target[order]
        return Moves(
            start=np.searchsorted(source, np.arange(len(self) + 1)).astype(np.int32),
            cell=target.astype(np.int32),
            length_m=np.linalg.norm(self.centres[source] - self.centres[target], axis=1),
        )

    def _pairs(self, radius: float) -> Ints:
        """(M, 2): each two cells that are at most `radius` cells apart, once."""
        reach, (columns, rows) = int(radius), self.index.shape
        padded, pairs = np.pad(self.index, reach, constant_values=-1), [np.empty((0, 2), np.int32)]
        for i, j in np.ndindex(2 * reach + 1, 2 * reach + 1):
            if (i, j) > (reach, reach) and np.hypot(i - reach, j - reach) <= radius:
                both = np.dstack([self.index, padded[i : i + columns, j : j + rows]]).reshape(-1, 2)
                pairs.append(both[(both >= 0).all(axis=1)])
        return np.vstack(pairs)
