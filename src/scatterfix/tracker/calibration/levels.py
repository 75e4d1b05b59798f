"""The power model's coefficients and each anchor's offset, which outlive any track."""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import SHARED_NAMES, AnchorOffset, Calibration, Estimate
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.illumination import illumination
from scatterfix.tracker.propagation.path_loss import HOLES, Propagation

SHARED = len(SHARED_NAMES)
COLD_GAIN_DB = 20.0  # spread of the gain about its first guess
WARM_GAIN_DB = 3.0  # the least spread of a stored gain: the radio may have been set differently
WARM_SHARE = 0.25  # of a cold spread, the least that is kept: the site may have changed meanwhile


def usual_shared(model: Model) -> Floats:
    """The shared coefficients before anything is learnt, with a gain of 0."""
    return np.array([0.0, *(getattr(model, name) for name in SHARED_NAMES[1:])])


class Levels:
    """Means and variances: the SHARED coefficients, then the K offsets.

    As the receiver moves, each relaxes towards its `usual` value. That bounds the harm of hearing
    the same shadows again, and lets a wrong start be forgotten.
    """

    def __init__(
        self, propagation: Propagation, model: Model, calibration: Calibration | None = None
    ) -> None:
        self._layout = propagation.building.layout
        lit_db, self._lit_factor = illumination(propagation.building)
        self._own_variance = model.offset_db**2
        self.mean = np.r_[np.nan, usual_shared(model)[1:], lit_db]  # no gain until a reading
        spreads = np.r_[COLD_GAIN_DB, model.exponent_spread, [model.loss_spread_db] * (SHARED - 2)]
        spreads[HOLES] = model.hole_loss_db / 2  # so that a hole is never taken to add signal
        self.variance = np.r_[spreads**2, self._own_variance + (self._lit_factor**2).sum(axis=1)]
        self.shared, self.offset = self.mean[:SHARED], self.mean[SHARED:]
        self.offset_variance = self.variance[SHARED:]
        self._cold_variance = self.variance.copy()
        self._load(propagation.surveyed)
        self.usual, self.usual_variance = np.nan_to_num(self.mean), self.variance.copy()
        self._load(calibration)
        self._first = self.mean.copy(), self.variance.copy()

    def _load(self, calibration: Calibration | None) -> None:
        layout = self._layout
        if calibration is None or calibration.carrier_hz != layout.carrier_hz:
            return
        offsets = map(calibration.offset_of, layout.anchor_ids, *layout.anchors[:, :2].T)
        least = np.r_[WARM_GAIN_DB**2, WARM_SHARE**2 * self._cold_variance[1:]]
        for i, known in enumerate([*map(calibration.shared.get, SHARED_NAMES), *offsets]):
            if known:
                self.mean[i], self.variance[i] = known.value, max(known.spread**2, least[i])

    def forget(self) -> None:
        """What was learnt belongs to a wrong track."""
        self.mean[:], self.variance[:] = self.usual, self.usual_variance
        self.mean[0] = np.nan

    def rewind(self) -> None:
        """Back to what was known at the start."""
        self.mean[:], self.variance[:] = self._first

    def cold_covariance(self, anchors: Ints) -> Floats:
        """(M, M) of these anchors' offsets, before anything is learnt."""
        factor = self._lit_factor[anchors]
        return np.asarray(factor @ factor.T + self._own_variance * np.eye(len(anchors)))

    def learn(self, anchors: Ints, mean: Floats, covariance: Floats) -> None:
        """Take over the filter's estimate of the shared coefficients, then of these offsets."""
        variance = covariance.diagonal().copy()
        # Only the sum of gain and offset is measured, so each offset is kept as if the gain were
        # known, and the gain as if the offsets' mean were.
        variance[SHARED:] -= covariance[0, SHARED:] ** 2 / covariance[0, 0]
        level = covariance[SHARED:].mean(axis=0)
        variance[0] -= level[0] ** 2 / level[SHARED:].mean()
        entries = np.r_[np.arange(SHARED), SHARED + anchors]
        self.mean[entries], self.variance[entries] = mean, variance

    def learnt(self) -> Floats:
        """(K,) how far each offset has come, from 0 to 1."""
        return np.asarray(np.clip(1 - self.offset_variance / self._cold_variance[SHARED:], 0, 1))

    def calibration(self) -> Calibration:
        layout = self._layout
        if np.isnan(self.shared[0]):
            return Calibration(layout.carrier_hz)
        spreads = np.sqrt(np.maximum(self.variance, 0))
        estimates = list(map(Estimate, self.mean.tolist(), spreads.tolist()))
        places = layout.anchors[:, :2].astype(float).tolist()
        anchors = {
            layout.anchor_ids[k]: AnchorOffset(places[k][0], places[k][1], estimates[SHARED + k])
            for k in np.flatnonzero(self.learnt())
        }
        return Calibration(layout.carrier_hz, dict(zip(SHARED_NAMES, estimates)), anchors)  # noqa: B905
