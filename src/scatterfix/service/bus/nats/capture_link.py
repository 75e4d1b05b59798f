"""A capture's link over NATS.

Each message for the tracker is sent again until the receiver's owner has taken it. So a replay goes
no faster than its tracker, and a new owner gets the frames that the old one missed. The owner
answers with the checksum of its site, which the capture fetches when it changes.
"""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import nats.errors

from scatterfix.service.bus.link import CAPTURE_QUEUE, Numbering
from scatterfix.service.bus.nats.address import BrokerAddress
from scatterfix.service.bus.nats.connection import REQUEST_S, Connection
from scatterfix.service.bus.nats.site_text import SiteCopy, SiteReader
from scatterfix.service.bus.nats.subjects import RENEW_S, subject_of, token
from scatterfix.service.bus.topics import FrameBatch, Model
from scatterfix.service.bus.wire import Message, encode, stages_of

ANSWER_S = 1.0
RETRY_S = 0.1


class NatsCaptureLink:
    """`has_room` and `send` are for the source's thread, and the rest runs on the loop."""

    def __init__(
        self, connection: Connection, loop: asyncio.AbstractEventLoop, site: SiteCopy, receiver: str
    ) -> None:
        self._connection, self._loop, self._word = connection, loop, token(receiver)
        self._site, self._owners_checksum = site, b""
        self._numbering = Numbering()
        self._queue: deque[Message] = deque(maxlen=CAPTURE_QUEUE)  # the oldest is dropped
        self._is_answered = False
        self._changed = threading.Condition()
        self._has_work = asyncio.Event()

    def has_room(self, timeout_s: float = 0.0) -> bool:
        with self._changed:
            return self._changed.wait_for(
                lambda: self._is_answered and len(self._queue) < CAPTURE_QUEUE, timeout_s
            )

    def send(self, body: Model, arrays: bytes = b"") -> None:
        if "tracker" in stages_of(body):
            with self._changed:
                self._queue.append(self._numbering.next(body, arrays))
            self._loop.call_soon_threadsafe(self._has_work.set)
        if "api" in stages_of(body):
            self._loop.call_soon_threadsafe(self._connection.send, body, "api")

    async def announce(self) -> None:
        while True:
            if not self._is_answered:
                self._connection.post(f"scatterfix.unowned.{self._word}")
            await asyncio.sleep(RENEW_S / 2)

    async def deliver(self) -> None:
        try:
            while True:
                self._has_work.clear()
                with self._changed:
                    message = self._queue[0] if self._queue else None
                if message is None and self._is_answered:
                    await self._has_work.wait()
                    continue
                is_taken = await self._is_taken(message)
                with self._changed:
                    self._is_answered = is_taken
                    if is_taken and self._queue and self._queue[0] is message:
                        self._queue.popleft()
                    self._changed.notify()
                if not is_taken:
                    await asyncio.sleep(RETRY_S)
        finally:
            self._is_answered = False

    async def _is_taken(self, message: Message | None) -> bool:
        """Without a message, this only asks whether the receiver has an owner."""
        subject, data = f"scatterfix.tracker.capture.{self._word}", b""
        if message:
            body = message.body
            if isinstance(body, FrameBatch):  # so that the time in this queue counts as delay
                body = body.model_copy(update={"sent_s": time.monotonic()})
            subject, data = subject_of(body, "tracker"), encode(message._replace(body=body))
        try:
            with suppress(nats.errors.MaxPayloadError):  # no retry would help
                answer = await self._connection.client.request(subject, data, ANSWER_S)
                await self._follow_site(answer.data)
        except (nats.errors.NoRespondersError, TimeoutError):
            return False
        return True

    async def _follow_site(self, checksum: bytes) -> None:
        if checksum not in (b"", self._owners_checksum, self._site.checksum):
            subject = f"scatterfix.tracker.site.{self._word}"
            answer = await self._connection.client.request(subject, b"", REQUEST_S)
            if answer.data:
                self._site.offer(answer.data.decode(errors="replace"))
        self._owners_checksum = checksum


@contextmanager
def nats_capture_links(
    address: BrokerAddress, receivers: list[str], site: SiteReader
) -> Iterator[dict[str, NatsCaptureLink]]:
    """The links of one process, which share a connection and a thread."""
    connection = Connection(
        address, f"scatterfix capture {receivers[0]}", f"_INBOX.{token(receivers[0])}"
    )
    loop, copy = asyncio.new_event_loop(), SiteCopy(site)
    links = {receiver: NatsCaptureLink(connection, loop, copy, receiver) for receiver in receivers}
    jobs = [job for link in links.values() for job in (link.announce, link.deliver)]
    running = loop.create_task(connection.keep(partial(asyncio.sleep, 0), *jobs))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield links
    finally:
        with suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(connection.stop(running), loop).result(REQUEST_S)
