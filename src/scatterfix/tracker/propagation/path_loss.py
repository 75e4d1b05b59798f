"""The power that a place should hear of an anchor, as a sum of terms times shared coefficients.

    gain - exponent * 10 log10(range / 3 m) - losses + the radio map's correction

The losses are for walls, holes and slabs in the way, for standing to the side of an anchor that
hangs on a wall, and for the bearer's body, which depends on the heading and is left to the filter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.geometry.walls import obstacles

REFERENCE_M = 3.0  # a typical range, so that the exponent and the offsets are learnt apart
NEAREST_M = 0.3  # keeps the logarithm finite at an anchor

# The terms. Those before MAP_DB multiply the calibration's SHARED_NAMES.
GAIN, DISTANCE, WALLS, HOLES, SIDE, SLABS, BODY, MAP_DB, EXPLAINED, TERMS = range(10)


class Patch(NamedTuple):
    """One anchor's part of a radio map, on its own floor."""

    column: int  # of its first entry, in cells of MAP_CELL_M from x = 0
    row: int
    correction_db: Floats  # (columns, rows)
    explained: Floats  # (columns, rows) the share of the shadowing's variance, 0 where unwalked


MAP_CELL_M = 0.25


@dataclass(frozen=True)
class Propagation:
    """A building, with what a radio map or a fingerprint table knows of it."""

    building: Building
    patches: dict[int, Patch]  # by the anchor's number
    surveyed: Calibration | None = None  # what the patches add to

    def terms(self, anchor: int, floor: int, places: Floats) -> Floats:
        """(N, TERMS) at (N, 2) places on one floor."""
        building, terms = self.building, np.zeros((len(places), TERMS))
        terms[:, :BODY] = self._open_terms(np.array([anchor]), floor, places)[:, 0]
        # Signal finds its way round the later walls, so their loss grows as a square root.
        counts = obstacles(building.segments[floor], building.inner[anchor], places)
        terms[:, WALLS : HOLES + 1] = -np.sqrt(counts)
        if anchor in self.patches and floor == building.anchor_floors[anchor]:
            terms[:, MAP_DB:] = _sampled(self.patches[anchor], places + building.origin)
        return terms

    def _open_terms(self, anchors: Ints, floor: int, places: Floats) -> Floats:
        building, terms = self.building, np.zeros((len(places), len(anchors), BODY))
        x, y, z = building.anchors[anchors].T
        dx, dy, dz = places[:, :1] - x, places[:, 1:] - y, building.elevation_m[floor] - z
        squared = dx**2 + dy**2 + (dz**2 + NEAREST_M**2)
        fx, fy = building.facing[anchors].T
        storeys = building.storey[building.anchor_floors[anchors]] - building.storey[floor]
        terms[..., GAIN] = 1
        terms[..., DISTANCE] = -5 * np.log10(squared / REFERENCE_M**2)
        terms[..., SIDE] = (dx * fx + dy * fy) / np.sqrt(squared) - 0.5 * (fx**2 + fy**2)
        terms[..., SLABS] = -np.abs(storeys)
        return terms


def expected_db(terms: Floats, shared: Floats) -> Floats:
    """Power less the anchor's offset."""
    return terms[..., :MAP_DB] @ shared + terms[..., MAP_DB]


def _sampled(patch: Patch, places: Floats) -> Floats:
    """(N, 2): the correction and the share explained, interpolated. Zero off the patch."""
    values = np.pad(np.dstack([patch.correction_db, patch.explained]), ((1, 2), (1, 2), (0, 0)))
    at = places / MAP_CELL_M - [patch.column - 1, patch.row - 1]
    at = np.clip(at, 0, np.array(values.shape[:2]) - 2)
    (i, j), (u, v) = at.astype(int).T, (at % 1).T[:, :, None]
    left, right = ((1 - v) * values[k, j] + v * values[k, j + 1] for k in (i, i + 1))
    return np.asarray((1 - u) * left + u * right)
