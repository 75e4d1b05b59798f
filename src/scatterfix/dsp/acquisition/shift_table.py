"""Which sideband pair is which anchor, and so each anchor's real shift."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scatterfix.arrays import Bools, Floats
from scatterfix.dsp.acquisition.pairs import SAME_TAG_BINS, SURE_SNR, Pairs

CLOCK_ERROR = 0.021  # how far a tag may be off its shift and still be told from its neighbours
LONE_CLOCK_ERROR = 0.03  # how far, where no other anchor is nearer
STEADY_BINS = 0.75  # a smaller move costs under 0.05 dB, so there is no hurry to look again


class ShiftTable:
    """Remembers where each anchor was last found, however long it has been out of range."""

    def __init__(self, nominal_hz: Floats) -> None:
        self.nominal_hz = nominal_hz
        self.hz = nominal_hz.copy()
        self.found = np.zeros(len(nominal_hz), np.bool_)
        self._doubtful_hz: Floats = np.empty(0)

    def candidates(self, shift_hz: Floats) -> Bools:
        """(K, P): which of these shifts each anchor could have."""
        error = np.abs(shift_hz / self.nominal_hz[:, None] - 1)
        nearest = error == error.min(axis=0, initial=np.inf)
        return np.asarray((error < CLOCK_ERROR) | (nearest & (error < LONE_CLOCK_ERROR)))

    def update(self, pairs: Pairs, bin_hz: float) -> bool:
        """Take in one spectrum's tags. True if things are changing, and worth another look soon."""
        allowed = self.candidates(pairs.shift_hz)
        known = np.abs(pairs.shift_hz - self.hz[:, None]) < SAME_TAG_BINS * bin_hz
        known &= self.found[:, None]
        # A weak pair in a new place counts once it has been there twice running.
        again = (np.abs(pairs.shift_hz - self._doubtful_hz[:, None]) < 2 * bin_hz).any(axis=0)
        doubtful = (pairs.snr < SURE_SNR) & ~again & ~known.any(axis=0) & allowed.any(axis=0)
        self._doubtful_hz = pairs.shift_hz[doubtful]
        allowed &= ~doubtful
        if not self.found.any() and not (allowed & pairs.matched).any():
            return bool(doubtful.any())  # two spurs can mirror each other by chance

        # As many anchors as possible get a pair: first the one they had, then a near, strong one.
        error = (pairs.shift_hz / self.nominal_hz[:, None] - 1) / CLOCK_ERROR
        merit = 20 + 4 * known + 2 * pairs.matched + np.log10(pairs.snr) - error**2
        anchor, pair = linear_sum_assignment(merit * allowed, maximize=True)
        anchor, pair = anchor[allowed[anchor, pair]], pair[allowed[anchor, pair]]
        move_hz = pairs.shift_hz[pair] - self.hz[anchor]
        changing = ~self.found[anchor] | (np.abs(move_hz) > STEADY_BINS * bin_hz)
        # A spoilt pair's shift comes from one sideband, so it has the Doppler shift in it.
        rough = known[anchor, pair] & ~pairs.matched[pair]
        lost = known[:, pair].any(axis=1) & ~known[anchor, pair].all()
        lost[anchor] = False  # the others' pairs have turned out to be a neighbour's
        self.hz[lost], self.found[lost] = self.nominal_hz[lost], False
        self.hz[anchor] += np.where(rough, 0.25, 1) * move_hz
        self.found[anchor] = True
        return bool(doubtful.any() or (changing & ~rough).any())
