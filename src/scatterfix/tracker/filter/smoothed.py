"""The best track that a whole input allows.

The live trellis runs over the input forwards and backwards, each pass starting from the calibration
that the one before learnt. The product of the last two passes' posteriors has both the past and the
future in it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.health import Watch
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.locate import Locator, centre_of
from scatterfix.tracker.filter.model import Model
from scatterfix.tracker.filter.survivors import Survivors
from scatterfix.tracker.filter.trellis import LOST_S, POSITION, VELOCITY, Trellis
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.measurement.observe import Observation
from scatterfix.tracker.types import Fix, Status

KEPT = 60  # survivors stored a step
MAX_BLEND_S = 4.0


@dataclass(frozen=True)
class _Belief:
    position: Survivors
    velocity: Floats


def smooth(
    floor: Floor, model: Model, observations: list[Observation], start: Calibration | None
) -> Iterator[Fix]:
    tracked = [seen for seen in observations if seen.status is Status.TRACKING]
    beliefs = _both_ways(floor, model, tracked, start)
    t = np.array([seen.t for seen in tracked])
    breaks = np.diff(t, prepend=-np.inf) > LOST_S
    goals = _blended(t, breaks.cumsum(), beliefs, model)
    steps = zip(beliefs, goals, breaks, strict=True)
    locator = Locator(floor, model.smoothed_radius_scale)
    for seen in observations:
        if seen.status is not Status.TRACKING:
            yield Fix(seen.t, seen.status)
            continue
        belief, goal, broken = next(steps)
        if broken:
            locator.forget()
        yield locator.fix(seen.t, belief.position, belief.velocity, goal)


def _both_ways(
    floor: Floor, model: Model, forwards: list[Observation], start: Calibration | None
) -> list[_Belief]:
    # Walked backwards, a step ends where it began.
    backwards = [seen.reversed(model.step_s - seen.t) for seen in reversed(forwards)]
    learnt = _run(floor, model, forwards, start)[1]
    future, learnt = _run(floor, model, backwards, learnt)
    beliefs = _run(floor, model, forwards, learnt)[0]
    for i, (seen, before) in enumerate(zip(forwards, beliefs, strict=True)):
        after = future.pop()
        if future and abs(backwards[len(future) - 1].t + seen.t) < model.step_s:
            after = future[-1]  # the next step, which begins where this one ends
        velocity = (before.velocity - after.velocity) / 2
        beliefs[i] = _Belief(_product(before.position, after.position), velocity)
    return beliefs


def _blended(t: Floats, stretch: Ints, beliefs: list[_Belief], model: Model) -> Floats:
    """(T, 2) each step's centre, averaged with its neighbours in time where it is uncertain.

    The product knows each step's position but not how neighbours hang together, so it jitters.
    """
    centres = np.array([centre_of(belief.position) for belief in beliefs])
    if not model.blend:
        return centres
    variance = np.array([np.trace(b.position.moments(POSITION)[1]) / 2 for b in beliefs])
    width_s = np.minimum(model.blend * np.sqrt(variance) / model.speed_m_s, MAX_BLEND_S)
    first, last = np.searchsorted(t, [t - 3 * width_s, t + 3 * width_s + 1e-9])
    blended = np.empty_like(centres)
    for i, near in enumerate(map(slice, first, last)):
        weight = np.exp(-0.5 * ((t[near] - t[i]) / width_s[i]) ** 2) * (stretch[near] == stretch[i])
        blended[i] = np.average(centres[near], axis=0, weights=weight)
    return blended


def _run(
    floor: Floor, model: Model, observations: list[Observation], start: Calibration | None
) -> tuple[list[_Belief], Calibration]:
    trellis, beliefs = Trellis(floor, model, start), []
    watch = Watch(trellis)
    for seen in observations:
        trellis.step(seen, watch.trusted)
        watch.update(seen)
        survivors = trellis.survivors
        position = survivors.marginal(POSITION).take(np.arange(min(KEPT, len(survivors))))
        beliefs.append(_Belief(position, survivors.moments(VELOCITY)[0]))
    return beliefs, trellis.memory.calibration()


def _product(a: Survivors, b: Survivors) -> Survivors:
    """The product of two Gaussian mixtures over position."""
    i, j = np.indices((len(a), len(b))).reshape(2, -1)
    total, gap = a.cov[i] + b.cov[j] + 0.01 * np.eye(2), b.mean[j] - a.mean[i]
    determinant = total[:, 0, 0] * total[:, 1, 1] - total[:, 0, 1] ** 2
    inverse = total[:, ::-1, ::-1] * [[1, -1], [-1, 1]] / determinant[:, None, None]
    score = -0.5 * (np.einsum("na,nab,nb->n", gap, inverse, gap) + np.log(determinant))
    score += np.log(a.weight[i] * b.weight[j])
    best = np.argsort(-score)[: 2 * KEPT]
    i, gain = i[best], a.cov[i[best]] @ inverse[best]
    weight = np.exp(score[best] - score[best[0]])
    mean = a.mean[i] + np.einsum("nab,nb->na", gain, gap[best])
    return Survivors(weight / weight.sum(), mean, a.cov[i] - gain @ a.cov[i])
