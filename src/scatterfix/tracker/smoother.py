"""The best track that a whole input allows: a two-filter smoother.

The filter runs over the input backwards and then forwards, each pass starting from the calibration
that the one before learnt. Each pass goes on correcting a position for a few seconds, and
the two posteriors are multiplied.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.calibration.site_fit import SWAPPED_IQ
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.estimator import Estimator, Verdict
from scatterfix.tracker.filter.fixes import Locator
from scatterfix.tracker.filter.particle_filter import ParticleFilter
from scatterfix.tracker.filter.posterior import Posterior
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.measurement.odometry import Path
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import Propagation
from scatterfix.tracker.robot import Robot
from scatterfix.tracker.types import Fix, Status

LEARNING_S = 120.0  # the end of the input, which is run first so that the backward pass starts warm
LAG_STEPS = 12
BACKWARD_VARIANCE = 2.0  # on the fitting walks, that pass has about twice the squared error
ANY_YAW_RAD2 = 1e3

# Points that sample a standard Gaussian evenly: a sunflower spiral, and signs for the yaw.
_TURNS = np.arange(100)
_SPIRAL = np.sqrt(-2 * np.log(1 - (_TURNS + 0.5) / len(_TURNS))) * np.exp(2.39996j * _TURNS)
_SIGNS = (-1.0) ** _TURNS


class _Pass(NamedTuple):
    """Each of T steps' posterior, as a Gaussian on its likeliest floor."""

    mean: Floats  # (T, 2)
    covariance: Floats  # (T, 2, 2)
    floor_shares: Floats  # (T, F)
    velocity: Floats  # (T, 2)
    yaw: Floats  # (T, 2) a robot's, in radians, and its variance


