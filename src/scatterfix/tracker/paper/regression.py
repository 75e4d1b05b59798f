"""The path-loss model of the online Viterbi tracker, fitted by ridge regression.

    power_db = gain + offset[anchor] − exponent · 10·log10(range) − floor_loss · slabs

A reading is the row (1, −10·log10(range), −slabs, power_db). The fit needs only the sum of those
rows' outer products for each anchor, so readings that have left the window cost no memory.
"""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import AnchorOffset, Calibration, Estimate
from scatterfix.tracker.types import Layout

READING_DB = 10.0  # the spread that a reading counts with: neighbours share their fades
OFFSET = Estimate(0.0, 5.0)
SHARED = {
    "gain_db": Estimate(0.0, 1000.0),
    "exponent": Estimate(1.8, 0.25),
    "floor_loss_db": Estimate(12.0, 3.0),
}
MEMORY_READINGS = 2000.0  # of each anchor; older ones fade
VARIETY_DB = 2.0  # the spread of 10·log10(range) that a walk past an anchor gives
LEAST_STORED_DB = 1.5  # a stored offset is never trusted further than this


class PathLoss:
    """`shared` holds the values in the order of `SHARED`, and `offsets_db` those of K anchors."""

    def __init__(self, layout: Layout, calibration: Calibration | None, lit_db: Floats) -> None:
        self._layout = layout
        stored = calibration or Calibration()
        places = zip(layout.anchor_ids, layout.anchors[:, :2].tolist(), strict=True)
        priors = [
            stored.offset_of(name, x, y) or Estimate(db, OFFSET.spread)
            for (name, (x, y)), db in zip(places, lit_db.tolist(), strict=True)
        ]
        self._prior_db = np.array([prior.value for prior in priors])
        spreads_db = np.clip([prior.spread for prior in priors], LEAST_STORED_DB, OFFSET.spread)
        self._prior_readings = (READING_DB / spreads_db) ** 2  # what each prior is worth
        self._shared_prior = np.array([stored.shared.get(n, p).value for n, p in SHARED.items()])
        self._past = np.zeros((len(priors), 4, 4))
        self.fit(np.empty(0, int), np.empty((0, 4)), np.empty(0))

    def remember(self, anchors: Ints, rows: Floats, weights: Floats) -> None:
        """Keeps (N, 4) readings of (N,) anchors as they leave the window."""
        sums = self._sums(anchors, rows, weights)
        self._past = self._past * np.exp(-sums[:, :1, :1] / MEMORY_READINGS) + sums

    def fit(self, anchors: Ints, rows: Floats, weights: Floats) -> None:
        """Fits to the (N, 4) readings in the window and to those remembered."""
        sums = self._past + self._sums(anchors, rows, weights)
        readings = sums[:, 0, 0] + self._prior_readings
        # Each offset appears only in its own anchor's rows, so it can be eliminated first.
        means = sums[:, 0] / readings[:, None]
        normal = sums.sum(axis=0) - means.T @ sums[:, 0]
        ridge = np.array([(READING_DB / prior.spread) ** 2 for prior in SHARED.values()])
        self._information = normal[:3, :3] + np.diag(ridge)
        self.shared = np.linalg.solve(self._information, normal[:3, 3] + ridge * self._shared_prior)
        self.offsets_db: Floats = self._prior_db + means[:, 3] - means[:, :3] @ self.shared
        # Readings from one place cannot tell an offset from a range, however many they are.
        count, total, squares = sums[:, 0, 0] + 1e-9, sums[:, 0, 1], sums[:, 1, 1]
        variety_db = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
        useful = count * np.minimum(variety_db / VARIETY_DB, 1) ** 4
        self._spreads_db = READING_DB / np.sqrt(self._prior_readings + useful)

    def residuals_db(self, anchors: Ints, rows: Floats) -> Floats:
        """Each of (N, 4) readings, less what the model expects of it."""
        return np.asarray(rows[:, 3] - rows[:, :3] @ self.shared - self.offsets_db[anchors])

    def doubts(self) -> Floats:
        """(K,) each offset's variance, as a share of what it is at a cold start."""
        return np.asarray((self._spreads_db / OFFSET.spread) ** 2)

    def calibration(self) -> Calibration:
        layout, spreads = self._layout, READING_DB / np.sqrt(np.diag(self._information))
        shared = map(Estimate, self.shared.tolist(), np.minimum(spreads, 100).tolist())
        offsets = map(Estimate, self.offsets_db.tolist(), self._spreads_db.tolist())
        anchors = map(AnchorOffset, *layout.anchors[:, :2].T.tolist(), offsets)
        return Calibration(
            layout.carrier_hz,
            dict(zip(SHARED, shared, strict=True)),
            dict(zip(layout.anchor_ids, anchors, strict=True)),
        )

    def _sums(self, anchors: Ints, rows: Floats, weights: Floats) -> Floats:
        rows = rows - np.outer(self._prior_db[anchors], [0, 0, 0, 1])
        sums = np.zeros((len(self._prior_db), 4, 4))
        np.add.at(sums, anchors, weights[:, None, None] * rows[:, :, None] * rows[:, None])
        return sums
