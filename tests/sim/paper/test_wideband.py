from dataclasses import replace

import numpy as np
import pytest
from shapely import box

from scatterfix.sim.paper import CASES, CORRIDOR, TRANSMITTER, WALKS, Enclosure, Link, Wideband
from scatterfix.sim.paper.rays import knife_edge

WAVELENGTH_M = 299_792_458 / 1.8e9
FREE = Enclosure(box(-100, -100, 100, 100), reflection=0.0)


def friis_db(distance_m):
    return 20 * np.log10(WAVELENGTH_M / (4 * np.pi * distance_m))


def lengths_m(plan, source, point):
    length_m, gain = plan.rays(np.array(source, float), np.array([point], float), WAVELENGTH_M)
    return sorted(length_m[gain != 0])


def test_free_space_gives_friis_once_directly_and_twice_by_an_anchor():
    channel = Wideband(FREE, np.zeros(2), np.array([[40.0, 0]]))
    point = np.array([[40.0, 30]])
    assert channel.direct_dbm(point) == pytest.approx(23 + friis_db(50))
    assert channel.reflected_dbm(point) == pytest.approx(23 - 12 + friis_db(40) + friis_db(30))


def test_bounces_have_the_lengths_of_a_worked_case():
    # Images of (1, 1): (1, -1), (1, 7), (-1, 1) and (19, 1).
    expected = [3, np.hypot(3, 2), 5, np.hypot(3, 6), 15]
    assert lengths_m(Enclosure(box(0, 0, 10, 4)), (1, 1), (4, 1)) == pytest.approx(expected)


def test_an_anchor_has_no_bounce_off_its_own_wall():
    assert len(lengths_m(Enclosure(box(0, 0, 10, 4)), (1, 0), (4, 1))) == 4


def test_only_the_corner_carries_the_wave_far_round_it():
    expected = [np.hypot(5, 1) + np.hypot(1, 14)]
    assert lengths_m(CORRIDOR, TRANSMITTER, (0, 16)) == pytest.approx(expected)


def test_the_knife_edge_loses_6_db_at_grazing_and_then_falls_as_one_over_nu():
    assert knife_edge(np.zeros(1)) == pytest.approx(0.5)
    assert abs(knife_edge(np.array([20.0]))) == pytest.approx(0.225 / 20, rel=0.01)


def test_the_field_has_no_jump_at_the_edge_of_the_shadow():
    channel = replace(CASES[0].channel, plan=replace(CORRIDOR, reflection=0.0))
    lit, shaded = channel.direct_dbm(np.array([[0, 2.199], [0, 2.201]]))
    assert lit == pytest.approx(shaded, abs=0.1)
    assert lit == pytest.approx(23 + friis_db(np.hypot(6, 1.2)) - 6, abs=0.1)


@pytest.mark.parametrize(("bandwidth_hz", "taps"), [(20e6, [0]), (299_792_458, [3, 4, 5])])
def test_rays_add_as_waves_in_one_tap_and_as_powers_in_several(bandwidth_hz, taps):
    link = Link(bandwidth_hz=bandwidth_hz, taps=taps[-1] + 1)
    channel = Wideband(Enclosure(box(0, 0, 100, 100)), np.ones(2), np.empty((0, 2)), link)
    point, length_m = np.array([[4.0, 1]]), np.array([3, np.hypot(3, 2), 5])
    rays = [1, -0.4, -0.4] * np.exp(-2j * np.pi * length_m / WAVELENGTH_M) / length_m
    power = abs(rays.sum()) ** 2 if len(taps) == 1 else (abs(rays) ** 2).sum()

    assert np.flatnonzero(channel.impulse_response(np.ones(2), point)).tolist() == taps
    assert channel.direct_dbm(point) == pytest.approx(23 + friis_db(1) + 10 * np.log10(power))


def test_the_noise_floor_is_that_of_the_link_budget():
    noise_dbm = CASES[0].channel.measured_dbm(np.full(50_000, -np.inf), np.random.default_rng(0))
    mean_dbm = 10 * np.log10(np.mean(10 ** (noise_dbm / 10)))
    assert mean_dbm == pytest.approx(-174.3 + 6 + 10 * np.log10(125), abs=0.1)


def test_a_free_space_fingerprint_is_friis():
    channel = Wideband(FREE, np.ones(2), np.zeros((1, 2)))
    assert channel.fingerprints_db(np.array([[3.0, 4]]), 0.2) == pytest.approx(
        friis_db(5), abs=0.01
    )


def test_the_cases_are_lit_as_the_paper_describes():
    one, two, three = (case.channel.direct_dbm(case.channel.anchors) for case in CASES)
    assert two.mean() < one.mean()
    assert np.ptp(three) > 2 * max(np.ptp(one), np.ptp(two))


@pytest.mark.parametrize("shape", WALKS)
def test_walks_keep_one_speed_and_hear_every_anchor(shape):
    for case in CASES:
        xy, channel = case.walk(shape), case.channel
        assert np.linalg.norm(np.diff(xy, axis=0), axis=1) == pytest.approx(0.008, rel=0.01)
        assert (np.median(channel.reflected_dbm(xy), axis=0) > channel.link.noise_dbm + 10).all()
