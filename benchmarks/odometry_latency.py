"""From a robot's odometry to the pose that it carries forward, as the robot sees it.

Usage: python -m benchmarks.odometry_latency [SECONDS] [ROBOTS]

The API stage is real, and a stand-in for the tracker sends each robot five fixes a second. Each
robot sends 50 poses a second over loopback. The peer is a WebSocket ping to the same process.
"""

import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
from websockets.sync.client import connect

from benchmarks.measure import print_row, print_table
from tests.service.api.robots import robot_fix
from tests.service.harness import Service
from tests.service.senders import Sender

RATE_HZ = 50
POSES_A_FIX = 10
JSON = {"Content-Type": "application/json"}


def drive(api, tracker, receiver, way, seconds):
    """The seconds that each exchange took. The robot drives along x at 1 m/s."""
    path = f"/api/v1/receivers/{receiver}/odometry"
    tracker.send(robot_fix(None, receiver=receiver))
    api.wait_for_fix(receiver)
    with (
        connect(f"ws://127.0.0.1:{api.port}{path}") as socket,
        closing(HTTPConnection("127.0.0.1", api.port)) as http,  # as the ROS bridge sends
    ):
        taken_s, began_s = [], time.monotonic()
        for step in range(round(seconds * RATE_HZ)):
            t = step / RATE_HZ
            time.sleep(max(began_s + t - time.monotonic(), 0))
            odometry, sent_s = {"t": t, "x": t, "y": 0, "yaw_deg": 0}, time.perf_counter()
            if way == "ping":
                socket.ping().wait()
                answer = None
            elif way == "POST":
                http.request("POST", path, json.dumps(odometry).encode(), JSON)
                answer = json.load(http.getresponse())
            else:
                socket.send(json.dumps(odometry))
                answer = json.loads(socket.recv())
            if step > RATE_HZ:
                taken_s.append(time.perf_counter() - sent_s)
                assert answer is None or abs(answer["y"] - t) < 1e-3, answer
            if step % POSES_A_FIX == 0:
                tracker.send(robot_fix((0, t, 90), (t, 0, 0), receiver=receiver, t=t))
    return taken_s


def main(seconds=5, robots=5):
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), sources=(), command="api") as api,
        Sender(api.data_dir, "api") as tracker,
        ThreadPoolExecutor(robots) as pool,
    ):
        tracker.keep_tracking()
        print_table(["Robots", "By", "Median, ms", "95th percentile, ms", "Median over the ping's"])
        for count in sorted({1, robots}):
            ping_ms = None
            for way in ("ping", "WebSocket", "POST"):
                names = [f"{way}-{count}-{number}" for number in range(count)]
                runs = [pool.submit(drive, api, tracker, name, way, seconds) for name in names]
                taken_s = np.concatenate([run.result() for run in runs])
                median_ms, high_ms = np.percentile(taken_s, [50, 95]) * 1000
                ping_ms = ping_ms or median_ms
                print_row(
                    count, way, f"{median_ms:.2f}", f"{high_ms:.2f}", f"{median_ms / ping_ms:.1f}"
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
