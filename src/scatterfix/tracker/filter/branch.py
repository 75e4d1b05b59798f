"""The trellis's transition: survivors move, spread into nearby cells, and merge there.

A survivor is a Gaussian over the whole state. One that has grown wider than its cell is cut into
narrower ones with the same overall mean and covariance, so the grid itself adds no blur.
"""

import math

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.jit import kernel
from scatterfix.tracker.filter.model import VX, VY, Model, X, Y
from scatterfix.tracker.geometry.walls import blocker, slide

WIDEST = 0.55  # of a cell: the standard deviation above which a survivor is cut in three
OFFSET = 1.15  # of that deviation: where the two outer thirds go, each with a quarter of the weight


@kernel
def predict(mean: Floats, cov: Floats, decay: Floats, noise: Floats, dt: float) -> None:
    """Scale each entry by `decay`, add `noise` to its variance, and then move."""
    n = mean.shape[1]
    for i in range(len(mean)):
        m, p = mean[i], cov[i]
        for a in range(n):
            m[a] *= decay[a]
            for b in range(n):
                p[a, b] *= decay[a] * decay[b]
            p[a, a] += noise[a]
        for position, velocity in ((X, VX), (Y, VY)):
            m[position] += dt * m[velocity]
            for b in range(n):
                p[position, b] += dt * p[velocity, b]
            for a in range(n):
                p[a, position] += dt * p[a, velocity]


@kernel
def _cut(p: Floats, widest_m: float, shifts: Floats) -> int:
    """Narrow `p` along each principal axis that is too wide. Fills `shifts` and counts them."""
    angle = 0.5 * math.atan2(2 * p[X, Y], p[X, X] - p[Y, Y])
    count = 0
    for axis in range(2):
        c, s = math.cos(angle + axis * math.pi / 2), math.sin(angle + axis * math.pi / 2)
        variance = c * c * p[X, X] + 2 * c * s * p[X, Y] + s * s * p[Y, Y]
        if variance > widest_m**2:
            shift = shifts[count]
            for a in range(len(p)):
                shift[a] = OFFSET * (c * p[X, a] + s * p[Y, a]) / math.sqrt(variance)
            for a in range(len(p)):
                half = 0.5 * shift[a]
                for b in range(len(p)):
                    p[a, b] -= half * shift[b]
            count += 1
    return count


@kernel
def branch(
    weight: Floats, mean: Floats, cov: Floats, before: Floats, segments: Floats, model: Model
) -> tuple[Floats, Floats, Floats, Floats]:
    """The next survivors' weights, means and covariances, and a place for each that is in the area.

    Parents come likeliest first, and were at `before` (N, 2) until they moved.
    """
    n = mean.shape[1]
    room = min(9 * len(weight), 2 * model.max_survivors)
    new_weight, new_mean, new_cov = np.zeros(room), np.empty((room, n)), np.empty((room, n, n))
    place, cell = np.empty((room, 2)), np.empty(room, dtype=np.int64)
    shifts, child, gap = np.zeros((2, n)), np.empty(n), np.empty(n)
    count = 0
    for i in range(len(weight)):
        p = cov[i]
        cuts = _cut(p, WIDEST * model.cell_m, shifts)
        for piece in range(3**cuts):
            w = weight[i]
            for a in range(n):
                child[a] = mean[i, a]
            for axis in range(cuts):
                side = (piece // 3**axis + 1) % 3 - 1
                w *= 0.25 if side else 0.5
                for a in range(n):
                    child[a] += side * shifts[axis, a]
            x, y, bumped = slide(segments, before[i, 0], before[i, 1], child[X], child[Y])
            child[X], child[Y] = x, y
            if bumped:
                w *= model.bump

            # A wall through a cell makes two cells of it.
            key = math.floor(x / model.cell_m) * 2**32 + math.floor(y / model.cell_m)
            j = 0
            while j < count and (
                cell[j] != key or blocker(segments, x, y, place[j, 0], place[j, 1]) >= 0
            ):
                j += 1
            if j == room:
                continue
            m, q = new_mean[j], new_cov[j]
            new_weight[j] += w
            if j == count:
                count += 1
                cell[j], place[j, 0], place[j, 1] = key, x, y
                for a in range(n):
                    m[a] = child[a]
                    for b in range(n):
                        q[a, b] = p[a, b]
                continue
            share = w / new_weight[j]
            for a in range(n):
                gap[a] = child[a] - m[a]
                m[a] += share * gap[a]
            for a in range(n):
                spread = share * (1 - share) * gap[a]
                for b in range(n):
                    q[a, b] += share * (p[a, b] - q[a, b]) + spread * gap[b]
    return new_weight[:count], new_mean[:count], new_cov[:count], place[:count]
