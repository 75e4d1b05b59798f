"""The trellis's kernels against the textbook's algebra, and against shapely."""

import numpy as np
import pytest
import shapely
from scipy.stats import norm
from shapely import LineString, box

from scatterfix.tracker import Layout
from scatterfix.tracker.filter.branch import branch, predict
from scatterfix.tracker.filter.model import ANCHORS, BLOCKS, CLOCK, EXPONENT, GAIN, OFFSET, SHADOW
from scatterfix.tracker.filter.model import WITH_PHASE as MODEL
from scatterfix.tracker.filter.survivors import Survivors
from scatterfix.tracker.filter.weigh import OUTLIER_VARIANCE, OUTLIERS, weigh_phase, weigh_power
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.geometry.walls import blocker, slide
from scatterfix.tracker.measurement.phase import MotionSensor, radians_per_metre
from scatterfix.tracker.propagation.path_loss import HOLES, WALLS

N = ANCHORS + BLOCKS  # the state for one anchor
OPEN = Floor(Layout(box(-9, -9, 9, 9), ("a",), np.array([[0.0, 0.0, 0.5]])))
DT = 0.2


def gaussians(count, seed=0):
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 0.1, (count, N, N))
    mean = rng.normal(0, 0.3, (count, N))
    mean[:, :2] += 2, 3
    mean[:, EXPONENT] = 2
    return mean, root @ root.transpose(0, 2, 1)


def range_m(state, dt=0.0):
    x, y = state[:2] - dt * state[2:4] - state[-2:]
    return np.sqrt(x**2 + y**2 + 0.5**2 + 0.3**2)


def extended_kalman(mean, cov, function, measured, noises):
    """One update with a mixture of (share, variance) noises, as a single Gaussian."""
    h = np.array([function(mean + d) - function(mean - d) for d in 1e-6 * np.eye(N)]) / 2e-6
    parts = []
    for share, variance in noises:
        error, total = measured - function(mean), h @ cov @ h + variance
        gain = cov @ h / total
        likelihood = share * norm.pdf(error, scale=np.sqrt(total))
        parts.append((likelihood, mean + gain * error, cov - np.outer(gain, h @ cov)))
    weight, means, covs = map(np.array, zip(*parts, strict=True))
    score = np.log(weight.sum() * np.sqrt(2 * np.pi))
    return score, *Survivors(weight / weight.sum(), means, covs).moments(slice(None))


def test_predict_is_the_kalman_filters():
    mean, cov = gaussians(3)
    decay, noise = np.random.default_rng(1).uniform(0.5, 1, (2, N))
    move = np.eye(N)
    move[[0, 1], [2, 3]] = DT
    wanted = (
        (mean * decay) @ move.T,
        move @ (cov * np.outer(decay, decay) + np.diag(noise)) @ move.T,
    )
    predict(mean, cov, decay, noise, DT)
    assert mean == pytest.approx(wanted[0])
    assert cov == pytest.approx(wanted[1])


def test_branching_keeps_the_posteriors_mean_and_covariance():
    before = Survivors(np.full(20, 0.05), *gaussians(20))
    wanted = before.moments(slice(None))
    starts = before.mean[:, :2].copy()
    after = Survivors(*branch(*vars(before).values(), starts, OPEN.segments, MODEL)[:3])
    assert len(after) != 20
    assert after.weight.sum() == pytest.approx(1)
    for got, expected in zip(after.moments(slice(None)), wanted, strict=True):
        assert got == pytest.approx(expected)


