"""The cheapest path through a grid, by dynamic programming over its neighbour lists.

A path costs Σ emission[t, l_t] + Σ move(l_{t-1}, l_t). A step takes time in proportion to the
number of moves, not to the square of the number of cells. No back pointers are stored: the way
forward keeps only minima, and the way back finds again the one choice a step that it needs.
"""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.geometry.grid import Moves

MAX_BAND_GAP = 16  # cells; passing over one vector of forbidden moves is cheaper than a new band
LEVEL_EVERY = 8  # steps between taking off the least sum, before rounding hides differences


class Viterbi:
    """A search over `moves`, whose (M,) costs must be the same both ways."""

    def __init__(self, moves: Moves, move_cost: Floats) -> None:
        self._moves = moves
        self._move_cost = np.ascontiguousarray(move_cost, np.float32)
        self._bands, self._band_cost = _bands_of(moves, self._move_cost)

    def path(self, emission: Floats, *, overwrite: bool = False) -> Ints:
        """The (T,) cells of the cheapest path through (T, L) finite costs.

        Sums are in single precision. With `overwrite`, a float32 `emission` is the work space,
        and no other memory of that size is taken.
        """
        if emission.shape[1:] != (len(self._moves.start) - 1,):
            raise ValueError("emission needs a row a step and a column a cell")
        totals = np.ascontiguousarray(emission, np.float32)
        if not overwrite and np.may_share_memory(totals, emission):
            totals = totals.copy()
        path = np.empty(len(totals), np.int32)
        if len(path):
            _forward(totals, self._bands, self._band_cost)
            _backward(totals, self._moves.start, self._moves.cell, self._move_cost, path)
        return path


def _bands_of(moves: Moves, move_cost: Floats) -> tuple[Ints, Floats]:
    """The neighbour lists regrouped, so that the search runs in vector instructions.

    Cells side by side have their neighbours side by side. A band is such a stretch: a row of its
    first cell, that cell's neighbour, its first cost's place and its length.
    """
    here = np.repeat(np.arange(len(moves.start) - 1), np.diff(moves.start))
    order = np.lexsort((here, moves.cell - here))
    here, there = here[order], moves.cell[order]
    opens = np.append(True, (np.diff(there - here) != 0) | (np.diff(here) > MAX_BAND_GAP))
    first, band = here[opens], opens.cumsum() - 1
    length = here[np.roll(opens, -1)] - first + 1
    place = length.cumsum() - length
    band_cost = np.full(length.sum(), np.inf, np.float32)
    band_cost[place[band] + here - first[band]] = move_cost[order]
    # Unsigned, or numba tests each index for being negative and the loop stays scalar.
    return np.column_stack([first, there[opens], place, length]).astype(np.uint64), band_cost


@kernel
def _forward(totals: Floats, bands: Ints, band_cost: Floats) -> None:
    """Add to each emission the least cost of getting to its cell."""
    best = np.empty(totals.shape[1], np.float32)
    for t in range(1, len(totals)):
        before, now = totals[t - 1], totals[t]
        best[:] = np.inf
        for b in range(len(bands)):
            here, there, place = bands[b, 0], bands[b, 1], bands[b, 2]
            for i in range(bands[b, 3]):
                total, least = before[there + i] + band_cost[place + i], best[here + i]
                best[here + i] = total if total < least else least
        level = best.min() if t % LEVEL_EVERY == 0 else np.float32(0)
        for cell in range(len(now)):
            now[cell] += best[cell] - level


@kernel
def _backward(totals: Floats, start: Ints, cell: Ints, move_cost: Floats, path: Ints) -> None:
    path[-1] = np.argmin(totals[-1])
    for t in range(len(path) - 1, 0, -1):
        least, path[t - 1] = np.float32(np.inf), path[t]
        for m in range(start[path[t]], start[path[t] + 1]):
            total = totals[t - 1, cell[m]] + move_cost[m]
            if total < least:
                least, path[t - 1] = total, cell[m]


def huber(residual: Floats, threshold: float) -> Floats:
    """ρ: half the square up to `threshold`, and straight from there on."""
    size = np.abs(residual)
    inner = np.minimum(size, threshold)
    return np.asarray(inner * (size - inner / 2))


@kernel
def huber_emissions(
    level_db: Floats, expected_db: Floats, threshold_db: float, emission: Floats
) -> None:
    """Fill (T, L) `emission` with Σ_k ρ(level[t, k] − expected[k, l])."""
    threshold, half = np.float32(threshold_db), np.float32(0.5)
    for t in range(len(emission)):
        row = emission[t]
        row[:] = 0
        for k in range(len(expected_db)):
            level, expected = level_db[t, k], expected_db[k]
            if np.isfinite(level):
                for cell in range(len(row)):
                    size = abs(level - expected[cell])
                    inner = size if size < threshold else threshold
                    row[cell] += inner * (size - half * inner)
