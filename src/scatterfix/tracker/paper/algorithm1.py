"""Algorithm 1 of Ruttik et al., "Backscatter Assisted Indoor NLOS Positioning", as published.

It minimises, over the exponent p, the offsets G and the cells l_t,

    J = Σ_t Σ_k ρ_δ(Z_k(t) − G_k − Δ_{l_t,k}(p))  +  λ Σ_t ρ_Δ(‖U_{l_t} − U_{l_{t−1}}‖)

where ρ is Huber's loss and no move is longer than R. For each p, Viterbi finds the path for the
present offsets, and reweighted least squares the offsets for that path, in turn.

The paper hears every anchor at every step. Here a reading that is NaN is left out of the sums.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.errors import InputError
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.paper.viterbi import Viterbi, huber, huber_emissions
from scatterfix.tracker.propagation.fingerprints import FingerprintTable, fill_gaps, log_distance_db
from scatterfix.tracker.types import Layout

MAX_CELL_STEPS = 500_000_000  # the trellis holds 4 bytes for each: 2 GB
NEGLIGIBLE_CHANGE = 1e-4  # of J, relative. The paper stops early, but gives no figure.


@dataclass(frozen=True)
class PaperParameters:
    """The defaults are the best set of the paper's sensitivity study."""

    cell_m: float = 0.2  # Δ, which is also δ_move
    huber_db: float = 4.0  # δ
    move_weight: float = 3.0  # λ_move
    move_radius_m: float = 0.4  # R_move
    exponents: tuple[float, ...] = tuple(tenths / 10 for tenths in range(12, 41))  # P
    outer_iterations: int = 5  # N_out
    irls_iterations: int = 2  # N_IRLS


@dataclass(frozen=True)
class Solution:
    """What Algorithm 1 returns."""

    xy: Floats  # (T, 2) cell centres
    exponent: float  # p; it means nothing where a table covers every cell
    offsets_db: Floats  # (K,) G, NaN for an anchor that was never heard
    objective: float  # J


def require_room(steps: int, cells: int) -> None:
    """Refuse a search that is too large to hold in memory."""
    if steps * cells > MAX_CELL_STEPS:
        raise InputError(
            f"the input is too long for paper mode, which holds at most {MAX_CELL_STEPS // cells:,}"
            f" steps on this site's {cells:,} cells. Cut the input into shorter parts, draw a "
            "smaller outline, or use live mode."
        )


def algorithm_1(
    layout: Layout,
    power_db: Floats,
    parameters: PaperParameters = PaperParameters(),
    fingerprints: FingerprintTable | None = None,
    restarts: Sequence[int] = (),
) -> Solution:
    """Track (T, K) powers. At each step in `restarts` the path may begin again anywhere."""
    grid = Grid(layout, parameters.cell_m)
    search = _Search(grid, power_db, parameters, restarts)
    candidates = _candidates(grid, parameters.exponents, fingerprints)
    return min((search.fit(*each) for each in candidates), key=lambda fit: fit.objective)


def _candidates(
    grid: Grid, exponents: Sequence[float], table: FingerprintTable | None
) -> Iterator[tuple[float, Floats]]:
    """Each exponent with its (L, K) fingerprints."""
    unit_db = log_distance_db(grid.centres, grid.layout.anchors, 1.0)
    if table is None:
        yield from ((exponent, exponent * unit_db) for exponent in exponents)
        return
    table_db = table.at(grid.centres, grid.layout.anchor_ids)
    for exponent in exponents[:1] if np.isfinite(table_db).all() else exponents:
        expected_db = fill_gaps(table_db, exponent * unit_db)
        # The offsets start at the median reading, so a table's own level must be taken off.
        yield exponent, expected_db - np.median(expected_db, axis=0)


class _Search:
    """What stays the same from one exponent to the next."""

    def __init__(
        self, grid: Grid, power_db: Floats, parameters: PaperParameters, restarts: Sequence[int]
    ) -> None:
        steps = len(power_db)
        self.parameters = parameters
        self.centres = grid.centres
        self.heard = np.asarray(np.isfinite(power_db).any(axis=0))
        if not self.heard.any():
            raise InputError("no anchor was heard, so there is nothing to track.")
        require_room(steps, len(grid))
        self.power_db = power_db[:, self.heard]
        self.median_db = np.nanmedian(self.power_db, axis=0)
        self.legs = [slice(*ends) for ends in pairwise([0, *restarts, steps])]
        moves = grid.moves(parameters.move_radius_m)
        self.viterbi = Viterbi(moves, self._move_cost(moves.length_m))
        longest = max(leg.stop - leg.start for leg in self.legs)
        self.trellis = np.empty((longest, len(grid)), np.float32)

    def fit(self, exponent: float, expected_db: Floats) -> Solution:
        """Alternate between path and offsets, for one set of (L, K) fingerprints."""
        expected_db = expected_db[:, self.heard]
        by_anchor_db = np.ascontiguousarray(expected_db.T, np.float32)
        offsets_db, objective = self.median_db, np.inf
        for _ in range(self.parameters.outer_iterations):
            path = np.concatenate([self._path(leg, offsets_db, by_anchor_db) for leg in self.legs])
            excess_db = self.power_db - expected_db[path]
            offsets_db = self._refit_offsets(excess_db, offsets_db)
            before, objective = objective, self._objective(excess_db - offsets_db, path)
            if abs(before - objective) <= NEGLIGIBLE_CHANGE * objective:
                break
        every_offset_db = np.full(len(self.heard), np.nan)
        every_offset_db[self.heard] = offsets_db
        return Solution(self.centres[path], exponent, every_offset_db, objective)

    def _path(self, leg: slice, offsets_db: Floats, by_anchor_db: Floats) -> Ints:
        level_db = np.ascontiguousarray(self.power_db[leg] - offsets_db, np.float32)
        emission = self.trellis[: len(level_db)]
        huber_emissions(level_db, by_anchor_db, float(self.parameters.huber_db), emission)
        return self.viterbi.path(emission, overwrite=True)

    def _refit_offsets(self, excess_db: Floats, offsets_db: Floats) -> Floats:
        threshold_db = self.parameters.huber_db
        for _ in range(self.parameters.irls_iterations):
            weight = threshold_db / np.maximum(np.abs(excess_db - offsets_db), threshold_db)
            offsets_db = np.nansum(weight * excess_db, axis=0) / np.nansum(weight, axis=0)
        return offsets_db

    def _move_cost(self, length_m: Floats) -> Floats:
        return self.parameters.move_weight * huber(length_m, self.parameters.cell_m)

    def _objective(self, residual_db: Floats, path: Ints) -> float:
        length_m = np.linalg.norm(np.diff(self.centres[path], axis=0), axis=1)
        length_m[[leg.start - 1 for leg in self.legs[1:]]] = 0
        emission = np.nansum(huber(residual_db, self.parameters.huber_db))
        return float(emission + self._move_cost(length_m).sum())
