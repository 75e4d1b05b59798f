"""The API on loopback, where it has no token: who gets in, health, and limits."""

import json
import socket
from pathlib import Path

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from scatterfix.service.api import server
from scatterfix.service.api.access import MAX_BODY_BYTES, MAX_QUERY_BYTES
from tests.service.api.in_process import serving
from tests.service.harness import PATIENCE_S, POSITION, next_message


def test_a_position_has_the_fields_of_the_contract(api):
    position = api.wait_for_fix()
    assert {"receiver", "time", "t", "x", "y", "radius_95_m", "status"} <= position.keys()
    assert [each["id"] for each in api.get("/api/v1/receivers")] == ["rx1"]


def test_an_unknown_receiver_is_answered_with_the_known_ones(api):
    response = api.http.get("/api/v1/receivers/nobody/position")
    assert response.status_code == 404
    assert "rx1" in response.json()["detail"]


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_load_nothing_from_the_internet(api, path):
    response = api.http.get(path)
    assert response.status_code == 200
    assert "default-src 'self'" in response.headers["content-security-policy"]
    assert 'src="http' not in response.text


@pytest.mark.parametrize("host", ["localhost:1", "127.0.0.1", "[::1]:8000", "LOCALHOST"])
def test_any_name_for_this_host_gets_in(api, host):
    assert api.http.get(POSITION, headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["other.example", "127.0.0.1.example", "localhost.example", ""])
def test_a_foreign_host_is_refused(api, host):
    assert api.http.get(POSITION, headers={"Host": host}).status_code == 403


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_a_foreign_origin_is_refused_by_rest_and_by_the_feed(api, origin):
    assert api.http.get(POSITION, headers={"Origin": origin}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        connect(api.feed_url(), origin=origin, open_timeout=PATIENCE_S)


def test_the_maps_own_origin_gets_the_feed(api):
    with connect(api.feed_url(), origin=api.url, open_timeout=PATIENCE_S) as feed:
        assert next_message(feed, status="tracking")["receiver"] == "rx1"


def test_a_long_query_is_refused(api):
    assert api.http.get(POSITION, params={"a": "b" * MAX_QUERY_BYTES}).status_code == 414


def test_a_large_body_is_refused_before_it_is_sent(api):
    with socket.create_connection(("127.0.0.1", api.port), PATIENCE_S) as client:
        head = f"Host: localhost\r\nContent-Length: {MAX_BODY_BYTES + 1}"
        client.sendall(f"PUT /api/v1/site HTTP/1.1\r\n{head}\r\n\r\n".encode())
        assert client.recv(100).startswith(b"HTTP/1.1 413")


def test_a_large_body_of_unstated_length_is_refused(api):
    chunks = (b" " * 2**20 for _ in range(MAX_BODY_BYTES // 2**20 + 1))
    assert api.http.put("/api/v1/site", content=chunks).status_code == 413


def test_a_connection_that_never_asks_is_closed(tmp_path, monkeypatch):
    """Or enough of them would use up the limit on connections for good."""
    monkeypatch.setattr(server, "IDLE_S", 0.3)
    with serving(tmp_path) as api, connect(f"ws://127.0.0.1:{api.port}/api/v1/feed") as feed:
        address = "127.0.0.1", api.port
        silent, halting = (socket.create_connection(address, PATIENCE_S) for _ in "ab")
        with silent, halting:
            halting.sendall(b"GET / HT")
            assert silent.recv(1) == halting.recv(1) == b""
        assert feed.ping().wait(PATIENCE_S)


def test_the_process_has_loaded_no_library_of_the_trackers_or_the_plots(api):
    for path in ("receivers", "receivers/rx1/pose", "receivers/rx1/dwell", "site", "site/file"):
        api.wait_for(lambda path=path: api.get(f"/api/v1/{path}"))
    mapped = {
        part
        for each in psutil.Process(api.process.pid).memory_maps()
        for part in Path(each.path).parts
    }
    assert mapped & {"numpy", "numba", "llvmlite", "scipy", "matplotlib", "PIL"} == {"numpy"}


def test_a_malformed_bus_message_is_counted_and_dropped(api):
    head = b"scatterfix 1 fix stranger 0\n"
    for data in (b"", b"\x80\x04K\x01.", head + b"{}\n", head + json.dumps([[]] * 9).encode()):
        api.tracker.send_bytes(data)
    api.wait_for(lambda: api.metric("malformed_messages_total", stage="api") == 4)
    api.wait_for_fix()
    assert api.log().count("A bus message was dropped") == 1


def test_health_fails_while_the_pipeline_is_stalled(api):
    api.wait_for(lambda: api.get("/healthz") == {"status": "ok", "problems": []})
    api.tracker.fall_silent()
    api.wait_for_status("tracker_lost")
    response = api.http.get("/healthz")
    assert (response.status_code, response.json()["status"]) == (503, "stalled")
    assert api.http.head("/healthz").status_code == 503
    api.tracker.keep_tracking("rx2")
    degraded = {"status": "degraded", "problems": ["rx1: source_lost"]}
    api.wait_for(lambda: api.get("/healthz") == degraded)
