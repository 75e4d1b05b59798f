"""A tracker worker's link over NATS. Workers share the receivers with no leader and no settings.

Twice a second each renews its keys, reads everyone's, and claims what `shares.py` gives it. The
event loop runs only inside `receive`, so a worker that hangs stops renewing, as a dead one does.
"""

import asyncio
import logging
import os
import re
import secrets
import socket
import time
from collections import deque
from contextlib import suppress
from functools import partial

from nats.aio.msg import Msg

from scatterfix.service.bus.link import Tally
from scatterfix.service.bus.names import RECEIVER_PATTERN
from scatterfix.service.bus.nats.address import BrokerAddress
from scatterfix.service.bus.nats.connection import FAILURES, REQUEST_S, Connection
from scatterfix.service.bus.nats.ownership import Ownership
from scatterfix.service.bus.nats.shares import Members
from scatterfix.service.bus.nats.site_text import SiteCopy, SiteReader, follow_site
from scatterfix.service.bus.nats.streams import make_streams
from scatterfix.service.bus.nats.subjects import LEASE_S, MEMBERS, RENEW_S, STATE, decode_on, token
from scatterfix.service.bus.topics import FixMessage, FrameBatch, Model, Pulse, Report
from scatterfix.service.bus.wire import Malformed, Message

log = logging.getLogger(__name__)

SETTLE_S = 2 * RENEW_S  # after a broker is back, every worker renews its key within this
ABSENT_S = 10.0  # a receiver whose capture has been gone so long is given up
# How long the worker tracks before the loop sends its fixes and renews its keys. A fast replay has
# no deadline, and long turns cost less.
TURN_S, FAST_TURN_S = 0.005, 0.05
LOOP_TURNS = 4  # from a fix that is queued to its bytes on the socket


