"""Each stage's link over ZeroMQ."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from scatterfix.service.bus.addresses import local_address
from scatterfix.service.bus.keys import capture_curve, check_address, tracker_curve
from scatterfix.service.bus.link import CAPTURE_QUEUE, Coalescing
from scatterfix.service.bus.names import worker_name
from scatterfix.service.bus.sockets import Inbox, Outbox, Socket
from scatterfix.service.bus.topics import FixMessage, Model, OdometryBatch, Pulse
from scatterfix.service.bus.wire import Message, stages_of

log = logging.getLogger(__name__)

ALONE_S = 10.0  # then a capture that has yet to meet its tracker says where it looks
TRACKER_QUEUE = 5000  # messages held while the API restarts, so that history has no gap
ODOMETRY_QUEUE = 1000
MESSAGES_A_TURN = 50  # then the API's requests get theirs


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


@contextmanager
def tracker_inbox(listen: str | None, keys: Path | None) -> Iterator[Inbox]:
    """One that captures on other hosts can reach, if there is an address to `listen` on."""
    with ExitStack() as stack:
        inbox = Inbox("tracker")
        if listen:
            inbox.listen(listen, stack.enter_context(tracker_curve(check_address(listen, keys))))
        stack.callback(inbox.close)
        yield inbox


class ZeromqTrackerLink:
    """Owns every receiver whose messages reach its socket."""

    def __init__(self, inbox: Inbox, data_dir: Path, number: int | None) -> None:
        self.worker = str(number or 1)
        self._inbox, self.tally = inbox, inbox.tally
        self._outbox = Outbox(local_address(data_dir, "api"), TRACKER_QUEUE, hold=True)
        inbox.listen(local_address(data_dir, worker_name(number)))

    def receive(self, timeout_s: float) -> list[Message]:
        return self._inbox.receive(timeout_s) or []

    def send(self, body: Model) -> None:
        if not isinstance(body, Pulse) or self._outbox.has_room(0):  # a stale one is no loss
            self._outbox.send(body)

    def released(self) -> list[str]:
        return []

    def last_fix(self, receiver: str) -> FixMessage | None:
        return None


class ZeromqApiLink:
    def __init__(self, data_dir: Path) -> None:
        self._inbox = Inbox("api")
        self._inbox.listen(local_address(data_dir, "api"))
        self._outbox = Outbox(local_address(data_dir, "tracker"), ODOMETRY_QUEUE)
        self.tally = self._inbox.tally

    async def run(self, take: Callable[[Message], None]) -> None:
        coalescing = Coalescing()
        while True:
            # ZeroMQ signals only the first of several messages, so read until there are none.
            for count in range(MESSAGES_A_TURN):
                if (messages := self._inbox.receive(0)) is None:
                    rest_s = coalescing.rest_s() if count else 0
                    await (asyncio.sleep(rest_s) if rest_s else self._readable())
                    break
                coalescing.add(1)
                for message in messages:
                    take(message)
            else:
                await asyncio.sleep(0)

    async def _readable(self) -> None:
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        descriptor = int(self._inbox.sockets[0].get(zmq.FD))
        loop.add_reader(descriptor, readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(descriptor)

    def send(self, odometry: OdometryBatch) -> None:
        if self._outbox.has_room(0):
            self._outbox.send(odometry)

    def problem(self) -> str | None:
        return None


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
