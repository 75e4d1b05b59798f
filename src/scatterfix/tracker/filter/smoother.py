"""The best track that a whole input allows: a two-filter smoother.

The filter runs over the input backwards and then forwards, each pass starting from the calibration
that the one before learnt. The product of the two posteriors holds both past and future.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.calibration.health import HealthMonitor
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.fixes import Locator
from scatterfix.tracker.filter.particle_filter import LOST_S, ParticleFilter, Posterior
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import Propagation
from scatterfix.tracker.types import Fix, Status

LEARNING_S = 120.0  # the end of the input, which is run first so that the backward pass starts warm

# Points that sample a standard Gaussian evenly: a sunflower spiral.
_TURNS = np.arange(100)
_SPIRAL = np.sqrt(-2 * np.log(1 - (_TURNS + 0.5) / len(_TURNS))) * np.exp(2.39996j * _TURNS)


class _Pass(NamedTuple):
    """Each of T steps' posterior, as a Gaussian on its likeliest floor."""

    mean: Floats  # (T, 2)
    covariance: Floats  # (T, 2, 2)
    floor_shares: Floats  # (T, F)
    velocity: Floats  # (T, 2)


def smooth(
    propagation: Propagation,
    model: Model,
    observations: list[Observation],
    start: Calibration | None,
) -> Iterator[Fix]:
    steps = [seen for seen in observations if seen.status is Status.TRACKING]
    posteriors = _both_ways(propagation, model, steps, start)
    locator, last_t = Locator(propagation.building, model.smoothed_radius_scale), -np.inf
    for seen in observations:
        if seen.status is not Status.TRACKING:
            yield Fix(seen.t, seen.status)
            continue
        if seen.t - last_t > LOST_S:
            locator.forget()
        last_t = seen.t
        yield locator.fix(seen.t, next(posteriors), seen.still)


def _both_ways(
    propagation: Propagation, model: Model, steps: list[Observation], start: Calibration | None
) -> Iterator[Posterior]:
    ending = [seen for seen in steps if seen.t > steps[-1].t - LEARNING_S]
    learnt = _run(ParticleFilter(propagation, model, start), ending)[1]
    # Walked backwards, a step ends where it began.
    backwards = [seen.reversed(model.step_s - seen.t) for seen in reversed(steps)]
    future, learnt = _run(ParticleFilter(propagation, model, learnt, forwards=False), backwards)
    past = _run(ParticleFilter(propagation, model, learnt), steps)[0]
    # The next step, which begins where this one ends, unless there is a gap.
    following = np.arange(len(steps))
    following[:-1] += np.diff([seen.t for seen in steps]) < 2 * model.step_s
    future = _Pass(*(values[::-1][following] for values in future))

    floors = ((past.floor_shares + 1e-3) * (future.floor_shares + 1e-3)).argmax(axis=1)
    for each in past, future:  # a pass that is on another floor says little
        each.covariance[each.floor_shares.argmax(axis=1) != floors] += 25 * np.eye(2)
    gap = (future.mean - past.mean)[:, :, None]
    inverse = np.linalg.inv(past.covariance + future.covariance)
    gain = past.covariance @ inverse
    mean = past.mean + (gain @ gap)[:, :, 0]
    # Where the passes disagree by more than their spreads allow, one of them is wrong.
    across = gap.transpose(0, 2, 1)
    excess = (1 - 3 / (across @ inverse @ gap + 1e-9)).clip(0)
    factor = np.linalg.cholesky(
        past.covariance - gain @ past.covariance + excess * (gap @ across) / 8
    )
    velocity = (past.velocity - future.velocity) / 2
    for i, floor in enumerate(floors.tolist()):
        x, y = mean[i, :, None] + factor[i] @ [_SPIRAL.real, _SPIRAL.imag]
        yield Posterior(x + 1j * y, floor, past.floor_shares[i], complex(*velocity[i]))


def _run(particle_filter: ParticleFilter, steps: list[Observation]) -> tuple[_Pass, Calibration]:
    health, rows = HealthMonitor(particle_filter), []
    for seen in steps:
        particle_filter.step(seen, health.trusted)
        health.update(seen)
        posterior = particle_filter.posterior()
        xy, velocity = posterior.points.view(float).reshape(-1, 2), posterior.velocity
        mean = xy.mean(axis=0)
        covariance = (xy - mean).T @ (xy - mean) / len(xy) + 1e-4 * np.eye(2)
        rows.append((mean, covariance, posterior.floor_shares, (velocity.real, velocity.imag)))
    return _Pass(*map(np.array, zip(*rows, strict=True))), particle_filter.remember().calibration()
