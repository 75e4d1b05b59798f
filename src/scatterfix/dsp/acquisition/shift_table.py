"""Which sideband pair is which anchor, and so each anchor's real shift."""

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.dsp.acquisition.pairs import SAME_TAG_BINS, SURE_SNR, Pairs

CLOCK_ERROR = 0.021  # how far a tag may be off its shift and still be told from its neighbours
LONE_CLOCK_ERROR = 0.03  # how far, where no other anchor is nearer
STEADY_BINS = 0.75  # a smaller move costs under 0.05 dB, so there is no hurry to look again


class ShiftTable:
    """Remembers where each anchor was last found, however long it has been out of range.

    `nominal_hz` rises, and has each shift once.
    """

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
        order = np.argsort(pairs.shift_hz)
        anchor, rank = _match_in_order((merit * allowed)[:, order])
        pair = order[rank]
        move_hz = pairs.shift_hz[pair] - self.hz[anchor]
        changing = ~self.found[anchor] | (np.abs(move_hz) > STEADY_BINS * bin_hz)
        # With a spur on one sideband the shift comes from the other, Doppler shift and all.
        rough = known[anchor, pair] & ~pairs.matched[pair]
        lost = np.asarray(known[:, pair].any(axis=1) & ~known[anchor, pair].all())
        lost[anchor] = False  # the others' pairs have turned out to be a neighbour's
        self.hz[lost], self.found[lost] = self.nominal_hz[lost], False
        self.hz[anchor] += np.where(rough, 0.25, 1) * move_hz
        self.found[anchor] = True
        return bool(doubtful.any() or (changing & ~rough).any())


def _match_in_order(merit: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of the matching with the most merit in which no two matches cross."""
    rows, columns = np.nonzero(merit > 0)
    if (np.diff(rows) > 0).all() and (np.diff(columns) > 0).all():
        return rows, columns
    best = np.zeros((merit.shape[0] + 1, merit.shape[1] + 1))  # of the first rows and columns
    for k, row in enumerate(merit):
        best[k + 1, 1:] = np.maximum.accumulate(np.maximum(best[k, 1:], best[k, :-1] + row))
    matches, (k, p) = [], merit.shape
    while k and p:
        if best[k, p] == best[k, p - 1]:
            p -= 1
        elif best[k, p] == best[k - 1, p]:
            k -= 1
        else:
            k, p = k - 1, p - 1
            matches.append((k, p))
    rows, columns = np.array(matches).T
    return rows, columns
