"""Odometry, sound and as it really comes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy import walks
from benchmarks.accuracy.robots import nonsense, reset, silenced, thinned
from benchmarks.scenes import scene
from scatterfix.tracker import LiveTracker, Odometry
from tests.tracker.rooms import codes, median_m

SCENE = scene("hall", 151, "lived-in", "robot").but(36)


@cache
def drive():
    return walks.quick(SCENE)


@cache
def fixes_with_none():
    return drive().fixes()


def truth_at(t):
    return np.array([np.interp(t, drive().truth[0], axis) for axis in drive().truth[1].T])


def yaw_errors_deg(fixes):
    true_deg = np.interp(
        [f.t for f in fixes], drive().truth[0], np.unwrap(SCENE.yaw_deg(), period=360)
    )
    return np.abs(([fix.yaw_deg for fix in fixes] - true_deg + 180) % 360 - 180)


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_odometry_sharpens_the_track_and_gives_the_yaw(mode):
    fixes = [fix for fix in drive().fixes(mode, odometry=drive().odometry) if fix.t > 10]
    assert median_m(drive(), fixes) < 0.3
    with_it, without = (drive().score(each[-100:])[2] for each in (fixes, fixes_with_none()))
    assert np.median(with_it) < 0.85 * np.median(without)
    assert np.median(yaw_errors_deg(fixes)) < 4
    assert not codes(fixes)
    assert all(fix.yaw_deg is None and fix.pose is None for fix in fixes_with_none())


def test_the_pose_is_the_robots_origin_and_not_its_antenna():
    odometry, arm = drive().odometry, 0.3 - 0.2j
    origins = odometry.xy @ [1, 1j] - arm * np.exp(1j * np.radians(odometry.yaw_deg))
    odometry = replace(odometry, xy=np.column_stack([origins.real, origins.imag]))
    fixes = drive().fixes(odometry=odometry, antenna_m=(0.3, -0.2))
    fix = fixes[-1]
    assert median_m(drive(), fixes) < 0.3
    facing = np.exp(1j * np.radians(fix.yaw_deg))
    assert complex(fix.x - fix.pose.x, fix.y - fix.pose.y) == pytest.approx(arm * facing)


def test_a_reset_a_gap_and_a_low_rate_leave_the_pose_in_the_robots_newest_frame():
    odometry = reset(drive().odometry, 22)
    odometry = thinned(
        odometry, (np.arange(len(odometry.t)) % 5 == 0) & (np.abs(odometry.t - 15) > 1.5)
    )
    fixes = [fix for fix in drive().fixes(odometry=odometry) if fix.t > 21]
    assert yaw_errors_deg(fixes).max() < 10
    given = [np.interp(fixes[-1].t, odometry.t, axis) for axis in odometry.xy.T]
    assert fixes[-1].pose.odometry[:2] == pytest.approx(given, abs=0.05)


@pytest.mark.parametrize("offset_s", [1.5, -0.4])
def test_an_offset_clock_is_found(offset_s):
    fixes = drive().fixes(odometry=replace(drive().odometry, t=drive().odometry.t + offset_s))
    (notice,) = fixes[-1].notices
    found_s, way = re.search(r"([\d.]+) s (ahead|behind)", notice.text).groups()
    assert float(found_s) * (1 if way == "ahead" else -1) == pytest.approx(offset_s, abs=0.21)
    assert np.median(yaw_errors_deg(fixes[-40:])) < 5


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda o: replace(o, xy=100 * o.xy), "centimetres"),
        (lambda o: replace(o, xy=o.xy / 0.3048), "feet"),
        (lambda o: replace(o, xy=o.xy * [1, -1], yaw_deg=-o.yaw_deg), "mirrored"),
        (lambda o: replace(o, yaw_deg=np.radians(o.yaw_deg)), "radians"),
        (lambda o: replace(o, xy=0 * o.xy), "disagrees"),
        (nonsense, "disagrees"),
    ],
)
def test_wrong_odometry_is_named_and_the_radio_is_trusted(spoil, words):
    fixes = drive().fixes(odometry=spoil(drive().odometry))
    (notice,) = fixes[-1].notices
    assert words in notice.text
    assert fixes[-1].pose is None
    assert median_m(drive(), fixes, 15) < 0.6


def test_the_pose_coasts_through_a_loss_of_signal():
    fixes = silenced(drive(), 20, 30).fixes(odometry=drive().odometry)
    unheard = [fix for fix in fixes if 20.5 < fix.t < 30]
    assert {(fix.x, fix.pose.coasting) for fix in unheard} == {(None, True)}
    first, last = unheard[0].pose, unheard[-1].pose
    assert np.hypot(*([last.x, last.y] - truth_at(unheard[-1].t))) < 0.5
    assert last.covariance[0] + last.covariance[4] > 1.15 * (
        first.covariance[0] + first.covariance[4]
    )
    assert median_m(drive(), fixes, 31) < 0.4


def test_later_odometry_changes_no_fix_and_broken_rows_are_left_out():
    walk, tracker, fixes = (
        replace(drive(), readings=drive().readings[:6]),
        LiveTracker(drive().layout),
        [],
    )
    for part in walk.readings:
        tracker.push_odometry(Odometry(part.t[:1], np.full((1, 2), np.nan), np.zeros(1)))
        tracker.push_odometry(thinned(walk.odometry, walk.odometry.t <= part.t[-1] + 0.01))
        fixes += tracker.push(part)
    whole = walk.fixes(odometry=walk.odometry)
    assert [fix.x for fix in fixes] == pytest.approx([fix.x for fix in whole], abs=1e-3)
    assert fixes[-1].pose