@pytest.mark.parametrize("measured_db", [-1.0, -20.0])
def test_a_power_is_weighed_as_by_an_extended_kalman_filter(measured_db):
    mean, cov = gaussians(1)
    mean[:, 2:4], astray = 0, mean[0, -2:].copy()

    def power_db(state):
        # Power does not move an anchor, or a blocked one would seem to have gone.
        held = np.r_[state[:-2], astray]
        loss_db = 10 * state[EXPONENT] * np.log10(range_m(held, DT / 2) / 3)
        return state[GAIN] - loss_db + state[ANCHORS + OFFSET] + state[ANCHORS + SHADOW]

    noises = [(1 - OUTLIERS, 9), (OUTLIERS, 9 * OUTLIER_VARIANCE)]
    wanted = extended_kalman(mean[0], cov[0], power_db, measured_db, noises)
    place = mean[:, :2].copy()
    reading = np.array([[measured_db], [-300.0], [9.0]])
    terms = OPEN.terms(place, np.arange(1))
    score = weigh_power(mean, cov, terms, place, OPEN.mounts, *reading, DT, MODEL)
    for got, expected in zip((score[0], mean[0], cov[0]), wanted, strict=True):
        assert got == pytest.approx(expected, abs=1e-5)


def test_a_change_of_range_is_weighed_as_by_an_extended_kalman_filter():
    mean, cov = gaussians(1)
    model = MODEL._replace(shrink_range=0.0, shrink_jitter=0.0, slip_range=0.0, fading_m=1e12)

    def change_m(state):
        return range_m(state) - range_m(state, DT) + state[CLOCK]

    usual = (model.slip_jitter_m * 0.5) ** 2 + 1e-6
    noises = [(1 - model.slip_outliers, usual), (model.slip_outliers, usual + 0.2**2)]
    wanted = extended_kalman(mean[0], cov[0], change_m, 0.1, noises)
    terms, first = OPEN.terms(mean[:, :2], np.arange(1)), np.arange(1)
    reading = np.array([[0.1], [0.5]])
    score = weigh_phase(mean, cov, terms, OPEN.mounts, first, *reading, DT, 0.1, model)
    for got, expected in zip((score[0], mean[0], cov[0]), wanted, strict=True):
        assert got == pytest.approx(expected, abs=1e-5)


def test_walls_stop_the_moves_that_shapely_says_they_do():
    wall = LineString([(3, 0), (3, 4), (5, 4)])
    layout = Layout(box(0, 0, 9, 6) - box(6, 2, 8, 4), ("a",), np.ones((1, 3)), (wall,))
    segments, barriers = Floor(layout).segments, layout.area.boundary | wall
    for move in np.random.default_rng(0).uniform(0, 6, (300, 4)):
        meets = LineString(move.reshape(2, 2)).intersects(barriers)
        assert (blocker(segments, *move) >= 0) == meets
        x, y, bumped = slide(segments, *move)
        assert bumped == meets
        assert not shapely.crosses(LineString([move[:2], (x, y)]), barriers)


def test_a_thin_gap_in_the_area_is_a_wall_and_a_wide_one_a_hole():
    area = box(0, 0, 12, 6) - box(3, 0, 3.1, 4) - box(7, 0, 9, 4)
    floor = Floor(Layout(area, ("a",), np.array([[5.0, 1.0, 0.0]])))
    terms = floor.terms(np.array([[1.0, 1.0], [6.0, 1.0], [11.0, 1.0]]), np.arange(1))[:, 0]
    assert (-terms[:, [WALLS, HOLES]]).tolist() == [[1, 0], [0, 0], [0, 1]]


def test_the_pairs_phase_gives_differences_of_range_whatever_the_receivers_clock():
    speeds = np.array([0.9, -0.4, 0.1])
    clock = np.random.default_rng(0).uniform(0, 2 * np.pi, (50, 1))
    ranges = 0.008 * np.arange(50)[:, None] * speeds
    pair = np.exp(1j * (clock - radians_per_metre(866e6) * ranges))
    sensor = MotionSensor(866e6)
    motion = [sensor.measure(p, np.full(3, 1e-3), np.ones(25, bool)) for p in np.split(pair, 2)][1]
    assert np.diff(motion.range_change_m) == pytest.approx(np.diff(speeds) * DT)
    assert not motion.still
