"""Fingerprints: the power expected of each anchor at each place, but for a constant an anchor."""

from collections.abc import Mapping, Sequence

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError

NEAR_FIELD_M = 0.1  # the paper's d0, which keeps the law finite at the anchor
# A table reaches this many of its own spacings: over the middle of a square of its points, and
# over one missing point, but not into a room that it leaves out.
REACH_SPACINGS = 1.5
CORNERS = 4  # points that a value is blended from


def log_distance_db(points: Floats, anchors: Floats, exponent: float) -> Floats:
    """The paper's Δ(p) = −10 p log10(‖U − B‖ + d0) on the plan: (N, K) for (N, 2) points."""
    distance_m = np.linalg.norm(points[:, None] - anchors[:, :2], axis=2)
    return np.asarray(-10 * exponent * np.log10(distance_m + NEAR_FIELD_M))


class FingerprintTable:
    """Expected powers at any points, as a ray tracer or a survey gives them.

    `samples` maps an anchor's id to (N, 3) rows of x, y and power in dB. Each anchor may have its
    own points and its own level, since trackers estimate the offsets. Rows at one point are
    averaged, and rows that are not finite are left out.
    """

    def __init__(self, samples: Mapping[str, Floats]) -> None:
        self._surfaces = {anchor: _Surface(anchor, rows) for anchor, rows in samples.items()}

    @classmethod
    def from_columns(
        cls, points: Floats, anchor_ids: Sequence[str], power_db: Floats
    ) -> "FingerprintTable":
        """A table of (N, K) powers at (N, 2) points."""
        columns = zip(anchor_ids, np.transpose(power_db), strict=True)
        return cls({anchor: np.column_stack([points, column]) for anchor, column in columns})

    def at(self, points: Floats, anchor_ids: Sequence[str]) -> Floats:
        """(N, K) dB at (N, 2) points, NaN where the table has nothing near."""
        power_db = np.full((len(points), len(anchor_ids)), np.nan)
        for k, anchor in enumerate(anchor_ids):
            if anchor in self._surfaces:
                power_db[:, k] = self._surfaces[anchor].at(points)
        return power_db


def fill_gaps(table_db: Floats, model_db: Floats) -> Floats:
    """(N, K) `table_db` with each NaN taken from `model_db`, raised to the table's level."""
    filled = model_db.copy()
    for k in np.flatnonzero(np.isfinite(table_db).any(axis=0)):
        filled[:, k] += np.nanmedian(table_db[:, k] - model_db[:, k])
    return np.where(np.isfinite(table_db), table_db, filled)


class _Surface:
    """One anchor's samples, blended by inverse squared distance."""

    def __init__(self, anchor: str, rows: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import, and most sites have no table

        rows = np.asarray(rows, float)
        if rows.ndim != 2 or rows.shape[1] != 3:
            raise InputError(f"the fingerprints of {anchor!r} must be rows of x, y and power_db.")
        rows = rows[np.isfinite(rows).all(axis=1)]
        places, which = np.unique(rows[:, 0] + 1j * rows[:, 1], return_inverse=True)
        if len(places) < CORNERS:
            raise InputError(
                f"anchor {anchor!r} has fingerprints at {len(places)} places. "
                f"Give at least {CORNERS}, or leave the anchor out."
            )
        self._power_db = np.bincount(which, rows[:, 2]) / np.bincount(which)
        self._tree = KDTree(np.column_stack([places.real, places.imag]))
        some = self._tree.data[:: max(1, len(places) // 2000)]
        # The third neighbour, so that rows further apart than their points still join up.
        spacing_m = np.median(self._tree.query(some, k=CORNERS)[0][:, -1])
        self._reach_m = REACH_SPACINGS * float(spacing_m)

    def at(self, points: Floats) -> Floats:
        distance_m, nearest = self._tree.query(points, k=CORNERS)
        weight = 1 / (distance_m**2 + 1e-12)
        blend = (weight * self._power_db[nearest]).sum(axis=1) / weight.sum(axis=1)
        return np.where(distance_m[:, 0] <= self._reach_m, blend, np.nan)
