"""The trellis's emission: each survivor is scored on a step's phase and power, and corrected.

Every measurement is a Kalman update whose noise is a mixture of a narrow and a wide Gaussian, so
that a deep fade or a phase slip pulls little.
"""

import math

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.filter.model import (
    ANCHORS,
    ASTRAY_X,
    ASTRAY_Y,
    CLOCK,
    EXPONENT,
    GAIN,
    MARK_M,
    NEAREST_M,
    OFFSET,
    RIPPLE,
    SHADOW,
    VX,
    VY,
    Model,
    X,
    Y,
)
from scatterfix.tracker.geometry.walls import slide
from scatterfix.tracker.propagation.path_loss import DB_PER_NEPER, MAP_DB, MAP_DX, MAP_DY, WALLS

OUTLIERS = 0.03  # the share of powers, or of marks, that are far off
OUTLIER_VARIANCE = 5.0  # of such a power, against an ordinary one's
SLIP_M = 0.2  # spread of a phase slip: about half a wavelength
MAX_SHRINK = 0.8
WILD = 4.0  # spreads of the rare error; a reading further off pulls no harder


@kernel
def _project(p: Floats, h: Floats, ph: Floats) -> float:
    """Fill `ph` with P·h for a sparse h, and give h·P·h."""
    ph[:] = 0.0
    for a in range(len(h)):
        if h[a] != 0:
            for b in range(len(h)):
                ph[b] += h[a] * p[a, b]
    total = 0.0
    for a in range(len(h)):
        total += h[a] * ph[a]
    return total


@kernel
def _correct(
    m: Floats, p: Floats, ph: Floats, error: float, narrow: float, wide: float, outliers: float
) -> float:
    """Update on an error whose variance is `narrow` or, rarely, `wide`: its log-likelihood."""
    error = math.copysign(min(abs(error), WILD * math.sqrt(wide)), error)
    pull, wide_pull = error / narrow, error / wide
    log_wide = math.log(outliers / math.sqrt(wide)) - 0.5 * error * wide_pull
    odds = (1 - outliers) / outliers * math.sqrt(wide / narrow)
    odds *= math.exp(0.5 * error * (wide_pull - pull))
    usual = odds / (1 + odds)
    step = usual * pull + (1 - usual) * wide_pull
    shrink = usual / narrow + (1 - usual) / wide - usual * (1 - usual) * (pull - wide_pull) ** 2
    for a in range(len(m)):
        m[a] += step * ph[a]
        scaled = shrink * ph[a]
        for b in range(len(m)):
            p[a, b] -= scaled * ph[b]
    return log_wide + math.log1p(odds)


@kernel
def weigh_phase(
    mean: Floats,
    cov: Floats,
    terms: Floats,
    mounts: Floats,
    order: Ints,
    change_m: Floats,
    jitter_rad: Floats,
    dt: float,
    travel_m: float,
    model: Model,
) -> Floats:
    """(N,) log-likelihoods of the range changes in the slots `order`, steadiest first."""
    n, slots = mean.shape[1], len(mounts)
    score, h, ph = np.zeros(len(mean)), np.empty(n), np.empty(n)
    kept = math.exp(-travel_m / model.fading_m)  # of the ripple
    fresh = model.ripple_m**2 * (1 - kept**2)
    for i in range(len(mean)):
        m, p = mean[i], cov[i]
        for j in order:
            own = ANCHORS + j
            ripple, ax, ay = own + RIPPLE * slots, own + ASTRAY_X * slots, own + ASTRAY_Y * slots
            dx, dy = m[X] - mounts[j, 0] - m[ax], m[Y] - mounts[j, 1] - m[ay]
            ex, ey = dx - m[VX] * dt, dy - m[VY] * dt
            height = mounts[j, 2] ** 2 + NEAREST_M**2
            now, then = math.sqrt(dx * dx + dy * dy + height), math.sqrt(ex * ex + ey * ey + height)
            far = now / (now + model.far_m) - model.hidden_far * terms[i, j, WALLS]
            lost = model.shrink_range * far + model.shrink_jitter * jitter_rad[j]
            shrink = 1 - min(lost, MAX_SHRINK)

            h[:] = 0.0
            h[X], h[Y] = shrink * (dx / now - ex / then), shrink * (dy / now - ey / then)
            h[VX], h[VY] = shrink * dt * ex / then, shrink * dt * ey / then
            h[ax], h[ay] = -h[X], -h[Y]
            h[CLOCK], h[ripple] = 1.0, kept - 1
            error = change_m[j] - shrink * (now - then) - m[CLOCK] - h[ripple] * m[ripple]
            variance = _project(p, h, ph) + fresh + 1e-6
            variance += (model.slip_jitter_m * jitter_rad[j]) ** 2
            variance += (model.slip_range * far * travel_m) ** 2

            # The ripple moves on here, as its new part is also in the measurement.
            m[ripple] *= kept
            for a in range(n):
                p[ripple, a] *= kept
                p[a, ripple] *= kept
            p[ripple, ripple] += fresh
            ph[ripple] = kept * ph[ripple] + fresh
            wide = variance + SLIP_M**2
            score[i] += _correct(m, p, ph, error, variance, wide, model.slip_outliers)
    return score


