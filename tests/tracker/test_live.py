"""`live` and `smoothed` on simulated IQ, and on logs."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from benchmarks.accuracy.walks import simulated
from benchmarks.scenes import SCENES
from scatterfix.errors import InputError
from scatterfix.tracker import Layout, LiveTracker, Readings, Status, track
from tests.tracker.paper_walks import CORRIDOR, powers_db
from tests.tracker.paper_walks import walk as corridor_walk
from tests.tracker.rooms import followed, hall, joined, median_m, rows


def test_each_richer_mode_is_more_accurate():
    walk = hall()
    centroid, live, smoothed = (
        np.median(walk.scored(mode)[1]) for mode in ("centroid", "live", "smoothed")
    )
    powers_only = np.median(walk.powers_only().scored()[1])
    assert smoothed < live < 0.38 < powers_only < centroid


def test_the_radius_holds_the_truth_and_shrinks_as_the_tracker_learns():
    walk = hall()
    _, errors, radii = walk.score(followed(walk)[1][2:])
    assert np.mean(errors <= radii) > 0.85
    assert radii[0] > 3 * np.median(radii)


def test_speed_and_heading_follow_the_walk():
    walk = hall()
    fixes = [fix for fix in followed(walk)[1] if fix.t > 10 and fix.heading_deg is not None]
    t, xy = walk.truth
    velocity = np.gradient(xy @ [1, 1j], t)
    truth = np.interp([fix.t - 0.1 for fix in fixes], t, velocity)
    told = np.array([fix.speed_m_s * np.exp(1j * np.radians(fix.heading_deg)) for fix in fixes])
    assert np.median(np.abs(told - truth)) < 0.3 * np.median(np.abs(truth))


@pytest.mark.parametrize("size", [1, 37, 10_000])
def test_fixes_do_not_depend_on_how_the_readings_are_cut_up(size):
    walk = hall()
    whole = rows(joined(walk.readings), slice(1000))
    pieces = [rows(whole, slice(i, i + size)) for i in range(0, 1000, size)]
    fixes = list(track(walk.layout, pieces))
    assert len(fixes) >= 39
    assert fixes == followed(walk)[1][: len(fixes)]


def test_a_lag_gives_later_and_better_fixes_and_leaves_the_live_ones_alone():
    walk = hall()
    tracker, fixes = followed(walk, lag_s=2.0)
    late = tracker.lagged()
    assert fixes[-1].t - late[-1].t == pytest.approx(2.0)
    assert median_m(walk, late) < median_m(walk, fixes)
    assert median_m(walk, fixes) == pytest.approx(median_m(walk, followed(walk)[1]), abs=1e-3)
    assert tracker.lagged() == []


def test_a_lag_past_the_limit_is_refused():
    with pytest.raises(InputError, match="from 0 to 60 s"):
        LiveTracker(CORRIDOR, lag_s=61)


@pytest.mark.parametrize("powers_only", [False, True])
def test_a_receiver_at_rest_neither_wanders_nor_learns(powers_only):
    walk = hall(walk="still")
    walk = walk.powers_only() if powers_only else walk
    tracker, fixes = followed(walk)
    early = followed(replace(walk, readings=walk.readings[:3]))[0]
    xy = np.array([(fix.x, fix.y) for fix in fixes if fix.t > 5])
    assert np.ptp(xy, axis=0).max() < 0.05
    assert fixes[-1].heading_deg is None
    assert tracker.diagnosis().progress == pytest.approx(early.diagnosis().progress, abs=0.01)


def test_a_receiver_carried_off_unheard_has_no_position_and_is_found_again():
    walk = hall("carried@20-25")
    fixes = followed(walk)[1]
    assert {(fix.status, fix.x) for fix in fixes if 21 < fix.t < 25} == {(Status.NO_CARRIER, None)}
    left, returned = (walk.truth[1][np.searchsorted(walk.truth[0], t)] for t in (20, 30))
    assert np.hypot(*(returned - left)) > 2.5
    assert walk.score([fix for fix in fixes if fix.t >= 30])[1].max() < 1.5


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_a_track_crosses_no_wall(mode):
    walk = simulated(SCENES["rooms-2"].but(seconds=25)).powers_only()
    xy = [(fix.x, fix.y) for fix in track(walk.layout, walk.readings, mode) if fix.x is not None]
    moves = shapely.linestrings(list(pairwise(xy)))
    assert len(moves) > 40
    assert not shapely.intersects(moves, shapely.union_all(walk.layout.walls)).any()
    assert shapely.covers(walk.layout.area, moves).all()


def test_a_log_with_one_anchor_a_row_at_odd_times_is_tracked():
    t = np.sort(np.random.default_rng(0).uniform(0, 90, 1500))
    power_db = np.where(np.eye(4)[np.arange(1500) % 4], powers_db(corridor_walk(t)), np.nan)
    layout = replace(CORRIDOR, carrier_hz=866e6)
    fixes = [fix for fix in track(layout, [Readings(t, power_db)]) if fix.t > 30]
    errors = np.array([(f.x, f.y) for f in fixes]) - corridor_walk(np.array([f.t for f in fixes]))
    assert np.median(np.hypot(*errors.T)) < 0.7


def test_one_anchor_alone_gives_no_position():
    t = np.arange(0, 10, 0.1)
    power_db = powers_db(corridor_walk(t))
    power_db[:, 1:] = np.nan
    for mode in "live", "smoothed":
        statuses = {fix.status for fix in track(CORRIDOR, [Readings(t, power_db)], mode)}
        assert statuses == {Status.TOO_FEW_ANCHORS}


def test_more_anchors_than_slots_are_handed_on_along_a_long_corridor():
    anchors = np.column_stack([np.arange(0, 120, 4.0), np.arange(30) % 2 * 2, np.zeros(30)])
    layout = Layout(box(0, 0, 116, 2), tuple(map(str, range(30))), anchors)
    t = np.arange(0, 110, 0.25)
    distance = np.hypot(t[:, None] - anchors[:, 0], 1.0)
    power_db = -45 - 20 * np.log10(distance) + np.random.default_rng(0).normal(0, 2, distance.shape)
    power_db[distance > 15] = np.nan
    errors = [abs(fix.x - fix.t) for fix in track(layout, [Readings(t, power_db)])]
    assert np.percentile(errors, 90) < 2.0


def test_a_sealed_room_or_a_sliver_of_a_floor_is_still_tracked_in():
    t = np.arange(0, 10, 0.25)
    sealed = replace(CORRIDOR, walls=(LineString([(-1, 6), (1, 6)]),))
    for layout in sealed, replace(CORRIDOR, area=box(-0.04, 3, 0.04, 10)):
        fixes = list(track(layout, [Readings(t, powers_db(corridor_walk(t)))]))
        assert all(layout.area.covers(shapely.Point(fix.x, fix.y)) for fix in fixes)


@pytest.mark.parametrize("name", ["power_db", "noise_db", "pair"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_an_impossible_number_costs_no_more_than_its_step(name, value):
    walk = hall()
    whole = rows(joined(walk.readings), slice(2000))
    spoilt = getattr(whole, name).copy()
    spoilt[1000, 2] = value
    fixes = list(track(walk.layout, [replace(whole, **{name: spoilt})]))
    assert median_m(walk, fixes) < 0.5
