"""The posterior as weighted particles: drawing noise, weighting, resampling and regularising."""

import math
from functools import cache

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.filter.state import FLOOR, LANES, Rows, X, Y

SEED = 0
NORMALS = 1 << 18  # in the table that noise is cut from, which is far quicker than drawing it anew
SAMPLE = 2 * LANES  # particles that stand for the posterior in a fix
RESAMPLE_BELOW = 0.5  # the effective share of the particles
SLOW_MEMORY_S = 30.0  # over which the room and the steadiness of the clock are forgotten
LEAST_EFFECTIVE = 0.2  # the same share, which one step may not go below
FLATTENED = 0.7 ** np.arange(8)  # powers of a likelihood that are tried in turn
NEAR_M = 2.5  # particles further apart belong to rival hypotheses, and are not blended
# The shares of a particle and of two others in a blend. They and their squares both sum to 1, so
# the blend keeps the posterior's mean and covariance.
OWN = 0.95
PLUS, MINUS = ((1 - OWN + sign * math.sqrt((1 - OWN) * (1 + 3 * OWN))) / 2 for sign in (1, -1))

f32 = np.float32


@cache
def _normals() -> Floats:
    return np.random.default_rng(0).standard_normal(NORMALS, np.float32)


class Particles:
    """`state` is (blocks, rows.end) float32, laid out as `state.py` says. The draws are seeded."""

    def __init__(self, rows: Rows, count: int) -> None:
        self.rows, self.rng = rows, np.random.default_rng(SEED)
        self.state = np.zeros((count // LANES, rows.end), np.float32)
        self.log_weight: Floats = np.zeros((count // LANES, LANES), np.float32)
        self._cumulative = np.arange(1.0, count + 1) / count
        self._effective, self._blended = 1.0, np.array(rows.blended())

    def __len__(self) -> int:
        return self.log_weight.size

    def __getitem__(self, row: int) -> Floats:
        """A (blocks, LANES) view of one row."""
        return self.state[:, row : row + LANES]

    def __setitem__(self, row: int, values: Floats | Ints | float) -> None:
        self.state[:, row : row + LANES] = values

    def group(self, first: int, count: int) -> Floats:
        """A (blocks, count, LANES) view of consecutive rows."""
        return self.state[:, first : first + count * LANES].reshape(len(self.state), count, LANES)

    def noise(self, rows: int = 1) -> Floats:
        """(blocks, rows * LANES) standard normal values. Do not write to them."""
        size = rows * len(self)
        start = int(self.rng.random() * (NORMALS - size))
        return _normals()[start : start + size].reshape(len(self.state), -1)

    def wander(self, row: int, usual: float, spread: float, dt: float) -> None:
        """Let a positive row's logarithm wander round that of `usual`. An endless `dt` draws it."""
        kept = math.exp(-dt / SLOW_MEMORY_S)
        log = f32(spread * math.sqrt(1 - kept**2)) * self.noise() + f32(
            (1 - kept) * math.log(usual)
        )
        self[row] = np.exp(log + f32(kept) * np.log(self[row]) if kept else log)

    def weigh(self, log_likelihood: Floats) -> None:
        """Multiply the weights by a step's likelihood.

        If that would leave only a few particles, chance would choose them more than the evidence.
        The likelihood is then flattened until enough are left.
        """
        for power in FLATTENED:
            log_weight = self.log_weight + f32(power) * log_likelihood
            log_weight -= log_weight.max()
            weight = np.exp(log_weight).ravel()
            self._effective = float(weight.sum()) ** 2 / float(weight @ weight) / len(weight)
            if self._effective > LEAST_EFFECTIVE:
                break
        cumulative = weight.cumsum(dtype=float)
        self.log_weight, self._cumulative = log_weight, cumulative / cumulative[-1]

    def sample(self) -> Floats:
        """(rows before the links, SAMPLE): equally likely particles. Index it by `row // LANES`."""
        chosen = _systematic(self._cumulative, SAMPLE, 0.5)
        blocks = _taken(self.state, chosen, self.rows.links).reshape(SAMPLE // LANES, -1, LANES)
        return np.hstack(list(blocks)).astype(float)

    def resample(self, count: int) -> None:
        """If the weights have grown uneven, draw `count` particles anew.

        Copies of one particle would never part in the rows that hardly change, such as the offsets.
        So those rows are mixed with those of two other particles (regularisation).
        """
        if self._effective > RESAMPLE_BELOW and count == len(self):
            return
        chosen = _systematic(self._cumulative, count, self.rng.random())
        self.state = _taken(self.state, chosen, self.rows.end)
        _blend(self.state, self._blended, self.rng.random())
        self.log_weight = np.zeros((len(self.state), LANES), np.float32)
        self._cumulative, self._effective = np.arange(1.0, count + 1) / count, 1.0


@kernel
def _systematic(cumulative: Floats, count: int, start: float) -> Ints:
    chosen, parent = np.empty(count, np.uint32), 0
    for i in range(count):
        while cumulative[parent] < (i + start) / count and parent < len(cumulative) - 1:
            parent += 1
        chosen[i] = parent
    return chosen


@kernel
def _taken(state: Floats, chosen: Ints, end: int) -> Floats:
    """The chosen particles' rows before `end`, in new blocks."""
    flat, taken = state.ravel(), np.empty((len(chosen) // LANES, end), np.float32)
    source = np.empty(LANES, np.uint32)
    for b in range(len(taken)):
        for i in range(LANES):
            source[i] = (
                chosen[b * LANES + i] // LANES * state.shape[1] + chosen[b * LANES + i] % LANES
            )
        for row in range(0, end, LANES):
            old, new = flat[row:], taken[b, row:]
            for i in range(LANES):
                new[i] = old[source[i]]
    return taken


@kernel
def _blend(state: Floats, rows: Ints, turn: float) -> None:
    """Mix, lane by lane, each three blocks that lie a third of the way apart."""
    third = len(state) // 3
    plus, minus = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    for n in range(third):
        first = n + int(turn * len(state))
        p, q = state[first % len(state)], state[(first + third) % len(state)]
        r = state[(first + 2 * third) % len(state)]
        for i in range(LANES):
            apart = (p[X + i] - q[X + i]) ** 2 + (p[Y + i] - q[Y + i]) ** 2
            apart += (p[X + i] - r[X + i]) ** 2 + (p[Y + i] - r[Y + i]) ** 2
            near = (
                (apart < 2 * NEAR_M**2)
                & (p[FLOOR + i] == q[FLOOR + i])
                & (p[FLOOR + i] == r[FLOOR + i])
            )
            plus[i], minus[i] = PLUS * near, MINUS * near
        for row in rows:
            u, v, w = p[row:], q[row:], r[row:]
            for i in range(LANES):
                a, b, c = u[i], v[i], w[i]
                u[i] = a + plus[i] * (b - a) + minus[i] * (c - a)
                v[i] = b + plus[i] * (c - b) + minus[i] * (a - b)
                w[i] = c + plus[i] * (a - c) + minus[i] * (b - c)
