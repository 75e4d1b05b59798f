"""The fast kernels against slow and obvious twins."""

import numpy as np
import pytest
import shapely
from scipy.linalg import solve_toeplitz
from scipy.special import j0
from shapely import LineString, box

from scatterfix.tracker import FloorPlan, Layout
from scatterfix.tracker.calibration.levels import SHARED, Levels
from scatterfix.tracker.filter import direct_ray, motion, state
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.power import PowerModel
from scatterfix.tracker.filter.state import LANES, VX, VY, Rows, X, Y
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.geometry.walls import obstacles, segments_of
from scatterfix.tracker.measurement.channels import SAMPLES, Channels, Demodulator, wavenumber
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.model import WITH_PHASE
from scatterfix.tracker.propagation.path_loss import NEAREST_M, WALLS, expected_db
from scatterfix.tracker.propagation.radio_map import propagation_in
from scatterfix.tracker.types import Status

WALL = LineString([(3, 0), (3, 4), (5, 4)])
ROOM = Layout(box(0, 0, 8, 6), ("a", "b"), np.array([(0, 2, 0.5), (7, 5, 1.0)]), (WALL,), 866e6)


def scattered(blocks=1):
    particles, rng = Particles(Rows.sized(1, 0, 2, 1), blocks * LANES), np.random.default_rng(0)
    for row, low, high in (X, 0.2, 7.8), (Y, 0.2, 5.8), (VX, -1, 1), (VY, -1, 1):
        particles[row] = rng.uniform(low, high, (blocks, LANES))
    return particles, rng


def test_the_direct_ray_is_a_kalman_filter_behind_the_echoes_whitening_filter():
    (particles, rng), model = scattered(), WITH_PHASE
    particles[particles.rows.clocks] = clock_hz = rng.uniform(-3, 3, LANES)
    z = rng.normal(size=(SAMPLES, 2)) @ [0.6, 0.6j]
    channels = Channels(
        z[:, None, None], np.ones((1, 1)), np.full((1, 1), 0.05), np.zeros((3, 1)), 0, 0
    )
    ray, speed = direct_ray.DirectRay(Building(ROOM), model, 1), direct_ray.WALK_M_S
    ray.start(particles)
    ray.prepare(particles, channels, np.array([0]), np.ones(1), speed, 0.0)
    fast = np.array([ray.update(particles, n)[0] for n in range(SAMPLES)])

    dt, k = model.step_s / SAMPLES, wavenumber(866e6)
    kept = 1 / (1 + speed * dt / model.direct_memory_m + dt / direct_ray.RAY_MEMORY_S)
    for i in range(0, LANES, 16):
        place, velocity = (
            np.array([particles[row][0, i] for row in rows]) for rows in ((X, Y), (VX, VY))
        )
        away = np.append(place - velocity * dt / 2, 0) - ROOM.anchors[0]
        range_m = np.hypot(np.linalg.norm(away), NEAREST_M)
        rice = particles[state.DIRECTNESS][0, i] * np.sqrt(model.direct_m / range_m)
        share = direct_ray.MOST_DIRECT * rice / (1 + rice)
        turn = np.exp(-1j * model.doppler_share * k * dt * velocity @ away[:2] / range_m)
        clock = np.exp(2j * np.pi * clock_hz[i] * dt)
        band = speed + direct_ray.OWN_SPEED * (np.linalg.norm(velocity) - speed)
        alike = (1 - share) * j0(model.echo_share * k * dt * band * np.arange(3))
        alike[0] += 1.3 * 0.05 + model.scatter
        mean, variance = 0j, share
        for n in range(SAMPLES):
            lags = np.arange(1, n + 1)
            phi = solve_toeplitz(alike[:n], alike[lags]) if n else np.empty(0)
            mean, variance = kept * turn * clock * mean, kept**2 * (variance - share) + share
            gain = 1 - phi @ (kept / turn) ** lags
            residual = z[n] - phi @ (clock**lags * z[n - lags]) - gain * mean
            total = abs(gain) ** 2 * variance + alike[0] - phi @ alike[lags]
            cost = np.log(4 * total) + (model.tails + 1) * np.log1p(
                abs(residual) ** 2 / total / model.tails
            )
            assert fast[n, i] == pytest.approx(-model.tempering * cost, abs=0.02)
            mean += variance * gain.conjugate() * residual / total
            variance -= abs(gain * variance) ** 2 / total


