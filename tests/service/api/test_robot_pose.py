"""The pose that odometry carries forward, by a clock that the test turns."""

import pytest

from scatterfix.service.bus.topics import OdometryBatch
from tests.service.api.robots import robot_fix

STEP_S = 0.1


def drive(bench, xs, yaw_deg=0):
    """A reading of odometry at each of these x, with no fix. Gives the last pose."""
    for x in xs:
        bench.run(STEP_S)
        bench.take(OdometryBatch(receiver="rx1", poses=[(bench.now_s, x, 0, yaw_deg)]))
    return bench.hub.pose("rx1")


def place(pose):
    return pose.x, pose.y, pose.yaw_deg


@pytest.fixture
def robot(bench):
    """At (1, 2) in the site and facing +y, where its odometry reads x = 10."""
    drive(bench, [10])
    bench.take(robot_fix((1, 2, 90), (10, 0, 0), floor="first", at_s=bench.now_s))
    return bench


def test_odometry_moves_the_pose_in_the_sites_frame(robot):
    pose = drive(robot, [10.1, 10.3], yaw_deg=5)
    assert place(pose) == pytest.approx((1, 2.3, 95))
    assert (pose.floor, pose.coasting, pose.odometry.t) == ("first", False, robot.now_s)
    assert [each for each in robot.feed if each.type == "pose"][-1] == pose


def test_a_fix_that_trails_the_odometry_is_carried_up_to_it(robot):
    drive(robot, [10.1, 10.2, 10.3])
    robot.take(robot_fix((1.5, 2.1, 90), (10.1, 0, 0), at_s=robot.now_s - 0.2))
    assert place(robot.hub.pose("rx1")) == pytest.approx((1.5, 2.3, 90))


def test_with_no_fixes_it_coasts_and_grows_less_sure_even_on_its_way_back(robot):
    out = [10 + step / 10 for step in range(1, 31)]
    far, back = drive(robot, out), drive(robot, [*reversed(out), 10])
    assert (place(far), place(back)) == (pytest.approx((1, 5, 90)), pytest.approx((1, 2, 90)))
    assert (far.coasting, far.status, robot.hub.position("rx1").x) == (True, "source_lost", None)
    assert 0.01 < far.covariance[4] < back.covariance[4]


def test_the_trackers_own_coasting_is_passed_on(robot):
    lost = {"status": "no_carrier", "coasting": True, "at_s": robot.now_s}
    robot.take(robot_fix((1, 2, 90), (10, 0, 0), **lost))
    pose = drive(robot, [10.1])
    assert (pose.y, pose.coasting, pose.status, pose.floor) == (2.1, True, "no_carrier", "first")


def test_an_old_pose_never_passes_for_a_current_one(robot):
    robot.run(2.5)
    assert place(robot.hub.pose("rx1")) == (None, None, None)


def test_a_pose_that_the_tracker_gives_up_is_withdrawn(robot):
    robot.take(robot_fix(None, status="overloaded", at_s=robot.now_s))
    assert drive(robot, [10.1]).coasting
    robot.take(robot_fix(None, at_s=robot.now_s))
    assert drive(robot, [10.2]).x is None


@pytest.mark.parametrize(("pause_s", "x", "yaw_deg"), [(0, 0, 0), (0, 10, 120), (5, 0, 0)])
def test_a_reset_of_the_odometry_is_not_taken_for_a_move(robot, pause_s, x, yaw_deg):
    robot.run(pause_s)
    assert drive(robot, [x], yaw_deg).x is None
    robot.take(robot_fix((1, 2, 90), (10, 0, 0), at_s=robot.now_s))  # was on its way
    assert robot.hub.pose("rx1").x is None
    robot.take(robot_fix((1, 2, 90), (x, 0, yaw_deg), at_s=robot.now_s))
    assert place(robot.hub.pose("rx1")) == (1, 2, 90)


def test_odometry_that_is_repeated_or_overtaken_changes_nothing(robot):
    before = drive(robot, [10.1, 10.2])
    robot.take(OdometryBatch(receiver="rx1", poses=[(robot.now_s - STEP_S, 10.1, 0, 0)]))
    assert robot.hub.pose("rx1") == before