@kernel
def weigh_power(
    mean: Floats,
    cov: Floats,
    terms: Floats,
    place: Floats,
    mounts: Floats,
    power_db: Floats,
    floor_db: Floats,
    variance: Floats,
    dt: float,
    model: Model,
) -> Floats:
    """(N,) log-likelihoods of each slot's power. `terms` were worked out at `place`.

    The noise floor adds to the expected power, so an unheard anchor says only "not near here".
    Only phase moves an anchor astray: by power, a blocked one would seem to have gone.
    """
    n, slots = mean.shape[1], len(mounts)
    score, h, ph = np.zeros(len(mean)), np.empty(n), np.empty(n)
    for i in range(len(mean)):
        m, p = mean[i], cov[i]
        for j in range(slots):
            if math.isnan(power_db[j]):
                continue
            own = ANCHORS + j
            ax, ay = own + ASTRAY_X * slots, own + ASTRAY_Y * slots
            dx, dy = place[i, 0] - mounts[j, 0], place[i, 1] - mounts[j, 1]
            height = mounts[j, 2] ** 2 + NEAREST_M**2
            squared = listed = dx * dx + dy * dy + height
            if model.blocks > ASTRAY_Y:
                dx, dy = dx - m[ax], dy - m[ay]
                squared = dx * dx + dy * dy + height
            slope = -DB_PER_NEPER * m[EXPONENT] / squared
            h[:] = 0.0
            h[X], h[Y] = slope * dx + terms[i, j, MAP_DX], slope * dy + terms[i, j, MAP_DY]
            h[VX], h[VY] = -0.5 * dt * h[X], -0.5 * dt * h[Y]  # the power is the step's mean
            h[own + OFFSET * slots] = h[own + SHADOW * slots] = 1.0
            for term in range(MAP_DB):
                h[GAIN + term] = terms[i, j, term]
            h[EXPONENT] -= 0.5 * DB_PER_NEPER * math.log(squared / listed)
            signal = terms[i, j, MAP_DB] - h[X] * place[i, 0] - h[Y] * place[i, 1]
            for a in range(n):
                signal += h[a] * m[a]

            above = 1 / (1 + math.exp(min((floor_db[j] - signal) / DB_PER_NEPER, 50.0)))
            error = power_db[j] - signal + DB_PER_NEPER * math.log(above)
            # Where the anchor was heard, it pulls as hard as if it had been expected.
            pull = max(above, 1 - math.exp((floor_db[j] - power_db[j]) / DB_PER_NEPER))
            for a in range(n):
                h[a] *= pull
            spread = _project(p, h, ph)
            narrow, wide = spread + variance[j], spread + OUTLIER_VARIANCE * variance[j]
            score[i] += _correct(m, p, ph, error, narrow, wide, OUTLIERS)
    return score


@kernel
def weigh_mark(mean: Floats, cov: Floats, mark: Floats) -> Floats:
    """(N,) log-likelihoods of a marked place."""
    score = np.zeros(len(mean))
    for i in range(len(mean)):
        for axis in (X, Y):
            error, variance = mark[axis] - mean[i, axis], cov[i, axis, axis] + MARK_M**2
            ph = cov[i, axis].copy()
            score[i] += _correct(mean[i], cov[i], ph, error, variance, 9 * variance, OUTLIERS)
    return score


@kernel
def confine(mean: Floats, place: Floats, segments: Floats, bump: float) -> Floats:
    """Hold back each survivor that its corrections took through a wall. (N,) log-likelihoods."""
    score = np.zeros(len(mean))
    for i in range(len(mean)):
        x, y, bumped = slide(segments, place[i, 0], place[i, 1], mean[i, X], mean[i, Y])
        mean[i, X], mean[i, Y] = x, y
        if bumped:
            score[i] = math.log(bump)
    return score
