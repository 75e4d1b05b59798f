"""The best track that a whole input allows.

The live trellis runs over the input forwards and backwards, each pass starting from the calibration
that the one before learnt. The product of the last two passes' posteriors has both the past and the
future in it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.calibration import Calibration
from scatterfix.tracker.floor import Floor
from scatterfix.tracker.health import Watch
from scatterfix.tracker.locate import Locator
from scatterfix.tracker.model import Model
from scatterfix.tracker.observe import Observation, Observer
from scatterfix.tracker.survivors import Survivors
from scatterfix.tracker.trellis import LOST_S, POSITION, VELOCITY, Trellis
from scatterfix.tracker.types import Fix, Layout, Readings, Status

KEPT = 60  # survivors stored a step


@dataclass(frozen=True)
class _Belief:
    position: Survivors
    velocity: Floats


def observe_all(
    layout: Layout, readings: Iterable[Readings]
) -> tuple[list[Observation], Model | None]:
    """A whole input's observations, and the model that suits them."""
    observer, observations = None, []
    for part in readings:
        if len(part.t):
            observer = observer or Observer(layout, part)
            observations += observer.push(part)
    return (observations + observer.flush(), observer.model) if observer else ([], None)


def smooth(
    floor: Floor, model: Model, observations: list[Observation], start: Calibration | None
) -> Iterator[Fix]:
    forwards = [seen for seen in observations if seen.status is Status.TRACKING]
    # Walked backwards, a step ends where it began.
    backwards = [seen.reversed(model.step_s - seen.t) for seen in reversed(forwards)]
    learnt = _run(floor, model, forwards, start)[1]
    future, learnt = _run(floor, model, backwards, learnt)
    past = iter(_run(floor, model, forwards, learnt)[0])

    locator, last_t = Locator(floor, model.radius_scale), -np.inf
    for seen in observations:
        if seen.status is not Status.TRACKING:
            yield Fix(seen.t, seen.status)
            continue
        if seen.t - last_t > LOST_S:
            locator.forget()
        before, after, last_t = next(past), future.pop(), seen.t
        if future and abs(backwards[len(future) - 1].t + seen.t) < model.step_s:
            after = future[-1]  # the next step, which begins where this one ends
        velocity = (before.velocity - after.velocity) / 2
        yield locator.fix(seen.t, _product(before.position, after.position), velocity)


def _run(
    floor: Floor, model: Model, observations: list[Observation], start: Calibration | None
) -> tuple[list[_Belief], Calibration]:
    trellis, watch, beliefs = Trellis(floor, model, start), Watch(floor.layout), []
    for seen in observations:
        trellis.step(seen, watch.trusted)
        watch.update(seen, trellis)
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
    best = np.argsort(-score)[: 4 * KEPT]
    i, gain = i[best], a.cov[i[best]] @ inverse[best]
    weight = np.exp(score[best] - score[best[0]])
    mean = a.mean[i] + np.einsum("nab,nb->na", gain, gap[best])
    return Survivors(weight / weight.sum(), mean, a.cov[i] - gain @ a.cov[i])
