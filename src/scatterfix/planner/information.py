"""What anchors tell about a receiver's place, and the error that is left.

It has the form of a Cramér–Rao bound. At a place, anchor k is r_k away in the direction u_k, with
v_k across it, and counts with a weight w_k. The information is the 2 × 2 matrix

    J = Σ w_k (g_k − ḡ)(g_k − ḡ)ᵀ + Σ w_k b_k b_kᵀ + J_area,    g = POWER·u / r,  b = BEARING·v / r,

and the error is proportional to √trace(J⁻¹). g is how the anchor's power changes with place. Its
weighted mean ḡ is taken off because the receiver's gain is unknown, which is why errors grow
beyond the last anchor. b is how its bearing changes, which the phase senses on the move. J_area
is what the floor's own shape says, as across a corridor.
"""

import numpy as np
from scipy.spatial.distance import cdist

from scatterfix.arrays import Floats
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.propagation import Propagation

# Fitted to the live tracker's errors in the scenes of the tuning set, with anchors placed at random
POWER = 10.0
BEARING = 2.2
AREA = 0.6  # how much the floor's shape counts
SHAPE_M = 2.0  # and how far round a place it is looked at
MEDIAN = 0.68  # the median error, against the bound
USEFUL_SNR_DB = 12.0  # an anchor this far over the noise counts half, as it fades in and out
RANGE_M = 7.0  # so does one this far off, where echoes are as strong as its direct path
WALL_DB = 25.0  # or behind walls that take this much
ASIDE_DB = 6.0  # or this far down its antenna's lobe


class Information:
    """What an anchor anywhere on a floor would tell about (L, 2) of its cells."""

    def __init__(self, model: Propagation, floor: FloorGrid, cells: Floats) -> None:
        self._model, self._floor, self._cells = model, floor, cells
        self._of_area = AREA * _shape_information(cells, floor.cells, floor.cell_m)

    def terms(self, anchors: Floats) -> Floats:
        """(6, L, K) for (K, 3) anchors: w, w·g, and w·(g gᵀ + b bᵀ). They add over anchors."""
        paths = self._model.paths(self._floor, anchors, self._cells)
        lit_mw, carrier_mw = self._model.lighting(self._floor, anchors, self._cells)
        snr = self._model.snr(lit_mw * paths.direct, carrier_mw)
        dx, dy, range_m = paths.dx, paths.dy, paths.range_m
        w = snr / (snr + 10 ** (USEFUL_SNR_DB / 10))
        w /= 1 + (paths.walls_db / WALL_DB + paths.aside_db / ASIDE_DB) ** 2
        w /= 1 + (range_m / RANGE_M) ** 2

        gx, gy, bx, by = (
            np.array([POWER * dx, POWER * dy, -BEARING * dy, BEARING * dx]) / range_m**2
        )
        products = gx * gx + bx * bx, gx * gy + bx * by, gy * gy + by * by
        return np.asarray(w * np.array([np.ones_like(w), gx, gy, *products]))

    def sums(self, anchors: Floats) -> Floats:
        """(6, L) the terms of all these anchors added up, a few at a time to bound the memory."""
        parts = (anchors[start : start + 64] for start in range(0, len(anchors), 64))
        return sum(
            (self.terms(part).sum(axis=2) for part in parts), np.zeros((6, len(self._cells)))
        )

    def errors_m(self, sums: Floats) -> Floats:
        """The (L, C) errors under C placements, from the (6, L, C) sums of their anchors' terms."""
        w, gx, gy = np.maximum(sums[0], 1e-9), sums[1], sums[2]
        xx, xy, yy = sums[3:] + self._of_area[..., None]
        xx, xy, yy = xx - gx * gx / w, xy - gx * gy / w, yy - gy * gy / w
        return np.asarray(MEDIAN * np.sqrt((xx + yy) / (xx * yy - xy * xy)))


def nearness(points: Floats, cells: Floats, length_m: float) -> Floats:
    """(P, L) Gaussian weights of the cells round each of some of them. Each row sums to 1."""
    weights = np.exp(np.maximum(cdist(points, cells, "sqeuclidean") / (-2 * length_m**2), -50))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _shape_information(points: Floats, cells: Floats, cell_m: float) -> Floats:
    """(3, P) xx, xy and yy: by how much the floor round each point is narrower than open floor."""
    length_m = max(SHAPE_M, 2 * cell_m)
    x, y = (cells - cells.mean(axis=0)).T
    moments = nearness(points, cells, length_m) @ np.column_stack(
        [x, y, x * x, x * y, x * y, y * y]
    )
    mean, second = moments[:, :2], moments[:, 2:].reshape(-1, 2, 2)
    variance, axes = np.linalg.eigh(second - mean[:, None] * mean[..., None])
    along = np.maximum(1 / (variance + cell_m**2) - 1 / length_m**2, 0)
    along += 1 / (x.var() + y.var() + cell_m**2)  # with nothing heard, it is still on the floor
    return np.asarray(
        ((axes * along[:, None]) @ axes.transpose(0, 2, 1))[:, [0, 0, 1], [0, 1, 1]].T
    )
