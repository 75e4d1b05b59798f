"""The global search: a Viterbi recursion over coarse cells of every floor.

It trusts nothing that the particles have learnt, and so cannot be led astray with them. They are
drawn from it at the start and after a silence, and again when it rules out where they are.
"""

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.tracker.calibration.levels import Levels
from scatterfix.tracker.measurement.channels import wavenumber
from scatterfix.tracker.measurement.observations import Observation, tones_of
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import Propagation, expected_db

CELL_M, MAX_CELLS = 0.7, 4000
STRIDE = 5  # of the filter's steps in one of the trellis's
TOP_SPEED_M_S, MAX_MOVE_M = 2.0, 2.5  # a move is at least a cell and a half
RENEWAL = 0.2  # the share of the score that a step replaces, as most of its error lasts
LOUDEST = 24  # tones that are compared with each cell
DOPPLER_TONES = 28
LEAST_MISFIT = 0.3  # of the variance of a change of range
RANGE_ERROR_M, USUAL_MOVE_M = 0.3, 0.5  # of a step's changes of range
MODEL_ERROR_DB = 5.0  # shadowing, fading and unlearnt losses together
NEAR_M = 4.0  # the trellis cannot tell places apart that are closer


class Trellis:
    """`score` is each cell's log-likelihood, 0 at the best."""

    def __init__(self, propagation: Propagation, model: Model, levels: Levels) -> None:
        building = propagation.building
        self._levels, self._tone_of = levels, tones_of(building.layout)
        area_m2 = sum(plan.area.area for plan in building.plans)
        cell_m = max(CELL_M, np.sqrt(area_m2 / MAX_CELLS))
        grids = [building.grid(floor, cell_m) for floor in range(len(building.plans))]
        self.centres = np.vstack([grid.centres for grid in grids])
        self.floors = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        self.cell_m = np.array([grid.cell_m for grid in grids])[self.floors]
        move_m = min(TOP_SPEED_M_S * STRIDE * model.step_s, MAX_MOVE_M)
        moves = [grid.moves(max(move_m, 1.5 * grid.cell_m)) for grid in grids]
        cells_before = np.searchsorted(self.floors, np.arange(len(grids)))
        self._neighbours = np.concatenate(
            [m.cell + n for m, n in zip(moves, cells_before, strict=True)]
        )
        self._first_neighbour = np.r_[
            0, np.concatenate([np.diff(m.start) for m in moves]).cumsum()[:-1]
        ]
        self._stairs = [
            np.flatnonzero(
                np.isin(self.floors, stairs.floors)
                & _within(stairs.area.bounds, self.centres, cell_m)
            )
            for stairs in building.stairs
        ]

        # Of the anchors that share a tone, a cell hears the one that is loudest there.
        shape, shared = (self._tone_of.max() + 1, len(self.centres)), np.r_[0, levels.shared[1:]]
        loudest_db, total, self._anchors = (
            np.full(shape, -np.inf),
            np.zeros(shape),
            np.zeros(shape, np.int16),
        )
        for anchor, tone in enumerate(self._tone_of):
            terms = np.vstack(
                [propagation.terms(anchor, f, grid.centres) for f, grid in enumerate(grids)]
            )
            power_db = expected_db(terms, shared) + levels.offset[anchor]
            self._anchors[tone, power_db > loudest_db[tone]] = anchor
            loudest_db[tone] = np.maximum(loudest_db[tone], power_db)
            total[tone] += 10 ** (power_db / 10)
        self._expected_db = 10 * np.log10(total + 1e-30, dtype=np.float32)
        x, y, z = building.anchors.astype(np.float32).T[:, self._anchors]
        away = (self.centres[:, 0] - x) + 1j * (self.centres[:, 1] - y)
        rise_m = z - building.elevation_m[self.floors]
        # (T, L) how the range grows with a move. Within a cell of the anchor, it cannot be told.
        range_m = np.sqrt(np.abs(away) ** 2 + rise_m**2 + self.cell_m**2 / 2)
        self._shares = (10 ** ((loudest_db - self._expected_db) / 10)).astype(np.float32)
        self._bearings = (self._shares * away / range_m).astype(np.complex64)
        self._wavenumber = wavenumber(building.layout.carrier_hz or 0)
        self._known = levels.offset_variance / np.diag(
            levels.cold_covariance(np.arange(len(self._tone_of)))
        )
        self._gain_db, self._gain_variance = levels.shared[0], levels.variance[0]

        self.score, self.gain_db = np.zeros(len(self.centres)), 0.0
        self._steps, self._pending = 0, list[Observation]()

    def forget(self) -> None:
        self._steps = 0
        self._pending.clear()

    def update(self, seen: Observation) -> bool:
        """Take in one of the filter's steps. Whether the scores have changed."""
        self._pending.append(seen)
        if self._steps and len(self._pending) < STRIDE:
            return False
        moved = np.maximum.reduceat(self.score[self._neighbours], self._first_neighbour)
        for cells in self._stairs:
            moved[cells] = moved[cells].max(initial=-np.inf)
        self._steps += 1
        renewal = max(RENEWAL, 1 / self._steps)
        emission, gain_db = self._emission()
        self.score = (1 - renewal) * moved + renewal * emission + self._doppler()
        self.score -= self.score.max()
        self.gain_db = float(gain_db[self.score.argmax()])
        self._pending.clear()
        return True

    def _emission(self) -> tuple[Floats, Floats]:
        """Each cell's log-likelihood of the pending steps, and the gain that suits it."""
        powers_db = np.array([seen.power_db for seen in self._pending])
        count = np.isfinite(powers_db).sum(axis=0)
        power_db = np.nansum(powers_db, axis=0) / np.maximum(count, 1)
        heard = np.array([seen.heard for seen in self._pending]).any(axis=0)
        tones = np.argsort(np.where(heard, -power_db, np.inf))[: min(LOUDEST, heard.sum())]

        # Generalised least squares, as the gain and the illumination move many tones together.
        anchors = self._anchors[tones, self.score.argmax()]
        unknown = np.sqrt(self._known[anchors])
        covariance = self._levels.cold_covariance(anchors) * unknown * unknown[:, None]
        covariance += MODEL_ERROR_DB**2 * np.eye(len(tones))
        error = power_db[tones, None].astype(np.float32) - self._expected_db[tones]
        weight = np.linalg.solve(covariance, np.ones(len(tones)))
        prior = 0.0 if np.isnan(self._gain_db) else 1 / (self._gain_variance + MODEL_ERROR_DB**2)
        gain_db = (weight.astype(np.float32) @ error + prior * np.nan_to_num(self._gain_db)) / (
            weight.sum() + prior
        )
        error = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float32) @ (
            error - gain_db.astype(np.float32)
        )
        cost = (
            np.einsum("tc,tc->c", error, error)
            + prior * (gain_db - np.nan_to_num(self._gain_db)) ** 2
        )

        # The other tones are known only to be no louder than they read. One may be dead.
        others = np.setdiff1d(np.flatnonzero(count), tones)
        excess = self._expected_db[others] + (gain_db - power_db[others, None]).astype(np.float32)
        cost += (
            (excess.clip(0) ** 2 / np.float32(covariance.diagonal().mean())).clip(max=4).sum(axis=0)
        )
        return -cost / 2, gain_db

    def _doppler(self) -> Floats | float:
        """Each cell's log-likelihood of the changes of range, for the move that suits it."""
        steps = [seen.channels for seen in self._pending if seen.channels]
        if len(steps) < STRIDE:
            return 0.0
        moved_m = np.sum([channels.range_changes_m(self._wavenumber) for channels in steps], axis=0)
        noise = np.where(np.isfinite(moved_m), steps[-1].noise.min(axis=0), np.inf)
        tones = np.argsort(noise)[: min(DOPPLER_TONES, np.isfinite(noise).sum())]
        if len(tones) < 4:  # the move and the clock would explain them anywhere
            return 0.0
        # Ridge regression for the move, after the clock has been taken off as the mean.
        moved = ((moved_m[tones] - moved_m[tones].mean()) / RANGE_ERROR_M).astype(np.float32)
        bearings = self._bearings[tones] - self._bearings[tones].mean(axis=0)
        along, square = moved @ bearings, np.einsum("tc,tc->c", bearings, bearings)
        size = (
            np.einsum("tc,tc->c", bearings, bearings.conj()).real
            + 2 * (RANGE_ERROR_M / USUAL_MOVE_M) ** 2
        )
        explained = 2 * (size * np.abs(along) ** 2 - (square.conj() * along**2).real)
        left = moved @ moved - explained / (size**2 - np.abs(square) ** 2)
        # The errors' size is unknown too, so a step that fits nowhere counts for little.
        return np.asarray(-len(tones) / 2 * np.log(len(tones) * LEAST_MISFIT + left.clip(0)))

    def doubt_m(self, place: Floats) -> float:
        """The distance from a (2,) place that holds 95% of the probability."""
        weight = np.exp(self.score) * self.cell_m**2
        likely = np.flatnonzero(weight > 1e-4 * weight.max())
        distance_m = np.hypot(*(self.centres[likely] - place).T)
        order = distance_m.argsort()
        within = weight[likely[order]].cumsum()
        return float(distance_m[order[np.searchsorted(within, 0.95 * within[-1])]])

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """Cells, as likely as their scores and their sizes say."""
        weight = np.exp(self.score) * self.cell_m**2
        return np.asarray(rng.choice(len(weight), count, p=weight / weight.sum()))

    def near(self, floor: int, place: Floats) -> int:
        """The best cell that is near a (2,) place."""
        distance_m = np.hypot(*(self.centres - place).T) + 1e4 * (self.floors != floor)
        close = distance_m < distance_m.min() + np.maximum(NEAR_M, self.cell_m)
        return int(np.where(close, self.score, -np.inf).argmax())

    def heard_at(self, floor: int, place: Floats) -> tuple[Ints, Floats, Floats]:
        """For each tone at a (2,) place: its loudest anchor, that one's share, and its power."""
        cell = (np.hypot(*(self.centres - place).T) + 1e4 * (self.floors != floor)).argmin()
        return self._anchors[:, cell].astype(int), self._shares[:, cell], self._expected_db[:, cell]


def _within(bounds: tuple[float, ...], places: Floats, margin_m: float) -> Bools:
    low, high = np.reshape(bounds, (2, 2))
    return np.asarray(((places > low - margin_m) & (places < high + margin_m)).all(axis=1))
