"""Expected power by place and anchor: log-distance, walls, the tag's pattern and a radio map."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.filter.model import NEAREST_M, REFERENCE_M
from scatterfix.tracker.geometry.walls import inset, nearest_in, obstacles
from scatterfix.tracker.types import Layout

DB_PER_NEPER = 10 / math.log(10)
ON_WALL_M = 0.3  # an anchor outside the area, or this near to its edge, hangs on a wall

# What `terms` gives for each place and anchor. The first five multiply the shared calibration.
ONE, DISTANCE, WALLS, HOLES, SIDE, MAP_DB, MAP_DX, MAP_DY, UNMAPPED, TERMS = range(10)


class Field(NamedTuple):
    """A radio map on a raster: what it adds to the model, and how much shadowing it leaves."""

    origin: Floats  # (2,) the place of entry [0, 0]
    cell_m: float
    values: Floats  # (K, columns, rows, 2) float32: dB, and the share of variance explained


NO_FIELD = Field(np.zeros(2), 1.0, np.zeros((0, 0, 0, 2), dtype=np.float32))


def mounts_of(layout: Layout) -> Floats:
    """(K, 7): x, y and height; the nearest point in the area; the way it faces, or zeros."""
    places = layout.anchors[:, :2]
    inner = nearest_in(inset(layout.area), places)
    edge = shapely.distance(layout.area.exterior, shapely.points(places))
    on_wall = (edge < ON_WALL_M) | ~shapely.contains_xy(
        shapely.Polygon(layout.area.exterior), places
    )
    deep = layout.area.buffer(-1.5 * ON_WALL_M)
    facing = (inner if deep.is_empty else nearest_in(deep, places)) - places
    facing *= on_wall[:, None] / (np.linalg.norm(facing, axis=1, keepdims=True) + 1e-9)
    return np.hstack([layout.anchors, inner, facing])


@kernel
def terms(places: Floats, anchors: Ints, mounts: Floats, segments: Floats, field: Field) -> Floats:
    """(N, M, TERMS) for (N, 2) places and M anchors' numbers."""
    out = np.zeros((len(places), len(anchors), TERMS))
    columns, rows = field.values.shape[1], field.values.shape[2]
    for i in range(len(places)):
        x, y = places[i, 0], places[i, 1]
        u, v = (x - field.origin[0]) / field.cell_m, (y - field.origin[1]) / field.cell_m
        mapped = 0 <= u < columns - 1 and 0 <= v < rows - 1
        for j in range(len(anchors)):
            k = anchors[j]
            dx, dy = x - mounts[k, 0], y - mounts[k, 1]
            squared = dx * dx + dy * dy + mounts[k, 2] ** 2 + NEAREST_M**2
            walls, holes = obstacles(segments, x, y, mounts[k, 3], mounts[k, 4])
            out[i, j, ONE] = 1.0
            out[i, j, DISTANCE] = -0.5 * DB_PER_NEPER * math.log(squared / REFERENCE_M**2)
            out[i, j, WALLS] = -math.sqrt(walls)  # signal finds its way round the later walls
            out[i, j, HOLES] = -math.sqrt(holes)
            if mounts[k, 5] != 0 or mounts[k, 6] != 0:
                out[i, j, SIDE] = (dx * mounts[k, 5] + dy * mounts[k, 6]) / math.sqrt(squared) - 0.5
            out[i, j, UNMAPPED] = 1.0
            if mapped:
                for a in range(2):
                    for b in range(2):
                        wu, wv = 1 - abs(int(u) + a - u), 1 - abs(int(v) + b - v)
                        db = field.values[k, int(u) + a, int(v) + b, 0]
                        out[i, j, MAP_DB] += wu * wv * db
                        out[i, j, MAP_DX] += (2 * a - 1) * wv * db / field.cell_m
                        out[i, j, MAP_DY] += (2 * b - 1) * wu * db / field.cell_m
                        out[i, j, UNMAPPED] -= wu * wv * field.values[k, int(u) + a, int(v) + b, 1]
    return out


def expected_db(terms: Floats, shared: Floats) -> Floats:
    """Power less the anchor's offset, from `terms` and the five shared calibration values."""
    return terms[..., :MAP_DB] @ shared + terms[..., MAP_DB]


def with_noise_db(signal_db: Floats, floor_db: Floats) -> Floats:
    """What is measured of a signal over a noise floor."""
    return np.asarray(
        DB_PER_NEPER * np.logaddexp(signal_db / DB_PER_NEPER, floor_db / DB_PER_NEPER)
    )
