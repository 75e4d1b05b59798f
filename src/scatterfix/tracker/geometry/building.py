"""A layout made ready for the filter: its floors' walls, indexed by place, and its anchors."""

import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.geometry.walls import inset, nearest_in, segments_of
from scatterfix.tracker.types import Layout

LONGEST_MOVE_M = 2.0  # in one step
ON_WALL_M = 0.3  # an anchor outside the area, or this near to its edge, hangs on a wall
BUCKET_M, MAX_BUCKETS = 1.0, 20_000

G = TypeVar("G", bound=shapely.Geometry)


class Raster(NamedTuple):
    """Square cells over the building's bounding box, numbered by floor, then column, then row."""

    cell_m: float
    columns: int
    rows: int

    def centres(self) -> Floats:
        """(columns * rows, 2), the same on every floor."""
        return (np.indices((self.columns, self.rows)).reshape(2, -1).T + 0.5) * self.cell_m


class WallIndex(NamedTuple):
    """The segments that a move from raster cell c can meet: `among[starts[c]:starts[c + 1]]`."""

    raster: Raster
    segments: Floats  # (S, 6) of all floors
    starts: Ints
    among: Ints


class Building:
    """Positions here are from `origin`, so that single precision holds them to a millimetre."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        bounds = shapely.total_bounds([plan.area for plan in layout.plans])
        self.origin, self.size_m = bounds[:2], bounds[2:] - bounds[:2]
        self.plans = [
            replace(plan, area=self._local(plan.area), walls=tuple(map(self._local, plan.walls)))
            for plan in layout.plans
        ]
        self.stairs = [replace(each, area=self._local(each.area)) for each in layout.stairs]
        self.elevation_m = np.array([plan.elevation_m for plan in self.plans])
        self.storey = self.elevation_m.argsort().argsort()  # counted from the lowest floor
        self.segments = [segments_of(plan) for plan in self.plans]
        self.interiors = [self._interior(floor) for floor in range(len(self.plans))]
        self.walls = self._index_walls()

        count = len(layout.anchor_ids)
        floors = layout.anchor_floors
        self.anchor_floors = np.zeros(count, int) if floors is None else floors
        self.anchors = layout.anchors - [*self.origin, 0.0]  # (K, 3): x, y and elevation
        self.anchors[:, 2] += self.elevation_m[self.anchor_floors]
        # Each anchor's nearest point in the area, and the way it faces (zero if it is on no wall).
        self.inner, self.facing = np.zeros((2, count, 2))
        for floor in np.unique(self.anchor_floors):
            own = self.anchor_floors == floor
            self.inner[own], self.facing[own] = _mounted(self.plans[floor].area, self.anchors[own])

    def raster(self, finest_m: float, most: int) -> Raster:
        """The finest raster that has about `most` cells at most, over all floors."""
        cell_m = max(finest_m, math.sqrt(len(self.plans) * self.size_m.prod() / most))
        columns, rows = (self.size_m // cell_m + 1).astype(int).tolist()
        return Raster(cell_m, columns, rows)

    def spacing_m(self, floor: int, place: Floats) -> float:
        """The site's scale at a (2,) place: the mean range of the four nearest anchors."""
        range_m = np.linalg.norm(self.anchors - [*place, self.elevation_m[floor]], axis=1)
        return float(
            np.sort(
                range_m[self.anchor_floors == floor] if floor in self.anchor_floors else range_m
            )[:4].mean()
        )

    def grid(self, floor: int, cell_m: float) -> Grid:
        """One floor's cells. A narrow area gets smaller ones, so that it has some."""
        area, walls = self.plans[floor].area, self.plans[floor].walls
        cell_m = min(cell_m, 1.5 * area.area / area.length)
        return Grid(replace(self.layout, area=area, walls=walls, floors=()), cell_m)

    def _local(self, geometry: G) -> G:
        return shapely.transform(geometry, lambda points: points - self.origin)

    def _interior(self, floor: int) -> shapely.Geometry:
        """The area, less a thin margin at every wall."""
        plan = self.plans[floor]
        walls = shapely.union_all([wall.buffer(1e-3, cap_style="square") for wall in plan.walls])
        interior = inset(plan.area.difference(walls) if plan.walls else plan.area)
        shapely.prepare(interior)
        return interior

    def _index_walls(self) -> WallIndex:
        raster = self.raster(BUCKET_M, MAX_BUCKETS)
        centres, reach_m = (
            np.asarray(shapely.points(raster.centres())),
            LONGEST_MOVE_M + 0.71 * raster.cell_m,
        )
        pairs, before = [], 0
        for floor, segments in enumerate(self.segments):
            tree = shapely.STRtree(
                np.asarray(shapely.linestrings(segments[:, :4].reshape(-1, 2, 2)))
            )
            found = tree.query(centres, "dwithin", reach_m)
            pairs.append(found + np.array([[floor * len(centres)], [before]]))
            before += len(segments)
        cell, among = np.hstack(pairs)
        starts = np.searchsorted(cell, np.arange(len(self.plans) * len(centres) + 1))
        return WallIndex(raster, np.vstack(self.segments), starts, np.ascontiguousarray(among))


def _mounted(area: shapely.Polygon, anchors: Floats) -> tuple[Floats, Floats]:
    places = anchors[:, :2]
    inner = nearest_in(inset(area), places)
    on_wall = shapely.distance(area.exterior, shapely.points(places)) < ON_WALL_M
    on_wall |= ~shapely.contains_xy(shapely.Polygon(area.exterior), places)
    deep = area.buffer(-1.5 * ON_WALL_M)
    facing = (inner if deep.is_empty else nearest_in(deep, places)) - places
    return inner, facing * on_wall[:, None] / (np.linalg.norm(facing, axis=1, keepdims=True) + 1e-9)
