"""A capture's way to the tracker, on this host or another."""

import logging
import time
from contextlib import suppress
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from scatterfix.service.bus.keys import capture_curve, check_address
from scatterfix.service.bus.sockets import Outbox, Socket, local_address
from scatterfix.service.bus.topics import Model, TruePlace
from scatterfix.service.supervision.heartbeat import BEAT_S, Heartbeat

log = logging.getLogger(__name__)

OUTBOX_MESSAGES = 25  # about 4 s; past it a radio's frames are dropped, and a recording waits
ALONE_S = 10.0  # then a capture that has yet to meet its tracker says where it looks


class Links:
    def __init__(
        self, heartbeat: Heartbeat, data_dir: Path, tracker: str | None, keys: Path | None
    ) -> None:
        self._heartbeat, self._data_dir = heartbeat, data_dir
        self._to_api: Outbox | None = None
        self._watch: LinkWatch | None = None
        self._hint_s = None if tracker or heartbeat.supervised else time.monotonic() + ALONE_S
        if tracker:
            curve = capture_curve(check_address(tracker, keys))
            self._to_tracker = Outbox(tracker, OUTBOX_MESSAGES, curve=curve)
            self._watch = LinkWatch(self._to_tracker.socket, tracker)
        else:
            self._to_tracker = Outbox(local_address(data_dir, "tracker"), OUTBOX_MESSAGES)
            self._to_api = Outbox(local_address(data_dir, "api"), OUTBOX_MESSAGES)

    def has_room(self, timeout_s: float = 0.0) -> bool:
        if self._watch:
            self._watch.check()
        if self._to_tracker.has_room(timeout_s):
            self._hint_s = None
            return True
        if self._hint_s and time.monotonic() > self._hint_s:
            self._hint_s = None
            log.info("Waiting for a tracker with --data-dir %s.", self._data_dir)
        return False

    def wait_for_room(self) -> None:
        while self._heartbeat.beat() and not self.has_room(BEAT_S):
            pass

    def send(self, body: Model, arrays: bytes = b"", *, wait: bool = False) -> None:
        """Unless it may `wait`, a message for which there is no room is dropped."""
        if wait:
            self.wait_for_room()
        self._to_tracker.send(body, arrays)

    def show(self, truth: TruePlace) -> None:
        if self._to_api and self._to_api.has_room(0):
            self._to_api.send(truth)


class LinkWatch:
    """Says in the log when the link to the tracker fails, and when it is back."""

    _WRONG_KEY = "refuses this capture's key. Copy the folder that `scatterfix keys` made for it"
    _TROUBLE: dict[int, str] = {  # noqa: RUF012
        zmq.EVENT_HANDSHAKE_FAILED_AUTH: _WRONG_KEY,
        zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: _WRONG_KEY,
        zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: _WRONG_KEY,
        zmq.EVENT_CONNECT_RETRIED: "cannot be reached. Trying again",
    }

    def __init__(self, socket: Socket, address: str) -> None:
        self._socket, self._address = socket, address
        self._events = socket.get_monitor_socket(sum(self._TROUBLE) | zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._said: set[str] = set()
        self._reconnect()  # the first handshake may have ended before anything watched it

    def check(self) -> None:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)["event"]
            trouble = self._TROUBLE.get(event)
            if trouble is None:
                log.info("Connected to the tracker at %s.", self._address)
                self._said.clear()
            elif trouble not in self._said and self._WRONG_KEY not in self._said:
                log.warning("The tracker at %s %s.", self._address, trouble)
                self._said.add(trouble)

    def _reconnect(self) -> None:
        with suppress(zmq.ZMQError):
            self._socket.disconnect(self._address)
        self._socket.connect(self._address)
