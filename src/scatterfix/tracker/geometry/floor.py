"""A layout made ready for the live tracker: its cells, walls and anchors, and its radio map."""

from functools import cached_property

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.geometry.walls import inset, near, segments_of
from scatterfix.tracker.propagation.path_loss import NO_FIELD, Field, mounts_of, terms
from scatterfix.tracker.types import Layout

CELL_M = 0.5
MARGIN_M = 3.0  # no survivor goes further in one step


class Floor:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.field: Field = NO_FIELD
        self.surveyed: Calibration | None = None  # what the radio map's corrections add to
        self.segments = segments_of(layout)
        self.mounts = mounts_of(layout)
        # A narrow area gets smaller cells, so that it has some.
        self.grid = Grid(layout, min(CELL_M, 1.5 * layout.area.area / layout.area.length))

    @cached_property
    def interior(self) -> shapely.Geometry:
        """The area, less a thin margin at every wall."""
        walls = shapely.union_all(
            [wall.buffer(1e-3, cap_style="square") for wall in self.layout.walls]
        )
        interior = inset(self.layout.area.difference(walls))
        shapely.prepare(interior)
        return interior

    def walls_near(self, places: Floats) -> Floats:
        return near(self.segments, places.min(axis=0) - MARGIN_M, places.max(axis=0) + MARGIN_M)

    def terms(self, places: Floats, anchors: Ints) -> Floats:
        """The power model's terms (N, M, TERMS), at (N, 2) places for M anchors."""
        segments = self.walls_near(np.vstack([places, self.mounts[anchors, :2]]))
        return terms(np.ascontiguousarray(places), anchors, self.mounts, segments, self.field)
