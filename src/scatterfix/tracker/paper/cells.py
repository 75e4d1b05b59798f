"""The cells of every floor as one trellis, and what each tone should be like in each."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.geometry.grid import Grid, Moves
from scatterfix.tracker.paper.snapshots import anchor_floors
from scatterfix.tracker.types import Layout

CELL_M = 0.2  # the paper's
MOST_CELLS = 5000  # a larger site gets larger cells
STAIRS_M = 8.0  # a change of floor costs as much as a move this long
NEAREST_M = 0.5  # a power stops growing this near its anchor


class Cells:
    """L cells and T tones. Anchors that share a shift are one tone, the loudest one's.

    `lit_db` (K,) is how brightly the transmitters light each anchor.
    """

    def __init__(self, layout: Layout, reach_m: float, lit_db: Floats) -> None:
        self._plans = plans = layout.plans
        self.cell_m = max(CELL_M, math.sqrt(sum(plan.area.area for plan in plans) / MOST_CELLS))
        grids = [Grid(replace(layout, area=p.area, walls=p.walls), self.cell_m) for p in plans]
        self.xy: Floats = np.vstack([grid.centres for grid in grids])
        self.floor: Ints = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        self.moves = self._moves(layout, grids, max(reach_m, 1.5 * self.cell_m))

        shifts_hz = np.arange(len(layout.anchors)) if layout.shifts_hz is None else layout.shifts_hz
        floors = anchor_floors(layout)
        elevations_m = np.array([plan.elevation_m for plan in plans])
        ranks = np.argsort(np.argsort(elevations_m))
        # (T,) a column of the readings that holds each tone, and (K,) each anchor's tone
        _, self.columns, self.tone = np.unique(shifts_hz, return_index=True, return_inverse=True)
        self.anchor: Ints = np.empty((len(self.columns), len(self.xy)), int)  # (T, L) who is heard
        # (T, L, 2): −10·log10 of the range to that anchor, and minus the slabs in between
        self.terms: Floats = np.empty((*self.anchor.shape, 2), np.float32)
        for tone, column in enumerate(self.columns):
            sharing = np.flatnonzero(shifts_hz == shifts_hz[column])
            x, y, z = layout.anchors[sharing].T[..., None]
            rise_m = z + elevations_m[floors[sharing], None] - elevations_m[self.floor]
            range_m = np.sqrt((x - self.xy[:, 0]) ** 2 + (y - self.xy[:, 1]) ** 2 + rise_m**2)
            slabs = np.abs(ranks[floors[sharing], None] - ranks[self.floor])
            loudest = (lit_db[sharing, None] - 20 * np.log10(range_m + 1) - 12 * slabs).argmax(0)
            picked = loudest, np.arange(len(self.xy))
            self.anchor[tone] = sharing[loudest]
            self.terms[tone, :, 0] = -10 * np.log10(np.maximum(range_m[picked], NEAREST_M))
            self.terms[tone, :, 1] = -slabs[picked]

    def admissible(self, xy: Floats, floor: int) -> Floats:
        """A point as it is if it lies in a floor's area, or else the nearest cell there."""
        if shapely.contains_xy(self._plans[floor].area, xy[0], xy[1]):
            return xy
        own = self.xy[self.floor == floor]
        return np.asarray(own[np.linalg.norm(own - xy, axis=1).argmin()])

    def _moves(self, layout: Layout, grids: list[Grid], reach_m: float) -> Moves:
        """The moves on each floor, and straight up and down on the stairs."""
        sources, targets = [], []
        for number, grid in enumerate(grids):
            moves, first = grid.moves(reach_m), np.searchsorted(self.floor, number)
            sources.append(first + np.repeat(np.arange(len(grid)), np.diff(moves.start)))
            targets.append(first + moves.cell)
        for stairs in layout.stairs:
            near = shapely.dwithin(stairs.area, shapely.points(self.xy), self.cell_m)
            landings = [np.flatnonzero(near & (self.floor == number)) for number in stairs.floors]
            for one, other in pairwise(each for each in landings if len(each)):
                apart_m = np.linalg.norm(self.xy[one, None] - self.xy[other], axis=2)
                sources += [one, other[apart_m.argmin(axis=1)]]
                targets += [sources[-1], one]
        source, target = np.unique([np.concatenate(sources), np.concatenate(targets)], axis=1)
        length_m = np.linalg.norm(self.xy[source] - self.xy[target], axis=1)
        length_m[self.floor[source] != self.floor[target]] = STAIRS_M
        start = np.searchsorted(source, np.arange(len(self.xy) + 1))
        return Moves(start.astype(np.int32), target.astype(np.int32), length_m)
