"""A worker's hold on one receiver: its frames come in, and its fixes go into the stream.

Each fix is stored only if the receiver's last message in the stream is still this worker's. A claim
is such a message too. So once another worker has claimed the receiver, the broker refuses
everything from this one, however long it was frozen or cut off.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from nats.aio.msg import Msg

from scatterfix.service.bus.link import CAPTURE_QUEUE
from scatterfix.service.bus.nats.connection import FAILURES, Connection
from scatterfix.service.bus.nats.site_text import SiteCopy
from scatterfix.service.bus.nats.subjects import CLAIM_HEADER, FIXES, MEMBERS, fixes_subject, token
from scatterfix.service.bus.topics import FixMessage
from scatterfix.service.bus.wire import MAX_MESSAGE_BYTES, Malformed, decode

MAX_UNSTORED = 8  # fixes; with more, no further frames are taken


class Ownership:
    def __init__(self, connection: Connection, site: SiteCopy, worker: str, receiver: str) -> None:
        self.receiver = receiver
        self.is_held = False
        self.heard_s = time.monotonic()  # from its capture
        self.last_fix: FixMessage | None = None
        self._connection, self._site, self._worker = connection, site, worker
        self._subject = fixes_subject(receiver)
        self._unstored: deque[FixMessage | None] = deque()  # None is a claim
        self._has_work, self._has_room = asyncio.Event(), asyncio.Event()

    async def hold(
        self,
        offer: Callable[["Ownership", Msg], asyncio.Future[None]],
        is_alive: Callable[[], bool],
    ) -> None:
        """Claim the receiver, and return when it is lost. `offer` gets its messages one by one."""

        async def on_message(message: Msg) -> None:
            while len(self._unstored) >= MAX_UNSTORED:
                self._has_room.clear()
                await self._has_room.wait()
            if message.data:  # an empty one asks whether anyone is there
                await offer(self, message)
            if message.reply.startswith("_INBOX."):  # no capture makes this write elsewhere
                self.heard_s = time.monotonic()
                wants_site = message.subject.startswith("scatterfix.tracker.site.")
                answer = self._site.data if wants_site else self._site.checksum
                await connection.client.publish(message.reply, answer)

        connection, subscription = self._connection, None
        last = await connection.stored(FIXES, self._subject)
        sequence, data = (last.sequence, last.data) if last else (0, b"")
        with suppress(Malformed):
            body = decode(data, "api").body
            self.last_fix = body if isinstance(body, FixMessage) else None
        self._unstored.append(None)
        try:
            while is_alive():
                if not self._unstored:
                    self._has_work.clear()
                    await self._has_work.wait()
                    continue
                # A claim repeats the last fix, so that the next owner knows where to go on.
                fix = self._unstored[0]
                data = connection.encode(self._subject, fix) if fix else data
                headers = None if fix else {CLAIM_HEADER: self._worker}
                if not (
                    sequence := await connection.append(self._subject, data, sequence, headers) or 0
                ):
                    return
                self._unstored.popleft()
                self._has_room.set()
                if subscription is None:
                    self.is_held = True
                    self.renew()
                    subscription = await connection.client.subscribe(
                        f"scatterfix.tracker.*.{token(self.receiver)}",
                        cb=on_message,
                        pending_msgs_limit=2 * CAPTURE_QUEUE,
                        pending_bytes_limit=4 * MAX_MESSAGE_BYTES,
                    )
        finally:
            self.is_held = False
            if subscription:
                with suppress(*FAILURES):
                    await subscription.unsubscribe()

    def publish(self, fix: FixMessage) -> None:
        """Unless the stream has it already, as when frames were sent to two owners in turn."""
        last = self.last_fix
        if not last or last.stream != fix.stream or _t(fix) > _t(last):
            self.last_fix = fix
            self._unstored.append(fix)
            self._has_work.set()

    def renew(self) -> None:
        if self.is_held:
            self._connection.post(MEMBERS.subject(f"owner.{token(self.receiver)}.{self._worker}"))

    def confirm(self) -> None:
        """Another worker says that it is the owner too. The broker accepts only one of them."""
        if not self._unstored:
            self._unstored.append(None)
            self._has_work.set()

    @property
    def is_drained(self) -> bool:
        return not (self.is_held and self._unstored)


def _t(fix: FixMessage) -> float:
    return -math.inf if fix.estimate.t is None else fix.estimate.t
