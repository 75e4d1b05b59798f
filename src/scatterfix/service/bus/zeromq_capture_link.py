"""A capture's link over ZeroMQ. What only another host needs is imported late, to save memory."""

import logging
import time
from contextlib import suppress
from pathlib import Path

import zmq

from scatterfix.service.bus.addresses import local_address
from scatterfix.service.bus.link import CAPTURE_QUEUE
from scatterfix.service.bus.sockets import Outbox, Socket
from scatterfix.service.bus.topics import Model
from scatterfix.service.bus.wire import stages_of

log = logging.getLogger(__name__)

ALONE_S = 10.0  # then a capture that has yet to meet its tracker says where it looks


class ZeromqCaptureLink:
    """To the tracker on this host, or to the one at the address `tracker`."""

    def __init__(
        self,
        data_dir: Path,
        tracker: str | None = None,
        keys: Path | None = None,
        hint: bool = True,
    ) -> None:
        self._data_dir = data_dir
        self._to_api: Outbox | None = None
        self._watch: LinkWatch | None = None
        self._hint_s = time.monotonic() + ALONE_S if hint and not tracker else None
        if tracker:
            from scatterfix.service.bus.keys import capture_curve, check_address

            curve = capture_curve(check_address(tracker, keys))
            self._to_tracker = Outbox(tracker, CAPTURE_QUEUE, curve=curve)
            self._watch = LinkWatch(self._to_tracker.socket, tracker)
        else:
            self._to_tracker = Outbox(local_address(data_dir, "tracker"), CAPTURE_QUEUE)
            self._to_api = Outbox(local_address(data_dir, "api"), CAPTURE_QUEUE)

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

    def send(self, body: Model, arrays: bytes = b"") -> None:
        if "tracker" in stages_of(body):
            self._to_tracker.send(body, arrays)
        if "api" in stages_of(body) and self._to_api and self._to_api.has_room(0):
            self._to_api.send(body)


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
        from zmq.utils.monitor import recv_monitor_message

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
