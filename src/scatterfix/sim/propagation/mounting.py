"""How tags hang on walls, and the patterns that gives them."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from scatterfix.arrays import Floats
from scatterfix.sim.floor import Building
from scatterfix.sim.propagation.images import MOUNTED_M, normals_of, side_m

STAND_OFF_M = 0.02
SQUINT_RAD = 0.35  # standard deviation of a tag's boresight from its wall's normal
AZIMUTHS = np.linspace(0, 2 * np.pi, 72, endpoint=False)


def mount(anchors: Floats, walls: Floats, area: Polygon) -> tuple[Floats, Floats]:
    """Where (K, 2) anchors radiate from, and the (K,) azimuths they face (NaN: off any wall).

    An anchor at a wall faces the side that has the receivers. If both have, it keeps to its own.
    """
    places = np.array(anchors, dtype=float)
    facing = np.full(len(anchors), np.nan)
    lines = shapely.linestrings(walls)
    for k, place in enumerate(places):
        normals = []
        for wall in walls[shapely.distance(lines, shapely.Point(place)) < MOUNTED_M]:
            normal, side = normals_of(wall), float(side_m(place, wall))
            probes = place + np.outer([0.5 - side, -0.5 - side], normal)
            left_m, right_m = shapely.distance(area, shapely.points(probes))
            sign = np.copysign(1, right_m - left_m if abs(right_m - left_m) > 0.25 else side + 1e-9)
            place += sign * max(STAND_OFF_M - sign * side, 0) * normal
            normals.append(sign * normal)
        if normals:
            x, y = np.sum(normals, axis=0)
            facing[k] = np.arctan2(y, x)
    return places, facing


def misplaced(places: Floats, facing: Floats, errors_m: Floats) -> Floats:
    """(K, 2) places moved by (K, 2) errors. An anchor on a wall stays on it, and on its side."""
    normals = np.nan_to_num(np.column_stack([np.cos(facing), np.sin(facing)]))
    out_m = (errors_m * normals).sum(axis=1)
    kept_m = np.minimum(np.abs(out_m), MOUNTED_M / 2)
    return np.asarray(places + errors_m + (kept_m - out_m)[:, None] * normals)


def patterns_of(facing: Floats, building: Building, rngs: Sequence[np.random.Generator]) -> Floats:
    """Amplitude gains (K, A) at `AZIMUTHS`: a lobe away from the wall, and each tag's ripple."""
    gain_db = np.zeros((len(facing), len(AZIMUTHS)))
    for k, rng in enumerate(rngs):
        lobe = np.cos(AZIMUTHS - facing[k] - rng.normal(0, SQUINT_RAD)) - 0.5
        ripple = sum(np.cos(lobes * AZIMUTHS + rng.uniform(0, 2 * np.pi)) for lobes in (2, 3))
        gain_db[k] = np.nan_to_num(lobe) * building.front_to_back_db / 2
        gain_db[k] += ripple * building.ripple_db
    return np.asarray(10 ** (gain_db / 20))
