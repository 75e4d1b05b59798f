"""How well a walk's legs fit one hypothesis about the site: a forward recursion over a lattice.

A move between two cells predicts each anchor's change of range and of path loss. The recursion sums
over all paths, so it has no random error, and it needs no offsets. A beam bounds its cost.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from scatterfix.arrays import Bools, Complexes, Floats, Ints

CELL_M = 0.5
MOVE_M = 0.8  # the spread of a leg's move along each axis
BEAM, LEAST_SHARE = 80, 1e-4
RESEEDED = 1e-3  # of the probability, which each leg spreads round the filter's place
SHRINK, EXPONENT = 0.62, 1.9
RANGE_M, CLOCK_M, POWER_DB = 0.26, 0.4, 3.6  # errors of a leg; the clock's is common to all tones
NEAREST_M = 0.6


def _disc(radius: float, stride: int = 1) -> Complexes:
    side = np.arange(-(radius // stride), radius // stride + 1) * stride
    cells = (side[:, None] + 1j * side).ravel()
    return np.asarray(cells[np.abs(cells) <= radius])


_MOVES, _SEEDS = _disc(4.5), _disc(12, 3)


def features(places: Complexes, anchors: Floats) -> tuple[Floats, Floats]:
    """What a leg measures the change of, for places x + jy and (..., 3) anchors over them."""
    range_m = np.sqrt(
        np.abs(places - (anchors[..., 0] + 1j * anchors[..., 1])) ** 2
        + anchors[..., 2] ** 2
        + NEAREST_M**2
    )
    return SHRINK * range_m, -10 * EXPONENT * np.log10(range_m)


@dataclass(frozen=True)
class Changes:
    """A leg's M clear tones."""

    anchors: Ints  # (M,) that they are taken to come from
    range_m: Floats  # (M,) NaN without phase
    power_db: Floats  # (M,)

    def only(self, which: Bools) -> "Changes":
        return Changes(self.anchors[which], self.range_m[which], self.power_db[which])

    def whitened(self, range_m: Floats, power_db: Floats, clock_m: float = CLOCK_M) -> Floats:
        """(..., M) ranges and powers as one vector whose errors are independent and of spread 1."""
        range_m = range_m[..., np.isfinite(self.range_m)]
        count = max(range_m.shape[-1], 1)
        taken = 1 - 1 / math.sqrt(1 + count * (clock_m / RANGE_M) ** 2)
        range_m = range_m - taken / count * range_m.sum(axis=-1, keepdims=True)
        return np.concatenate([range_m / RANGE_M, power_db / POWER_DB], axis=-1, dtype=np.float32)

    def unchanged(self, clock_m: float) -> float:
        """The log-likelihood that only the clock changed anything, as `Hypothesis.weigh` gives."""
        count = np.isfinite(self.range_m).sum() / RANGE_M**2
        wider = math.log((1 + count * clock_m**2) / (1 + count * CLOCK_M**2))
        return (
            -(float((self.whitened(self.range_m, self.power_db, clock_m) ** 2).sum()) + wider) / 2
        )


class Hypothesis:
    """The receiver is in `area`, and `anchors` (K, 3) are so, both times `scale` in metres.

    With a `sign` of -1 every phase runs backwards.
    """

    def __init__(
        self, area: shapely.Geometry, anchors: Floats, scale: float = 1.0, sign: int = 1
    ) -> None:
        self._area, self._anchors, self._scale, self._sign = area, scale * anchors, scale, sign
        shapely.prepare(area)
        self._cells, self._shares = np.empty(0, complex), np.empty(0)

    def weigh(self, changes: Changes, near: complex) -> float:
        """The leg's log-likelihood, but for a constant. `near` is where the filter is."""
        centre = near * self._scale / CELL_M
        seeds = self._admissible(complex(round(centre.real), round(centre.imag)) + _SEEDS)
        reseeded = np.full(len(seeds), RESEEDED if len(self._cells) else 1) / max(len(seeds), 1)
        cells, shares = np.append(self._cells, seeds), np.append(self._shares, reseeded)
        if not len(cells):
            return -math.inf
        # A seed that lies apart from the beam can only stay, or reach another seed or the beam.
        goals = self._cells if len(self._cells) else seeds
        goals = self._admissible(np.unique(np.append(goals[:, None] + _MOVES, seeds)))

        places = CELL_M * np.append(cells, goals)
        vectors = changes.whitened(*features(places[:, None], self._anchors[changes.anchors]))
        vectors = np.column_stack([vectors, places.real / MOVE_M, places.imag / MOVE_M])
        vectors = (vectors - vectors[0]).astype(np.float32)
        before, after = vectors[: len(cells)], vectors[len(cells) :]
        before[:, :-2] += changes.whitened(self._sign * changes.range_m, changes.power_db)
        log = before @ after.T - (before**2).sum(axis=1)[:, None] / 2 - (after**2).sum(axis=1) / 2
        best = float(log.max())
        shares = shares.astype(np.float32) @ np.exp(np.maximum(log - best, -60))
        total = float(shares.sum())
        kept = np.argsort(-shares)[:BEAM]
        kept = kept[shares[kept] > LEAST_SHARE * total]
        self._cells, self._shares = goals[kept], shares[kept] / shares[kept].sum()
        return best + math.log(total * CELL_M**2 / (math.tau * MOVE_M**2))

    def _admissible(self, cells: Complexes) -> Complexes:
        places = cells * (CELL_M / self._scale)
        return np.asarray(cells[shapely.contains_xy(self._area, places.real, places.imag)])
