"""The tracker's and the API's links over ZeroMQ."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import zmq

from scatterfix.service.bus.addresses import local_address
from scatterfix.service.bus.keys import check_address, tracker_curve
from scatterfix.service.bus.link import Coalescing
from scatterfix.service.bus.names import worker_name
from scatterfix.service.bus.sockets import Inbox, Outbox
from scatterfix.service.bus.topics import FixMessage, Model, OdometryBatch, Pulse
from scatterfix.service.bus.wire import Message

TRACKER_QUEUE = 5000  # messages held while the API restarts, so that history has no gap
ODOMETRY_QUEUE = 1000
MESSAGES_A_TURN = 50  # then the API's requests get theirs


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