class NatsTrackerLink:
    def __init__(self, address: BrokerAddress, site: SiteReader) -> None:
        host = re.sub(r"[^A-Za-z0-9-]", "-", socket.gethostname())[:40]
        self.worker = f"{host}-{os.getpid()}-{secrets.token_hex(2)}"
        self.tally = Tally()
        self._connection = connection = Connection(address, f"scatterfix tracker {self.worker}")
        self._site = SiteCopy(site)
        self._owned: dict[str, tuple[Ownership, asyncio.Task[None]]] = {}
        self._released: set[str] = set()
        self._offered: deque[tuple[Ownership, Msg, asyncio.Future[None]]] = deque()
        self._arrival = asyncio.Event()
        self._alive_until_s = self._turn_began_s = self._turn_s = 0.0
        self._loop = asyncio.new_event_loop()
        following = partial(follow_site, connection, self._site)
        self._running = self._loop.create_task(connection.keep(self._begin, self._share, following))

    def receive(self, timeout_s: float) -> list[Message]:
        if not self._offered or time.monotonic() - self._turn_began_s >= self._turn_s:
            self._loop.run_until_complete(self._wait(timeout_s))
            if self._running.done():
                self._running.result()  # it has failed
            self._turn_began_s, self._turn_s = time.monotonic(), FAST_TURN_S
        while self._offered:
            ownership, offered, taken = self._offered.popleft()
            if taken.done() or not (ownership.is_held and self._is_alive()):
                continue
            taken.set_result(None)
            try:
                message = decode_on(offered.subject, offered.data, "tracker")
            except Malformed as error:
                self.tally.drop(error)
                continue
            if isinstance(message.body, FrameBatch) and message.body.in_real_time:
                self._turn_s = TURN_S
            if self.tally.count(message, ownership.receiver) >= 0:  # else it was sent again
                return [message]
        return []

    def send(self, body: Model) -> None:
        if isinstance(body, Pulse):
            self._connection.send(body, "api")
            return
        assert isinstance(body, FixMessage | Report)
        ownership = self._held((body.capture if isinstance(body, Report) else body).receiver)
        if ownership and isinstance(body, FixMessage):
            unix_s = round(body.sampled_s + self._connection.clock_offset_s, 6)
            body = body.model_copy(update={"unix_s": unix_s})
            if not body.lagged:
                ownership.publish(body)
                return
        if ownership:
            self._connection.send(body, "api")

    def released(self) -> list[str]:
        released, self._released = list(self._released), set()
        return released

    def last_fix(self, receiver: str) -> FixMessage | None:
        ownership = self._held(receiver)
        return ownership.last_fix if ownership else None

    # The next three keep calibration in the broker, as `FolderRecords` does on disk.
    def read(self, name: str) -> bytes | None:
        reading = self._connection.stored(STATE.stream, STATE.subject(token(name)))
        try:
            found = self._loop.run_until_complete(reading)
        except FAILURES:
            raise OSError("the broker does not answer") from None
        return found.data or None if found else None

    def write(self, name: str, data: bytes) -> None:
        if self._held(name.partition("@")[0]):
            self._connection.post(STATE.subject(token(name)), data)

    def set_aside(self, name: str) -> str:
        return "It will be replaced"

    def close(self) -> None:
        """Hand the receivers to the others at once."""
        self._loop.run_until_complete(self._leave())
        self._loop.close()

    def _is_alive(self) -> bool:
        """Whether the others must still take this worker for alive."""
        return time.monotonic() < self._alive_until_s

    def _held(self, receiver: str) -> Ownership | None:
        ownership, _ = self._owned.get(receiver, (None, None))
        return ownership if ownership and ownership.is_held and self._is_alive() else None

    async def _wait(self, timeout_s: float) -> None:
        for _ in range(LOOP_TURNS):
            await asyncio.sleep(0)
        if timeout_s and not self._offered:
            self._arrival.clear()
            timer = self._loop.call_later(timeout_s, self._arrival.set)
            await self._arrival.wait()
            timer.cancel()

    def _offer(self, ownership: Ownership, message: Msg) -> asyncio.Future[None]:
        self._offered.append((ownership, message, taken := self._loop.create_future()))
        self._arrival.set()
        return taken

    async def _begin(self) -> None:
        async def list_as_unowned(asking: Msg) -> None:
            self._connection.post(MEMBERS.subject(asking.subject.removeprefix("scatterfix.")))

        await make_streams(self._connection)
        await self._connection.client.subscribe("scatterfix.unowned.*", "trackers", list_as_unowned)

    async def _share(self) -> None:
        settled_s = time.monotonic() + SETTLE_S
        async with asyncio.TaskGroup() as group:
            while True:
                renewed_s = time.monotonic()
                for ownership, _ in self._owned.values():
                    ownership.renew()
                await self._connection.request(MEMBERS.subject(f"worker.{self.worker}"), b"")
                keys = await self._connection.members()
                if self._owned and not self._is_alive():
                    log.warning(
                        "This tracker stood still for too long, and has lost its receivers."
                    )
                    for _, task in self._owned.values():
                        task.cancel()
                    settled_s = time.monotonic() + SETTLE_S
                    await asyncio.wait([task for _, task in self._owned.values()])
                self._alive_until_s = renewed_s + LEASE_S
                if renewed_s >= settled_s:
                    self._review(Members.of(keys, self.worker, self._owned), group)
                await asyncio.sleep(renewed_s + RENEW_S - time.monotonic())

    def _review(self, members: Members, group: asyncio.TaskGroup) -> None:
        now_s = time.monotonic()
        for receiver, (ownership, task) in self._owned.items():
            if now_s - ownership.heard_s > ABSENT_S:
                task.cancel()
            elif len(members.owners[receiver]) > 1:
                ownership.confirm()
        for receiver in members.claims_of(self.worker):
            if receiver not in self._owned and re.fullmatch(RECEIVER_PATTERN, receiver):
                self._claim(receiver, group)

    def _claim(self, receiver: str, group: asyncio.TaskGroup) -> None:
        def release(_: object) -> None:
            del self._owned[receiver]
            self._released.add(receiver)
            self.tally.forget(receiver)

        ownership = Ownership(self._connection, self._site, self.worker, receiver)
        task = group.create_task(ownership.hold(self._offer, self._is_alive))
        task.add_done_callback(release)
        self._owned[receiver] = ownership, task

    async def _leave(self) -> None:
        connection = self._connection
        with suppress(*FAILURES):
            async with asyncio.timeout(REQUEST_S):
                while not all(ownership.is_drained for ownership, _ in self._owned.values()):
                    await asyncio.sleep(0.01)
                if connection.is_up:
                    await connection.flush()
                    key = MEMBERS.subject(f"worker.{self.worker}")
                    await connection.client.jsm().purge_stream(MEMBERS.stream, subject=key)
        await connection.stop(self._running)
