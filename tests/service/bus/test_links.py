"""Sockets on this host, and the keys for those between hosts."""

import logging
import socket
import stat
from pathlib import Path

import pytest
import zmq

from scatterfix.errors import InputError
from scatterfix.service.bus import sockets, zeromq_capture_link
from scatterfix.service.bus.addresses import LoopbackPort
from scatterfix.service.bus.keys import capture_curve, check_address, make_keys
from scatterfix.service.bus.sockets import Inbox, Outbox, local_address
from tests.service.senders import fix


def test_what_does_not_fit_the_queue_is_dropped_at_once_and_counted_as_lost(tmp_path):
    address = local_address(tmp_path, "api")
    outbox, inbox = Outbox(address, 3, hold=True), Inbox("api")
    assert [outbox.send(fix(t=t)) for t in range(5)] == [True, True, True, False, False]
    inbox.listen(address)
    assert [inbox.receive(60)[0].body.estimate.t for _ in range(3)] == [0, 1, 2]
    assert outbox.has_room(60)
    outbox.send(fix())
    inbox.receive(60)
    assert inbox.tally.lost == 2


@pytest.mark.parametrize("name", ["short", "long" * 40])
def test_the_bus_is_private_however_deep_the_data_directory(tmp_path, name):
    address = local_address(tmp_path / name, "tracker")
    inbox, path = Inbox("tracker"), Path(address.removeprefix("ipc://"))
    inbox.listen(address)
    assert stat.S_IMODE(path.parent.stat().st_mode) == 0o700
    inbox.sockets[0].close()
    path.unlink(missing_ok=True)
    path.parent.rmdir()


@pytest.fixture
def no_ipc(monkeypatch):
    monkeypatch.setattr(zmq, "has", lambda feature: feature != "ipc")
    monkeypatch.setattr(sockets, "FOLLOW_PORT_S", 0)


def test_without_unix_sockets_only_those_who_can_read_the_key_get_in(tmp_path, no_ipc):
    address, inbox = local_address(tmp_path, "api"), Inbox("api")
    outbox = Outbox(address, 3, hold=True)  # before anything listens
    outbox.send(fix(t=1))
    inbox.listen(address)
    assert inbox.receive(60)[0].body.estimate.t == 1
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.rglob("*"))
    url = inbox.sockets[0].get_string(zmq.LAST_ENDPOINT)
    assert url.startswith("tcp://127.0.0.1:")
    others_key = LoopbackPort(local_address(tmp_path / "other", "api")).curve(listens=False)
    for curve in (None, others_key):
        stranger = Outbox(url, 3, hold=True, curve=curve)
        events = stranger.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        stranger.socket.connect(url)  # the first may have ended before it was watched
        stranger.send(fix(t=2))
        assert events.poll(60_000)
        stranger.socket.close()
    outbox.send(fix(t=3))
    assert inbox.receive(60)[0].body.estimate.t == 3


def test_without_unix_sockets_senders_follow_a_stage_whose_port_was_taken(tmp_path, no_ipc):
    address, inbox = local_address(tmp_path, "api"), Inbox("api")
    outbox = Outbox(address, 3)
    port = int(LoopbackPort(address).url().rpartition(":")[2])
    with socket.create_server(("127.0.0.1", port)):
        inbox.listen(address)
        assert outbox.has_room(60)
        outbox.send(fix())
        assert inbox.receive(60)


def test_a_capture_with_no_tracker_says_once_where_it_looks(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(zeromq_capture_link, "ALONE_S", -1)
    caplog.set_level(logging.INFO, "scatterfix")
    alone = zeromq_capture_link.ZeromqCaptureLink(tmp_path)
    assert [alone.has_room(), alone.has_room()] == [False, False]
    assert caplog.messages == [f"Waiting for a tracker with --data-dir {tmp_path}."]


def test_keys_are_private_and_a_host_never_gets_the_trackers_secret(tmp_path):
    own = make_keys(tmp_path / "keys", "robot")
    assert {path.name for path in own.iterdir()} == {
        "capture.key",
        "capture.key_secret",
        "tracker.key",
    }
    assert all(path.stat().st_mode & 0o077 == 0 for path in own.parent.rglob("*"))


def test_no_key_is_ever_replaced(tmp_path):
    first = capture_curve(make_keys(tmp_path, "one"))
    second = capture_curve(make_keys(tmp_path, "two"))
    assert len(set(first.values()) & set(second.values())) == 1  # the tracker's
    with pytest.raises(InputError, match="already exists"):
        make_keys(tmp_path, "one")
    assert capture_curve(tmp_path / "one") == first


def test_bad_names_keys_and_addresses_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot name a host"):
        make_keys(tmp_path, "../up")
    with pytest.raises(InputError, match="is missing or is no key"):
        capture_curve(tmp_path)
    with pytest.raises(InputError, match="needs --keys"):
        check_address("tcp://127.0.0.1:5556", None)
    for address in ("127.0.0.1:5556", "tcp://127.0.0.1", "tcp://127.0.0.1:70000"):
        with pytest.raises(InputError, match="tcp://HOST:PORT"):
            check_address(address, tmp_path)
