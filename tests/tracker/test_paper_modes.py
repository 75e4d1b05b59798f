from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from shapely import Point, box

from scatterfix.errors import InputError
from scatterfix.tracker.paper.centroid import track_centroid
from scatterfix.tracker.paper.paper_mode import track_paper
from scatterfix.tracker.types import Fix, Readings, Status
from tests.tracker.paper_walks import CORRIDOR, TWO_FLOORS, powers_db, walk

both_modes = pytest.mark.parametrize("track", [track_paper, track_centroid])
FRAMES_T = (np.arange(3750) + 0.5) * 0.008


def errors_m(fixes, way=walk):
    xy = np.array([(fix.x, fix.y) for fix in fixes], float)
    return np.linalg.norm(xy - way(np.array([fix.t for fix in fixes])), axis=1)


def test_centroid_weights_the_anchors_by_linear_power():
    power_db = 10 * np.log10([[3, 1, np.nan, np.nan]])
    (fix,) = track_centroid(CORRIDOR, [Readings(np.zeros(1), power_db)])
    assert (fix.x, fix.y) == pytest.approx((0.75 * 1 - 0.25 * 1, 0.75 * 5 + 0.25 * 4.75))


def test_paper_averages_frames_into_four_steps_a_second():
    frames = Readings(FRAMES_T, powers_db(walk(FRAMES_T), noise_db=4), window_s=0.008)
    fixes = track_paper(CORRIDOR, [frames])
    assert len(fixes) == 120
    assert np.median(errors_m(fixes)) < 0.25


@both_modes
def test_the_cut_of_the_input_changes_nothing(track):
    z = powers_db(walk(FRAMES_T))
    parts = [
        Readings(FRAMES_T[i : i + 77], z[i : i + 77], window_s=0.008) for i in range(0, 3750, 77)
    ]
    assert track(CORRIDOR, parts) == track(CORRIDOR, [Readings(FRAMES_T, z, window_s=0.008)])


def test_a_slow_irregular_log_does_not_slow_the_walker():
    t = np.random.default_rng(0).uniform(0.6, 1.6, 60).cumsum()
    fixes = track_paper(CORRIDOR, [Readings(t, powers_db(walk(t), noise_db=0.5))])
    assert [fix.t for fix in fixes] == pytest.approx(t)
    assert np.percentile(errors_m(fixes), 90) < 0.5


@pytest.mark.parametrize(("track", "median_m"), [(track_paper, 0.5), (track_centroid, 1.5)])
def test_a_log_that_polls_its_anchors_in_turn_gives_positions(track, median_m):
    t = np.arange(240) * 0.25
    z = np.where(np.arange(240)[:, None] % 4 == np.arange(4), powers_db(walk(t), 0.5), np.nan)
    assert np.median(errors_m(track(CORRIDOR, [Readings(t, z)])[1:])) < median_m


def test_paper_starts_afresh_after_a_gap_of_any_length():
    def way(t):
        return walk(np.where(t > 1e6, t - 1e6, t))

    t = np.append(np.arange(64), 4e6 + 31 + np.arange(64)) * 0.25  # from one end to the other
    errors = errors_m(track_paper(CORRIDOR, [Readings(t, powers_db(way(t), 0.5))]), way)
    assert errors[60:68].max() < 0.7


@both_modes
def test_steps_without_signal_say_why_and_have_no_position(track):
    z = powers_db(walk(FRAMES_T))
    valid = (FRAMES_T < 5) | (FRAMES_T > 10)
    z[~valid] = np.nan
    z[(FRAMES_T > 20) & (FRAMES_T < 21), 1:] = np.nan
    fixes = track(CORRIDOR, [Readings(FRAMES_T, z, valid=valid, window_s=0.008)])
    lost = [fix for fix in fixes if fix.status is not Status.TRACKING]
    assert [fix.status for fix in lost] == [Status.NO_CARRIER] * 20 + [Status.TOO_FEW_ANCHORS] * 4
    assert all(fix == Fix(fix.t, fix.status) for fix in lost)


@both_modes
def test_nothing_heard_gives_no_position(track):
    assert track(CORRIDOR, []) == []
    fixes = track(CORRIDOR, [Readings(np.arange(3.0), np.full((3, 4), np.nan))])
    assert fixes == [Fix(t, Status.TOO_FEW_ANCHORS) for t in range(3)]


@both_modes
def test_the_radius_reaches_four_anchors_or_else_the_whole_area(track):
    t = np.arange(60) * 0.25
    z = powers_db(walk(t))
    for fix in track(CORRIDOR, [Readings(t, z)]):
        reach_m = np.linalg.norm(CORRIDOR.anchors[:, :2] - (fix.x, fix.y), axis=1).max()
        assert fix.radius_95_m == pytest.approx(reach_m)
    z[:, 0] = np.nan
    for fix in track(CORRIDOR, [Readings(t, z)]):
        assert fix.radius_95_m == pytest.approx(np.hypot(0.8 + abs(fix.x), 3.5 + abs(fix.y - 6.5)))


def test_paper_refuses_an_endless_input_without_reading_it_all():
    t = np.arange(1000) * 0.25
    endless = (Readings(t + 250 * n, np.zeros((1000, 4))) for n in count())
    with pytest.raises(InputError, match="too long for paper mode"):
        track_paper(replace(CORRIDOR, area=box(0, 0, 100, 100)), endless)


def test_paper_takes_larger_cells_in_a_large_site(caplog):
    t = np.arange(8) * 0.25
    hall = replace(CORRIDOR, area=box(-100, -50, 100, 50))
    fixes = track_paper(hall, [Readings(t, powers_db(walk(t)))])
    assert all(hall.area.contains(Point(fix.x, fix.y)) for fix in fixes)
    assert "cells of 0.63 m" in caplog.text


@both_modes
def test_shared_shifts_are_refused(track):
    with pytest.raises(InputError, match="some share one"):
        track(replace(CORRIDOR, shifts_hz=np.array([5e3, 6e3, 7e3, 5e3])), [])


def test_in_a_building_the_centroid_keeps_to_the_loudest_floor_and_paper_refuses():
    power_db = np.array([[0, 0, 0, 0, -9, -30, -30, -30], [-9, -30, -30, -30, 0, 0, 0, 0]], float)
    fixes = track_centroid(TWO_FLOORS, [Readings(np.arange(2.0), power_db)])
    assert [fix.floor for fix in fixes] == ["ground", "first"]
    assert [fix.y for fix in fixes] == pytest.approx([CORRIDOR.anchors[:, 1].mean()] * 2)
    with pytest.raises(InputError, match="one floor, and the site has 2"):
        track_paper(TWO_FLOORS, [])
