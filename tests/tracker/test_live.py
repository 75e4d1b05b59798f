"""`live` and `smoothed` on simulated IQ, and on logs."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from benchmarks.accuracy.walks import quick
from benchmarks.scenes import SCENES, scene
from scatterfix.errors import InputError
from scatterfix.tracker import Layout, LiveTracker, Readings, Status, track
from tests.tracker.paper_walks import CORRIDOR, powers_db
from tests.tracker.paper_walks import walk as corridor_walk
from tests.tracker.rooms import codes, followed, hall, joined, lived_in, median_m, rows


@cache
def scored(kind, mode):
    return lived_in(kind).scored(mode)


def test_each_richer_mode_is_more_accurate():
    centroid, live, smoothed = (
        np.mean(scored("hall", mode)[1]) for mode in ("centroid", "live", "smoothed")
    )
    assert smoothed < live < 0.38 < centroid
    powers = hall().powers_only()
    assert np.mean(powers.scored()[1]) < np.mean(powers.scored("centroid")[1])


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_among_people_the_radius_holds_the_truth_and_is_not_much_wider(mode):
    _, errors, radii = np.hstack([scored(kind, mode) for kind in ("hall", "short")])
    assert np.median(errors) < 0.4
    assert np.mean(errors <= radii) > 0.8
    assert np.median(radii) < 6 * np.median(errors)


def test_smoothed_knows_the_start_from_what_follows():
    """A second forward pass, with the levels learnt, would still start unsure."""
    walk = hall()
    _, errors, radii = walk.score([fix for fix in walk.fixes("smoothed") if fix.x is not None])
    assert errors[:3].max() < 0.6
    assert radii[0] < 3 * np.median(radii)


def test_a_parked_receiver_stays_put_while_people_walk_past():
    walk = quick(scene("hall", 150, "lived-in", "robot").but(40).set(stop_s=12))
    fixes = [fix for fix in walk.fixes() if fix.t > 17]
    xy = np.array([(fix.x, fix.y) for fix in fixes])
    assert np.percentile(np.hypot(*(xy - np.median(xy, axis=0)).T), 95) < 0.15
    assert not codes(fixes)


def test_a_noisy_log_of_a_receiver_at_rest_does_not_roam():
    t, rng = np.arange(0, 200, 0.25), np.random.default_rng(0)
    power_db = powers_db(np.tile([0.3, 4], (len(t), 1))) + rng.normal(0, 4, (len(t), 4))
    power_db[np.arange(len(t))[:, None] % 4 != np.arange(4)] = np.nan
    fixes = [fix for fix in track(CORRIDOR, [Readings(t, power_db.round())]) if fix.x is not None]
    assert np.hypot(*np.diff([(fix.x, fix.y) for fix in fixes], axis=0).T).sum() < 10


def test_a_tracker_that_takes_over_starts_where_the_last_one_was():
    walk = hall()
    fixes = followed(replace(walk, readings=walk.readings[:10]))[1]
    rest = replace(walk, readings=walk.readings[10:11])
    cold, warm = (followed(rest, start=start)[1] for start in (None, fixes[-1]))
    assert median_m(walk, warm) < min(0.5, median_m(walk, cold))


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
    walk = hall().powers_only()
    tracker, fixes = followed(walk, lag_s=2.0)
    late = tracker.lagged()
    assert fixes[-1].t - late[-1].t == pytest.approx(2.0, abs=0.01)
    assert median_m(walk, late) < median_m(walk, fixes)
    assert [fix.x for fix in fixes] == [fix.x for fix in followed(walk)[1]]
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
    assert np.ptp(xy, axis=0).max() < (1.0 if powers_only else 0.05)
    assert fixes[-1].heading_deg is None
    assert codes(fixes[-1:]) == {"not_moved_yet"}
    assert tracker.diagnosis().progress == pytest.approx(
        early.diagnosis().progress, abs=0.15 if powers_only else 0.01
    )


def test_a_receiver_carried_off_unheard_has_no_position_and_is_found_again():
    walk = hall("carried@20-25", seconds=34.0)
    fixes = followed(walk)[1]
    assert {(fix.status, fix.x) for fix in fixes if 21 < fix.t < 25} == {(Status.NO_CARRIER, None)}
    left, returned = (walk.truth[1][np.searchsorted(walk.truth[0], t)] for t in (20, 30))
    assert np.hypot(*(returned - left)) > 2.5
    _, errors, radii = walk.score([fix for fix in fixes if fix.t > 25 and fix.x is not None])
    assert (errors <= radii)[:5].all()
    assert errors[25:].max() < 1.5


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_a_track_crosses_no_wall(mode):
    walk = quick(SCENES["rooms-2"].but(seconds=25)).powers_only()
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


def test_a_logger_that_polls_many_anchors_in_turn_is_not_taken_to_rest():
    anchors = np.array([(3 + 6 * (k % 7), 3 + 6 * (k // 7), 0) for k in range(28)], float)
    layout, t = Layout(box(0, 0, 42, 24), tuple(map(str, range(28))), anchors), np.arange(600) / 10
    distance = np.hypot(6 + t[:, None] / 2 - anchors[:, 0], 11 - anchors[:, 1])
    power_db = -55 - 20 * np.log10(distance) + np.random.default_rng(0).normal(0, 3, distance.shape)
    log = Readings(t, np.where(np.eye(28)[np.arange(600) % 28], power_db, np.nan))
    errors = [np.hypot(f.x - 6 - f.t / 2, f.y - 11) for f in track(layout, [log]) if f.t > 10]
    assert np.median(errors) < 2.5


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


@pytest.mark.parametrize("name", ["power_db", "noise_db", "upper", "mixer_hz"])
@pytest.mark.parametrize("value", [np.nan, 1e30])
def test_an_impossible_number_costs_no_more_than_its_step(name, value):
    walk = hall()
    whole = rows(joined(walk.readings), slice(2000))
    spoilt = getattr(whole, name).copy()
    spoilt.flat[spoilt.size // 2] = value
    fixes = list(track(walk.layout, [replace(whole, **{name: spoilt})]))
    assert median_m(walk, fixes) < 0.5