def test_the_powers_residuals_are_those_of_the_path_loss_model():
    (particles, _), propagation = scattered(), propagation_in(ROOM)
    particles[VX] = particles[VY] = 0
    for row in X, Y:  # the walls' losses are those of a cell's centre
        particles[row] = (particles[row] // 0.25 + 0.5) * 0.25
    levels = Levels(propagation, WITH_PHASE._replace(body_loss_db=0.0))
    power = PowerModel(propagation, WITH_PHASE, levels, 2)
    power.start(particles, -50.0)
    power.assign(particles, np.arange(2), np.arange(2))
    places, shared = (
        np.column_stack([particles[X][0], particles[Y][0]]),
        np.r_[-50, levels.shared[1:]],
    )
    terms = np.stack([propagation.terms(k, 0, places) for k in range(2)], axis=1)
    measured_db = np.array([-49.0, -55.0])
    seen = Observation(
        0.0, Status.TRACKING, np.ones(2, bool), measured_db, np.full(2, -300), None, False
    )
    design = np.hstack([terms.mean(axis=0)[:, :SHARED], np.eye(2), np.eye(2)])
    covariance = design @ power.covariance @ design.T + WITH_PHASE.fading_db**2 * np.eye(2)
    residuals = measured_db - expected_db(terms, shared)

    fast = power.update(particles, seen, np.ones(2, bool), 1.0)[0]
    assert power.residual_db == pytest.approx(residuals.mean(axis=0), abs=0.02)
    slow = -np.einsum("nj,jk,nk->n", residuals, np.linalg.inv(covariance), residuals) / 2
    assert fast == pytest.approx(slow, abs=0.15)


def test_a_wall_in_the_way_is_expected_to_weaken_an_anchor():
    propagation = propagation_in(ROOM)
    terms = propagation.terms(0, 0, np.array([(2.99, 2.0), (3.01, 2.0)]))
    before_db, behind_db = expected_db(terms, np.nan_to_num(Levels(propagation, WITH_PHASE).shared))
    assert terms[:, WALLS].tolist() == [0, -1]
    assert 3 < before_db - behind_db < 9


def test_walls_stop_the_moves_that_shapely_says_they_do():
    particles, rng = scattered(4)
    particles[state.LAST_X], particles[state.LAST_Y] = particles[X], particles[Y]
    start = np.column_stack([particles[X].ravel(), particles[Y].ravel()])
    particles.group(X, 2)[:] += rng.uniform(-1.2, 1.2, (4, 2, LANES))

    def meets_a_wall():
        end = np.column_stack([particles[X].ravel(), particles[Y].ravel()])
        moves = shapely.linestrings(np.stack([start, end], axis=1))
        return shapely.intersects(moves, shapely.union(WALL, ROOM.area.exterior))

    blocked = meets_a_wall()
    assert (motion.confine(particles, Building(ROOM)).ravel() < 0).tolist() == blocked.tolist()
    assert blocked.sum() > 100
    assert not meets_a_wall().any()


def test_a_thin_gap_in_the_area_is_a_wall_and_a_wide_one_a_hole():
    area = box(0, 0, 12, 6) - box(3, 0, 3.1, 4) - box(7, 0, 9, 4)
    places = np.array([(2.0, 2.0), (5.0, 2.0), (11.0, 2.0)])
    counts = obstacles(segments_of(FloorPlan(None, area)), np.array([1.0, 2.0]), places)
    assert counts.tolist() == [[0, 0], [1, 0], [1, 1]]


def test_resampling_and_blending_keep_the_posteriors_mean_and_spread():
    particles, _ = scattered(48)
    log_likelihood = -((particles[X] - 4) ** 2 + (particles[Y] - 3) ** 2) / 2 / 1.2**2
    weights, x = np.exp(log_likelihood), particles[X].copy()
    mean = np.average(x, weights=weights)
    spread = np.sqrt(np.average((x - mean) ** 2, weights=weights))
    particles.weigh(log_likelihood)
    particles.resample(len(particles))
    assert (particles[X].mean(), particles[X].std()) == pytest.approx((mean, spread), abs=0.03)
    assert len(np.unique(particles[X])) > 0.6 * len(particles)


def test_the_channels_keep_their_doppler_shifts_whatever_the_tags_clocks_and_the_mixer_do():
    doppler_hz, tag_hz = np.array([2.0, -1.5, 0.3]), np.array([7.0, -41.0, 55.0])
    demodulator, turns = Demodulator(1, 3, 0.008, 0.2), []
    for step in range(20):
        t = (25 * step + np.arange(25) + 0.5) * 0.008
        mixer_hz = 900 + 3 * np.sin(2 * t)
        mixed = -1.5 * np.cos(2 * (t + 0.004))  # turns that the mixer has taken off beyond 900 Hz
        channel = np.exp(2j * np.pi * (np.outer(t, doppler_hz) - mixed[:, None]))[:, None]
        clock = np.exp(2j * np.pi * np.outer(t, tag_hz))[:, None]
        channels = demodulator.measure(
            t,
            np.ones((25, 1), bool),
            channel * clock,
            channel / clock,
            np.full((1, 3), 1e-3),
            mixer_hz[:, None],
        )
        turns.append(channels.turns(-2 * np.pi * 0.2 / SAMPLES * (channels.reference_hz[1] - 900)))
    found_hz = np.angle(turns[5:]) / (2 * np.pi * 0.2 / SAMPLES)
    assert np.abs(found_hz - doppler_hz).max() < 0.3
