"""The cheapest path through a grid, by dynamic programming over its neighbour lists.

A path costs Σ emission[t, l_t] + Σ move(l_{t-1}, l_t). A step takes time in proportion to the
number of moves, not to the square of the number of cells. No back pointers are stored: the way
forward keeps only minima, and the way back finds again the one choice a step that it needs.
"""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.grid import Moves


def viterbi(emission: Floats, moves: Moves, move_cost: Floats, *, overwrite: bool = False) -> Ints:
    """The (T,) cells of the cheapest path, given (T, L) finite costs and (M,) costs of `moves`.

    A move must cost the same both ways. Sums are in single precision. With `overwrite`, a
    float32 `emission` serves as the work space, and no other memory of that size is taken.
    """
    if emission.shape[1:] != (len(moves.start) - 1,) or move_cost.shape != moves.cell.shape:
        raise ValueError("emission needs a column a cell, and move_cost a value a move")
    totals = np.ascontiguousarray(emission, np.float32)
    if not overwrite and np.may_share_memory(totals, emission):
        totals = totals.copy()
    path = np.empty(len(totals), np.int32)
    if len(path):
        # Unsigned indices spare numba a test for negative ones in the innermost loop.
        start, cell = moves.start.view(np.uint32), moves.cell.view(np.uint32)
        _decode(totals, start, cell, np.ascontiguousarray(move_cost, np.float32), path)
    return path


@kernel
def _decode(totals: Floats, start: Ints, cell: Ints, move_cost: Floats, path: Ints) -> None:
    steps, cells = totals.shape
    floor = np.float32(0)  # the last row's least total, taken off so that sums stay small
    for t in range(1, steps):
        before, now = totals[t - 1], totals[t]
        least = np.float32(np.inf)
        for here in range(cells):
            best = np.float32(np.inf)
            for m in range(start[here], start[here + 1]):
                total = before[cell[m]] + move_cost[m]
                best = total if total < best else best
            now[here] += best - floor
            least = now[here] if now[here] < least else least
        floor = least

    path[-1] = np.argmin(totals[-1])
    for t in range(steps - 1, 0, -1):
        best, path[t - 1] = np.float32(np.inf), path[t]
        for m in range(start[path[t]], start[path[t] + 1]):
            total = totals[t - 1, cell[m]] + move_cost[m]
            if total < best:
                best, path[t - 1] = total, cell[m]
