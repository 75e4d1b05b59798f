"""The calibration as the trellis holds it. It outlives any survivor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.stored import SHARED_NAMES, AnchorOffset, Calibration, Estimate
from scatterfix.tracker.filter.model import BLOCKS, GAIN, RIPPLE, SHADOW, Model
from scatterfix.tracker.filter.survivors import Survivors
from scatterfix.tracker.types import Layout

_SHARED = len(SHARED_NAMES)
COLD_GAIN_DB = 20.0  # spread of the gain about its first guess
WARM_GAIN_DB = 3.0  # the least spread of a stored gain: the radio may have been set differently
WARM_SHARE = 0.25  # of a cold spread, the least that is kept: the site may have changed meanwhile


class Memory:
    """The state from the gain on, as means and variances, with blocks for all K anchors.

    As the receiver moves, each entry relaxes towards its `usual` value over `memory_m` of walk.
    That bounds the harm of hearing the same shadows again, and lets a wrong start be forgotten.
    """

    def __init__(
        self,
        layout: Layout,
        model: Model,
        calibration: Calibration | None,
        surveyed: Calibration | None = None,
    ) -> None:
        self._layout, self._blocks = layout, model.blocks
        count = self._count = len(layout.anchor_ids)

        def laid_out(shared: list[float], blocks: list[float]) -> Floats:
            return np.concatenate([shared, np.repeat(blocks, count)])

        losses_db = model.wall_loss_db, model.hole_loss_db, model.side_loss_db
        # The gain is NaN until the first reading hints at it.
        self.mean = laid_out([np.nan, model.exponent, *losses_db], [0.0] * BLOCKS)
        spreads = laid_out(
            [COLD_GAIN_DB, model.exponent_spread, *[model.loss_spread_db] * 3],
            [model.offset_db, model.shadow_db, model.ripple_m, model.astray_m, model.astray_m],
        )
        self.variance, self._cold_variance = spreads**2, spreads**2
        # The gain drifts with time, and the ripple moves on where the phase is weighed.
        self.memory_m = laid_out(
            [np.inf, *[model.memory_m] * (_SHARED - 1)],
            [model.memory_m, model.shadow_m, np.inf, *[model.astray_memory_m] * 2],
        )
        self.shared, self.offset = np.split(self.mean, [_SHARED, _SHARED + count])[:2]
        self.shared_variance = self.variance[:_SHARED]
        self.offset_variance = self.variance[_SHARED : _SHARED + count]
        self._load(surveyed)
        self.usual, self.usual_variance = np.nan_to_num(self.mean), self.variance.copy()
        self._load(calibration)

    def _load(self, calibration: Calibration | None) -> None:
        layout = self._layout
        if calibration is None or calibration.carrier_hz != layout.carrier_hz:
            return
        offsets = map(calibration.offset_of, layout.anchor_ids, *layout.anchors[:, :2].T)
        least = np.r_[WARM_GAIN_DB**2, WARM_SHARE**2 * self._cold_variance[1:]]
        for i, known in enumerate([*map(calibration.shared.get, SHARED_NAMES), *offsets]):
            if known:
                self.mean[i], self.variance[i] = known.value, max(known.spread**2, least[i])

    def by_anchor(self, values: NDArray[Any]) -> NDArray[Any]:
        """A (BLOCKS, K) view of an array that is laid out as `mean` is."""
        return values[_SHARED:].reshape(BLOCKS, self._count)

    def entries(self, anchors: Ints) -> Ints:
        """Where the state's entries stand here, when its slots hold `anchors`."""
        blocks = _SHARED + self._count * np.arange(self._blocks)[:, None] + anchors
        return np.concatenate([np.arange(_SHARED), blocks.ravel()])

    def learn(self, survivors: Survivors, anchors: Ints, passing: Ints) -> None:
        """Take over what the survivors know, but for shadows, ripples and `passing` entries."""
        entries, slots = self.entries(anchors), len(anchors)
        mean, cov = survivors.moments(slice(GAIN, GAIN + len(entries)))
        variance, offsets = cov.diagonal().copy(), slice(_SHARED, _SHARED + slots)
        # Only the sum of gain and offset is measured, so each offset is kept as if the gain were
        # known, and the gain as if the offsets' mean were.
        variance[offsets] -= cov[0, offsets] ** 2 / cov[0, 0]
        level = cov[offsets].mean(axis=0)
        variance[0] -= level[0] ** 2 / level[offsets].mean()
        lasting = ~np.isin((entries - _SHARED) // self._count, (SHADOW, RIPPLE))
        lasting[passing - GAIN] = False
        self.mean[entries[lasting]] = mean[lasting]
        self.variance[entries[lasting]] = variance[lasting]

    def learnt(self) -> Floats:
        """(K,) how far each offset has come, from 0 to 1."""
        return np.clip(1 - self.offset_variance / float(self._cold_variance[_SHARED]), 0, 1)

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
