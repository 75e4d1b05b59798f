"""Algorithm 1 in plain numpy, line for line as the paper prints it."""

import numpy as np

from scatterfix.tracker.paper.algorithm1 import NEGLIGIBLE_CHANGE


def rho(x, delta):
    size = np.abs(x)
    return np.where(size <= delta, size**2 / 2, delta * (size - delta / 2))


def plain_viterbi(emission, neighbours, move_cost):
    """`neighbours` and `move_cost` are (L, D), padded with moves of infinite cost."""
    rows = np.arange(len(neighbours))
    total, back = emission[0], []
    for costs in emission[1:]:
        options = total[neighbours] + move_cost
        choice = options.argmin(axis=1)
        back.append(neighbours[rows, choice])
        total = options[rows, choice] + costs
    path = [total.argmin()]
    for pointers in reversed(back):
        path.append(pointers[path[-1]])
    return np.array(path[::-1])


def plain_algorithm_1(cells, anchors, z, parameters):
    """The positions, exponent, offsets and objective, in a convex area with every anchor heard."""
    delta, weight = parameters.huber_db, parameters.move_weight
    apart = np.linalg.norm(cells[:, None] - cells, axis=2)
    allowed = apart <= parameters.move_radius_m + 1e-9
    neighbours = np.argsort(~allowed, axis=1, kind="stable")[:, : allowed.sum(axis=1).max()]
    motion = np.where(allowed, weight * rho(apart, parameters.cell_m), np.inf)
    move_cost = np.take_along_axis(motion, neighbours, axis=1)
    geometry = -10 * np.log10(np.linalg.norm(cells[:, None] - anchors, axis=2) + 0.1)

    best = None, None, None, np.inf
    for p in parameters.exponents:
        fingerprint = p * geometry
        g, j = np.median(z, axis=0), np.inf
        for _ in range(parameters.outer_iterations):
            emission = sum(
                rho(z[:, k, None] - g[k] - fingerprint[:, k], delta) for k in range(len(g))
            )
            path = plain_viterbi(emission, neighbours, move_cost)
            excess = z - fingerprint[path]
            for _ in range(parameters.irls_iterations):
                w = np.minimum(1, delta / np.maximum(np.abs(excess - g), 1e-12))
                g = (w * excess).sum(axis=0) / w.sum(axis=0)
            before, j = j, rho(excess - g, delta).sum() + motion[path[:-1], path[1:]].sum()
            if abs(before - j) <= NEGLIGIBLE_CHANGE * j:
                break
        if j < best[-1]:
            best = cells[path], p, g, j
    return best
