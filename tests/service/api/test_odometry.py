"""Odometry by POST and by WebSocket, through a real server."""

import json

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from scatterfix.service.api.routes import robots
from scatterfix.service.api.routes.robots import MAX_POSES_PER_S
from scatterfix.service.bus.topics import MAX_ODOMETRY_POSES
from scatterfix.service.bus.wire import Message
from tests.service.api.in_process import serving
from tests.service.api.robots import robot_fix
from tests.service.harness import PATIENCE_S, wait_for

TOKEN = "a-token-for-the-robot"
PATH = "/api/v1/receivers/rx1/odometry"


@pytest.fixture
def api(tmp_path):
    with serving(tmp_path, TOKEN) as api:
        api.to_tracker = []
        api.hub.to_tracker = api.to_tracker.append
        api.socket_url = f"{api.url.replace('http', 'ws')}{PATH}"
        yield api


def reading(t, x=0.0):
    return {"t": t, "x": x, "y": 0, "yaw_deg": 0}


def test_each_way_in_is_answered_with_the_pose_and_reaches_the_tracker_in_order(api):
    assert api.http.post(PATH, json=reading(1)).json()["x"] is None
    api.call(api.hub.take, Message("tracker", 0, robot_fix((1, 2, 90), speed=0.001)))
    assert api.http.post(PATH, json=[reading(1.1, 0.1), reading(1.2, 0.2)]).json()["y"] == 2.2
    with connect(f"{api.socket_url}?token={TOKEN}", open_timeout=PATIENCE_S) as robot:
        robot.send(json.dumps(reading(1.3, 0.3)))
        assert json.loads(robot.recv(PATIENCE_S))["y"] == 2.3
    assert api.http.get("/api/v1/receivers/rx1/pose").json()["y"] == 2.3
    wait_for(lambda: [p[0] for batch in api.to_tracker for p in batch.poses] == [1, 1.1, 1.2, 1.3])


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ('{"t": 1, "x": 0, "y": 0, "yaw": 0}', "yaw_deg"),
        ('{"t": 1, "x": NaN, "y": 0, "yaw_deg": 0}', ".x"),
        ('{"t": 1.9e12, "x": 0, "y": 0, "yaw_deg": 0}', ".t"),
        ("[]", "at least 1"),
        ("hello", "JSON"),
    ],
)
def test_bad_odometry_is_told_its_fault_and_the_socket_stays_open(api, text, word):
    response = api.http.post(PATH, content=text, headers={"Content-Type": "application/json"})
    assert (response.status_code, word in response.json()["detail"]) == (422, True)
    with connect(f"{api.socket_url}?token={TOKEN}", open_timeout=PATIENCE_S) as robot:
        for each in (text, json.dumps(reading(1))):
            robot.send(each)
        refusal, answer = (json.loads(robot.recv(PATIENCE_S)) for _ in "ab")
    assert (word in refusal["detail"], answer["type"]) == (True, "pose")


def test_odometry_needs_the_token_and_a_known_receiver(api):
    assert httpx.post(api.url + PATH, json=reading(1), trust_env=False).status_code == 401
    with pytest.raises(InvalidStatus, match="403"):
        connect(api.socket_url, open_timeout=PATIENCE_S)
    assert api.http.post(PATH.replace("rx1", "nobody"), json=reading(1)).status_code == 404
    assert api.to_tracker == []


def test_past_the_rate_limit_odometry_is_refused_until_it_slows(api):
    burst = [reading(step / 100) for step in range(MAX_ODOMETRY_POSES)]
    assert api.http.post(PATH, json=[*burst, reading(11)]).status_code == 422
    first, second = (api.http.post(PATH, json=burst) for _ in "ab")
    assert (first.status_code, second.status_code) == (200, 429)
    assert f"{MAX_POSES_PER_S} poses a second" in second.json()["detail"]
    wait_for(lambda: api.http.post(PATH, json=reading(11)).status_code == 200)


def test_sockets_past_the_limit_are_told_to_try_later(tmp_path, monkeypatch):
    monkeypatch.setattr(robots, "MAX_SOCKETS", 1)
    with serving(tmp_path) as api, connect(url := f"ws://127.0.0.1:{api.port}{PATH}") as first:
        first.send(json.dumps(reading(1)))
        assert json.loads(first.recv(PATIENCE_S))["type"] == "pose"
        with connect(url) as second, pytest.raises(ConnectionClosed, match="1013"):
            second.recv(PATIENCE_S)
