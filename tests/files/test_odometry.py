"""Odometry in each form that robots save it, and poses written for their tools."""

import math
from pathlib import Path

import numpy as np
import pytest
from evo.tools import file_interface
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from scatterfix.errors import InputError
from scatterfix.files.odometry import odometry_for, read_odometry
from scatterfix.files.pose_writer import write_poses
from scatterfix.files.tracks import read_track, track_of
from scatterfix.tracker import Fix, Pose, Status

START = 1_750_000_000
T = np.arange(80) / 8
YAW = T / 2 - 1.5  # round a circle, and past half a turn
XY = 2 * np.column_stack([np.sin(YAW), -np.cos(YAW)])
ODOMETRY = "nav_msgs/msg/Odometry"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(header, line):
    rows = (line(t, x, y, yaw) for t, (x, y), yaw in zip(T, XY, YAW, strict=True))
    Path("odometry.txt").write_text("\n".join([header, *rows]))
    return "odometry.txt"


def assert_clean(poses):
    np.testing.assert_allclose(poses.t, T, atol=1e-6)
    np.testing.assert_allclose(poses.xy, XY, atol=1e-6)
    np.testing.assert_allclose(np.exp(1j * np.radians(poses.yaw_deg)), np.exp(1j * YAW), atol=1e-6)


def quaternion(yaw):
    return f"{math.sin(yaw / 2)},{math.cos(yaw / 2)}"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("t,x,y,yaw_deg", lambda t, x, y, a: f"{t},{x},{y},{math.degrees(a)}"),
        (
            "Time (ms);X (mm);Y (mm);Yaw [rad]",
            lambda t, x, y, a: f"{t * 1e3};{x * 1e3};{y * 1e3};{a}",
        ),
        ("stamp,pos_x,pos_y,theta", lambda t, x, y, a: f"{START + t},{x},{y},{a}"),
        ("t,x,y,heading", lambda t, x, y, a: f"{t},{x},{y},{math.degrees(a) % 360}"),
        (
            "#t tx ty tz qx qy qz qw",
            lambda t, x, y, a: f"{t}\t{x} {y} 0 0 0 {quaternion(a).replace(',', ' ')}",
        ),
        (
            "%time,field.header.stamp,"
            + ",".join(
                f"field.pose.pose.{name}"
                for name in ["position.x", "position.y", "orientation.z", "orientation.w"]
            ),
            lambda t, x, y, a: f"1,{(START + t) * 1e9:.0f},{x},{y},{quaternion(a)}",
        ),
    ],
    ids=["plain", "units", "radians unsaid", "degrees unsaid", "TUM", "rostopic echo"],
)
def test_a_table_in_any_form_reads_as_the_clean_one(header, line):
    assert_clean(read_odometry(saved(header, line)))


@pytest.mark.parametrize(
    ("header", "line", "message"),
    [
        ("t,x,y", lambda t, x, y, a: f"{t},{x},{y}", "needs the columns t, x, y and yaw_deg"),
        ("t,x,y,yaw", lambda t, x, y, a: f"{t},0,0,{t / 100}", "yaw_deg or yaw_rad"),
        ("time,x,y,yaw_rad", lambda t, x, y, a: f"{t * 1e3},{x},{y},{a}", "name the column t_ms"),
    ],
)
def test_a_table_in_doubt_says_what_settles_it(header, line, message):
    with pytest.raises(InputError, match=message):
        read_odometry(saved(header, line))


@pytest.mark.parametrize("turn", [math.tau, 360])
def test_a_yaw_that_wraps_round_shows_its_unit_though_the_robot_moves_sideways(turn):
    poses = read_odometry(saved("t,x,y,theta", lambda t, *_: f"{t},{t},0,{t / 5 % 1 * turn}"))
    np.testing.assert_allclose(poses.yaw_deg, T / 5 % 1 * 360, atol=1e-6)


