"""The bridge between Debian's real ROS 1 master and the real API, all on loopback."""

import json
import math
import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.service.api.robots import robot_fix
from tests.service.harness import Service, free_port, wait_for
from tests.service.integrations.broker import program, running
from tests.service.senders import Sender

PYTHON = "/usr/bin/python3"
BRIDGE = Path(__file__).parents[3] / "deploy/ros_bridge.py"
TOKEN = "a-token-for-the-bridge"
COVARIANCE = (0.04, 0.01, 0.0, 0.01, 0.09, 0.0, 0.0, 0.0, 0.0004)


@contextmanager
def node(log_path, env, *arguments):
    with (
        open(log_path, "w") as log,
        subprocess.Popen([PYTHON, *arguments], stdout=log, stderr=log, env=env) as process,
    ):
        try:
            yield
        finally:
            process.kill()


def yaw(message):
    x, y, z, w = message["quaternion"]
    assert (x, y, math.hypot(z, w)) == pytest.approx((0, 0, 1))
    return 2 * math.atan2(z, w)


def test_odometry_comes_back_as_a_pose_and_as_the_transform_from_map_to_odom(tmp_path):
    master, port = program("rosmaster", "ros-core"), free_port()
    if subprocess.run([PYTHON, "-c", "import rospy, nav_msgs, tf2_msgs"]).returncode:
        pytest.skip("needs the packages python3-rospy, python3-nav-msgs and python3-tf2-msgs")
    env = {
        "PATH": os.environ["PATH"],
        "PYTHONUNBUFFERED": "1",
        "ROS_HOME": str(tmp_path),
        "ROS_IP": "127.0.0.1",  # so that each node listens on loopback alone
        "ROS_MASTER_URI": f"http://127.0.0.1:{port}",
        "SCATTERFIX_TOKEN": TOKEN,
    }
    said, log = tmp_path / "robot.log", tmp_path / "bridge.log"

    def heard(topic, **fields):
        lines = [line for line in said.read_text().split("\n")[:-1] if line.startswith("{")]
        wanted = {"topic": topic, **fields}.items()
        return [each for each in map(json.loads, lines) if wanted <= each.items()]

    with ExitStack() as stack:
        stack.enter_context(running([master, "--core", "-p", str(port)], port, env=env))
        stack.enter_context(node(said, env, Path(__file__).with_name("ros_robot.py")))
        api = Service(tmp_path, sources=(), command="api", env={"SCATTERFIX_TOKEN": TOKEN})
        stack.enter_context(api)
        tracker = stack.enter_context(Sender(api.data_dir, "api"))
        stack.enter_context(node(log, env, BRIDGE, "--url", api.url, "odom:=wheels"))
        wait_for(lambda: "No such receiver" in log.read_text(), what=log.read_text)
        tracker.send(robot_fix(None, speed=0.001))
        wait_for(lambda: heard("status", text="tracking"), what=log.read_text)
        assert not heard("pose") + heard("tf")

        # The odometry's frame lies at (10, 20) in the site, and is turned by a right angle.
        fix = robot_fix((10, 20, 90), (0, 0, 0), covariance=COVARIANCE, floor="first", speed=0.001)
        tracker.send(fix)
        wait_for(lambda: min(len(heard("pose")), len(heard("tf"))) > 5, what=log.read_text)
        wait_for(lambda: heard("floor", text="first"))

    pose, transform = heard("pose")[-1], heard("tf")[-1]
    [odom] = heard("odom", stamp_ns=pose["stamp_ns"])
    assert (pose["frame"], transform["frame"], transform["child"]) == ("map", "map", "wheel_odom")
    assert (pose["x"], pose["y"]) == pytest.approx((10 - odom["y"], 20 + odom["x"]), abs=1e-3)
    assert math.sin(yaw(pose) - yaw(odom)) == pytest.approx(1)
    placed = transform["x"], transform["y"], math.sin(yaw(transform))
    assert placed == pytest.approx((10, 20, 1), abs=1e-3)
    assert heard("odom", stamp_ns=transform["stamp_ns"] - 100_000_000)
    variances = pose["covariance"][::7]
    assert variances[2:5] == [0, 0, 0]
    assert 0.0004 < variances[5] < 0.01 < 0.04 < variances[0] < 0.09 < variances[1]
    assert "Traceback" not in log.read_text()
