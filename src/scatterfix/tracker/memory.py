"""The calibration as the trellis holds it. It outlives any survivor."""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration import SHARED_NAMES, AnchorOffset, Calibration, Estimate
from scatterfix.tracker.model import ANCHORS, GAIN, SHARED, Model
from scatterfix.tracker.survivors import Survivors
from scatterfix.tracker.types import Layout

COLD_GAIN_DB = 20.0  # spread of the gain about its first guess
WARM_GAIN_DB = 3.0  # the least spread of a stored gain: the radio may have been set differently


class Memory:
    """Means and variances of the five shared values and the K offsets."""

    def __init__(self, layout: Layout, model: Model, calibration: Calibration | None) -> None:
        self._layout = layout
        self.cold_variance = model.offset_db**2
        # The gain is NaN until the first reading hints at it.
        self.shared = np.array([np.nan, model.exponent, model.wall_loss_db, 0, 0])
        spreads = model.exponent_spread, model.wall_loss_db, model.hole_loss_db, model.side_loss_db
        self.shared_variance = np.array([COLD_GAIN_DB, *spreads]) ** 2
        self.offset = np.zeros(len(layout.anchor_ids))
        self.offset_variance = np.full(len(layout.anchor_ids), self.cold_variance)
        if calibration is not None and calibration.carrier_hz == layout.carrier_hz:
            self._load(calibration)

    def _load(self, calibration: Calibration) -> None:
        for i, name in enumerate(SHARED_NAMES):
            if known := calibration.shared.get(name):
                self.shared[i], self.shared_variance[i] = known.value, known.spread**2
        self.shared_variance[0] = max(self.shared_variance[0], WARM_GAIN_DB**2)
        for k, anchor_id in enumerate(self._layout.anchor_ids):
            if known := calibration.offset_of(anchor_id, *self._layout.anchors[k, :2]):
                self.offset[k], self.offset_variance[k] = known.value, known.spread**2

    def learn(self, survivors: Survivors, anchors: Ints) -> None:
        """Take over what the survivors know. Their slots hold `anchors`."""
        mean, cov = survivors.moments(slice(GAIN, ANCHORS + len(anchors)))
        shared = SHARED.stop - SHARED.start
        variance = cov.diagonal().copy()
        # Only the sum of gain and offset is measured, so each offset is kept as if the gain were
        # known, and the gain as if the offsets' mean were.
        variance[shared:] -= cov[0, shared:] ** 2 / cov[0, 0]
        level = cov[shared:].mean(axis=0)
        variance[0] -= level[0] ** 2 / level[shared:].mean()
        self.shared, self.offset[anchors] = mean[:shared], mean[shared:]
        self.shared_variance, self.offset_variance[anchors] = variance[:shared], variance[shared:]

    def learnt(self) -> Floats:
        """(K,) how far each offset has come, from 0 to 1."""
        return np.clip(1 - self.offset_variance / self.cold_variance, 0, 1)

    def calibration(self) -> Calibration:
        if np.isnan(self.shared[0]):
            return Calibration(self._layout.carrier_hz)
        shared = map(_estimate, self.shared, self.shared_variance)
        anchors = {
            self._layout.anchor_ids[k]: AnchorOffset(
                float(self._layout.anchors[k, 0]),
                float(self._layout.anchors[k, 1]),
                _estimate(self.offset[k], self.offset_variance[k]),
            )
            for k in np.flatnonzero(self.learnt())
        }
        named = dict(zip(SHARED_NAMES, shared, strict=True))
        return Calibration(self._layout.carrier_hz, named, anchors)


def _estimate(value: float, variance: float) -> Estimate:
    return Estimate(float(value), float(np.sqrt(max(variance, 0))))