def record(name, topics=("/odom",)):
    """A bag as a robot records it: each message arrives a little after its stamp."""
    is_ros1 = name.endswith(".bag")
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    storage = rosbag2.StoragePlugin["MCAP" if name == "mcap" else "SQLITE3"]

    def new(kind, *fields):
        return store.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)

    still = new("TwistWithCovariance", new("Twist", *[new("Vector3", 0, 0, 0)] * 2), np.zeros(36))
    writer = (
        rosbag1.Writer(name) if is_ros1 else rosbag2.Writer(name, version=8, storage_plugin=storage)
    )
    with writer as bag:
        for scale, topic in enumerate(topics, 1):
            link = bag.add_connection(topic, ODOMETRY, typestore=store)
            for t, (x, y), yaw in zip(T, scale * XY, YAW, strict=True):
                stamp = new("builtin_interfaces/msg/Time", START + int(t), round(t % 1 * 1e9))
                header = new("std_msgs/msg/Header", *[0] * is_ros1, stamp, "odom")
                turn = new("Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
                pose = new(
                    "PoseWithCovariance", new("Pose", new("Point", x, y, 0), turn), np.zeros(36)
                )
                serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
                data = serialize(new(ODOMETRY, header, "base_link", pose, still), ODOMETRY)
                bag.write(link, round((START + t + 0.3) * 1e9), data)


@pytest.mark.parametrize(
    ("name", "paths"),
    [
        ("one.bag", ["one.bag"]),
        ("sqlite", ["sqlite", "sqlite/metadata.yaml", "sqlite/sqlite.db3"]),
        ("mcap", ["mcap", "mcap/mcap.mcap"]),
    ],
)
def test_a_bag_gives_its_odometry_at_the_headers_times(name, paths):
    record(name)
    for path in paths:
        assert_clean(poses := read_odometry(path))
        assert poses.start_time == START
    Path(paths[-1]).write_bytes(Path(paths[-1]).read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read"):
        read_odometry(paths[-1])


def test_a_bag_with_several_topics_asks_which():
    record("two.bag", ["/odom", "/odometry/filtered"])
    for topic in None, "/scan":
        with pytest.raises(InputError, match="'/odom', '/odometry/filtered' with --odometry-topic"):
            read_odometry("two.bag", topic)
    assert_clean(read_odometry("two.bag", "odom"))


@pytest.mark.parametrize(
    ("clock", "start_time", "given_s", "first_s", "warns"),
    [
        (2, None, None, 2, False),
        (START, START - 3, None, 3, False),
        (START, None, None, 0, True),
        (START, START - 3600, None, 0, True),
        (5000, START, None, 0, True),
        (START, START, -1.5, -1.5, False),
    ],
)
def test_odometry_is_put_on_the_recordings_clock(
    caplog, clock, start_time, given_s, first_s, warns
):
    poses = read_odometry(
        saved("t,x,y,yaw_rad", lambda t, *rest: "{},{},{},{}".format(clock + t, *rest))
    )
    assert odometry_for(poses, "wheels", start_time, (0, 60), given_s).t == pytest.approx(
        first_s + T
    )
    assert ("--odometry-start" in caplog.text) == warns


COVARIANCE = (4.0, 1.0, 0.5, 1.0, 3.0, 0.2, 0.5, 0.2, 2.0)
TRACK = track_of(
    [
        Fix(1, Status.NO_CARRIER),
        Fix(2, Status.TRACKING, 1.2, 2, 0.5, pose=Pose(1, 2, 30, COVARIANCE, (0, 0, 0))),
        Fix(3, Status.NO_CARRIER, pose=Pose(2, 3, -100, COVARIANCE, (0, 0, 0), coasting=True)),
    ],
    START,
)


@pytest.mark.parametrize("name", ["poses.bag", "poses.mcap", "poses.db3", "poses.tum"])
def test_written_poses_are_read_by_evo_and_by_evaluate(name):
    with open(name, "wb") as file:
        write_poses(file, Path(name), TRACK)
    if name.endswith(".tum"):
        theirs = file_interface.read_tum_trajectory_file(name)
    else:
        with (rosbag1 if name.endswith(".bag") else rosbag2).Reader(name) as bag:
            theirs = file_interface.read_bag_trajectory(bag, "/scatterfix/pose")
        with AnyReader([Path(name)]) as bag:
            link, _, data = next(bag.messages())
            message = bag.deserialize(data, link.msgtype)
        assert message.header.frame_id == "map"
        assert tuple(message.pose.covariance[[0, 1, 5, 6, 7, 11, 30, 31, 35]]) == COVARIANCE
    ours = read_track(name)
    assert list(theirs.timestamps) == list(ours.start_time + ours.t) == [START + 2, START + 3]
    assert theirs.positions_xyz[:, :2].tolist() == ours.xy.tolist() == [[1, 2], [2, 3]]
    for yaw_deg in np.degrees(theirs.get_orientations_euler()[:, 2]), ours.yaw_deg:
        assert yaw_deg == pytest.approx([30, -100], abs=1e-3)
