"""What anchors tell about a receiver's place, and the error that is left.

It has the form of a Cramér–Rao bound. At a place, anchor k is r_k away in the direction u_k, with
v_k across it, and counts with a weight w_k. The information is the 2 × 2 matrix

    J = Σ w_k (g_k − ḡ)(g_k − ḡ)ᵀ + Σ w_k b_k b_kᵀ + area·J_area,
    g = power·u / r,   b = bearing·v / r,

and the error is √trace(J⁻¹). g is how the anchor's power changes with place. Its weighted mean ḡ
is taken off because the receiver's gain is unknown, which is why errors grow beyond the last
anchor. b is how its bearing changes, which the phase senses on the move. J_area is what the floor's
own shape says, as across a corridor.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from scatterfix.arrays import Floats
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.propagation import Propagation, TagPaths

SHAPE_M = 2.0  # how far round a place the floor's shape is looked at


@dataclass(frozen=True)
class Weights:
    """Fitted to the live tracker's median error by `python -m benchmarks.planner_fit`."""

    power: float = 14.0
    bearing: float = 2.4
    area: float = 4.4
    snr: float = 1.7  # an anchor this many times the noise counts half
    range_m: float = 19.5  # so does one this far off, as echoes gain on its direct path
    walls_db: float = 28.1  # or behind walls that take this much
    aside_db: float = 4.1  # or this far down its antenna's lobe
    carry_m: float = 1.3  # a tracker carries what it knows, and its error, this far along a walk

    def terms(self, paths: TagPaths, snr: Floats) -> Floats:
        """(6, L, K) for L places and K anchors: w, w·g, and w·(g gᵀ + b bᵀ)."""
        w = snr / (snr + self.snr)
        w /= 1 + (paths.walls_db / self.walls_db + paths.aside_db / self.aside_db) ** 2
        w /= 1 + (paths.range_m / self.range_m) ** 2
        x, y = paths.dx / paths.range_m**2, paths.dy / paths.range_m**2
        gx, gy, bx, by = self.power * x, self.power * y, -self.bearing * y, self.bearing * x
        products = gx * gx + bx * bx, gx * gy + bx * by, gy * gy + by * by
        return np.asarray(w * np.array([np.ones_like(w), gx, gy, *products]))

    def errors_m(self, sums: Floats, shape: Floats) -> Floats:
        """(L, C) under C placements, from (6, L, C) terms summed over anchors and (3, L) J_area."""
        w, gx, gy = np.maximum(sums[0], 1e-9), sums[1], sums[2]
        xx, xy, yy = sums[3:] + self.area * shape[..., None]
        xx, xy, yy = xx - gx * gx / w, xy - gx * gy / w, yy - gy * gy / w
        return np.asarray(np.sqrt((xx + yy) / (xx * yy - xy * xy)))


WEIGHTS = Weights()


class Information:
    """What an anchor anywhere on a floor would tell about (L, 2) of its cells."""

    def __init__(self, model: Propagation, floor: FloorGrid, cells: Floats) -> None:
        self._model, self._floor, self._cells = model, floor, cells
        self.shape = _shape_information(cells, floor.cells, floor.cell_m)

    def signals(self, anchors: Floats) -> tuple[TagPaths, Floats]:
        """The paths from (K, 3) anchors, and the (L, K) SNR of their direct rays."""
        paths = self._model.paths(self._floor, anchors, self._cells)
        lit_mw, carrier_mw = self._model.lighting(self._floor, anchors, self._cells)
        return paths, self._model.snr(lit_mw * paths.direct, carrier_mw)

    def terms(self, anchors: Floats) -> Floats:
        return WEIGHTS.terms(*self.signals(anchors))

    def sums(self, anchors: Floats) -> Floats:
        """(6, L) the terms of all these anchors added up, a few at a time to bound the memory."""
        parts = (anchors[start : start + 64] for start in range(0, len(anchors), 64))
        return sum(
            (self.terms(part).sum(axis=2) for part in parts), np.zeros((6, len(self._cells)))
        )

    def errors_m(self, sums: Floats) -> Floats:
        return WEIGHTS.errors_m(sums, self.shape)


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