def smooth(
    propagation: Propagation, model: Model, observations: list[Observation],
    start: Calibration | None, path: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Iterator[Fix]:  # fmt: skip
    """`progress` is told the share of the work that is done."""
    heard = [seen for seen in observations if seen.status is Status.TRACKING]
    if not heard:
        yield from (Fix(seen.t, seen.status) for seen in observations)
        return
    ending = [seen for seen in observations if seen.t > heard[-1].t - LEARNING_S]
    robot, done = Robot(path or Path((0, 0)), model.step_s, causal=False), count(1)

    def told(steps: list[Observation]) -> Iterator[Observation]:
        for seen in steps:
            yield seen
            if progress:
                progress(next(done) / (len(ending) + 2 * len(observations)))

    def estimator(before: Estimator, forwards: bool) -> Estimator:
        learnt = before.filter.remember().calibration()
        return Estimator(ParticleFilter(propagation, model, learnt, LAG_STEPS, forwards))

    first = Estimator(ParticleFilter(propagation, model, start), robot)
    for seen in told(ending):
        first.step(seen)
    notices = (SWAPPED_IQ,) if first.site.swapped_iq else ()
    observations = [
        robot.with_wheels(seen.conjugated() if notices else seen) for seen in observations
    ]
    # Walked backwards, a step ends where it began.
    backwards = [seen.reversed(model.step_s - seen.t) for seen in reversed(observations)]
    future, later = _run(second := estimator(first, False), told(backwards))
    past, earlier = _run(estimator(second, True), told(observations))
    # The next step, which begins where this one ends, unless there is a gap.
    following = np.arange(len(heard))
    following[:-1] += np.diff([seen.t for seen in heard]) < 2 * model.step_s
    verdicts = map(_in_hindsight, earlier, later[::-1])
    posteriors = _product(past, _Pass(*(values[::-1][following] for values in future)))

    locator = Locator(propagation.building, model.smoothed_radius_scale)
    for seen in observations:
        fix = Fix(seen.t, seen.status)
        if seen.status is Status.TRACKING:
            fix = next(verdicts).fix(seen, locator, next(posteriors))
        yield robot.with_pose(replace(fix, notices=fix.notices + notices), seen.wheels, 1.0)


def _in_hindsight(past: Verdict, future: Verdict) -> Verdict:
    """Either pass may have found a mistake. A doubt holds only if neither could lift it."""
    if not (past.fits and future.fits):
        return future if past.fits else past
    notices = tuple(
        each for each in past.notices if each in future.notices or each.code == "swapped_tags"
    )
    return Verdict(True, min(past.least_radius_m, future.least_radius_m), notices)


def _run(estimator: Estimator, steps: Iterator[Observation]) -> tuple[_Pass, list[Verdict]]:
    """Each step with signal, as the filter has it LAG_STEPS later."""
    particle_filter, motions, verdicts = estimator.filter, [], []
    times, places = list[float](), list[tuple[Floats, Floats, Floats]]()
    for seen in steps:
        estimator.step(seen)
        if seen.status is not Status.TRACKING:
            continue
        n, posterior = len(times), particle_filter.posterior()
        if n >= LAG_STEPS and times[n - LAG_STEPS] >= particle_filter.seeded_t:
            places[n - LAG_STEPS] = _gaussian(particle_filter.posterior(n % LAG_STEPS))
        particle_filter.hold(n % LAG_STEPS)
        velocity, yaws = posterior.velocity, posterior.yaws_rad
        yaw = (0.0, ANY_YAW_RAD2) if yaws is None else (yaws.mean(), yaws.var() + 1e-6)
        times.append(seen.t)
        places.append(_gaussian(posterior))
        motions.append(((velocity.real, velocity.imag), yaw))
        verdicts.append(estimator.verdict)
    columns = *zip(*places, strict=True), *zip(*motions, strict=True)
    return _Pass(*map(np.array, columns)), verdicts


def _gaussian(posterior: Posterior) -> tuple[Floats, Floats, Floats]:
    xy = posterior.points.view(float).reshape(-1, 2)
    mean = xy.mean(axis=0)
    return mean, (xy - mean).T @ (xy - mean) / len(xy) + 1e-4 * np.eye(2), posterior.floor_shares


def _product(past: _Pass, future: _Pass) -> Iterator[Posterior]:
    floors = ((past.floor_shares + 1e-3) * (future.floor_shares + 1e-3)).argmax(axis=1)
    for each in past, future:  # a pass that is on another floor says little
        each.covariance[each.floor_shares.argmax(axis=1) != floors] += 25 * np.eye(2)
    future.covariance[:] *= BACKWARD_VARIANCE
    gap = (future.mean - past.mean)[:, :, None]
    inverse = np.linalg.inv(past.covariance + future.covariance)
    gain = past.covariance @ inverse
    mean = past.mean + (gain @ gap)[:, :, 0]
    # Where the passes disagree by more than their spreads allow, one of them is wrong.
    across = gap.transpose(0, 2, 1)
    excess = (1 - 3 / (across @ inverse @ gap + 1e-9)).clip(0)
    covariance = past.covariance - gain @ past.covariance + excess * (gap @ across) / 8
    factor, velocity = np.linalg.cholesky(covariance), (past.velocity - future.velocity) / 2

    share = past.yaw[:, 1] / (past.yaw[:, 1] + future.yaw[:, 1])
    apart_rad = (future.yaw[:, 0] - past.yaw[:, 0] + math.pi) % math.tau - math.pi
    yaw_rad, spread_rad = past.yaw[:, 0] + share * apart_rad, np.sqrt(share * future.yaw[:, 1])
    for i, floor in enumerate(floors.tolist()):
        x, y = mean[i, :, None] + factor[i] @ [_SPIRAL.real, _SPIRAL.imag]
        yaws_rad = yaw_rad[i] + spread_rad[i] * _SIGNS if spread_rad[i] < 1 else None
        yield Posterior(x + 1j * y, floor, past.floor_shares[i], complex(*velocity[i]), yaws_rad)
