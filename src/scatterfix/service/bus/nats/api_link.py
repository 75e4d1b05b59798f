"""An API process's link over NATS.

The broker republishes each fix as it stores it, with its number in the stream. A number that is
missed, after a restart or a lost link, is fetched from the stream, so each is taken once, in order.
"""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

from nats.aio.msg import Msg

from scatterfix.service.bus.link import Tally
from scatterfix.service.bus.nats.address import BrokerAddress
from scatterfix.service.bus.nats.connection import Connection, Job
from scatterfix.service.bus.nats.site_text import SiteWriter, share_site
from scatterfix.service.bus.nats.streams import FIRST_NUMBER, make_streams
from scatterfix.service.bus.nats.subjects import (
    CLAIM_HEADER,
    FIXES,
    LEASE_S,
    MEMBERS,
    RENEW_S,
    decode_on,
)
from scatterfix.service.bus.topics import FixMessage, OdometryBatch, Pulse, Report
from scatterfix.service.bus.wire import Malformed, Message, decode

FETCHED_AT_ONCE = 64
MAX_PENDING = 10_000  # messages; fixes that are dropped past it are fetched later


class FixHistory(Protocol):
    @property
    def enabled(self) -> bool: ...

    def last_sequence(self) -> int | None: ...

    def has_room(self) -> bool: ...


class NatsApiLink:
    def __init__(
        self,
        address: BrokerAddress,
        site: SiteWriter,
        history: FixHistory,
        preview: Callable[[FixMessage], None],
        lead_mqtt: Callable[[bool], None] | None,
    ) -> None:
        """`preview` gets a fix whose turn has not come. `lead_mqtt` is told who speaks for all."""
        self.tally = Tally()
        self.connection = Connection(address, "scatterfix api")
        self._site, self._history, self._preview, self._lead = site, history, preview, lead_mqtt
        self._taken = history.last_sequence()  # with `_first_number` added, as history has it
        self._first_number = self._stream_id = 0
        self._next = self._last = 0  # the stream's numbers: the next to take, and its newest
        self._is_behind = asyncio.Event()
        self._leads_until_s: float | None = None

    async def run(self, take: Callable[[Message], None]) -> None:
        self._take = take
        jobs: list[Job] = [
            self._poll,
            self._catch_up,
            partial(share_site, self.connection, self._site),
        ]
        await self.connection.keep(self._begin, *jobs, *([self._contend] if self._lead else []))

    def send(self, odometry: OdometryBatch) -> None:
        self.connection.send(odometry, "tracker")
        self.connection.send(odometry, "api")  # the other processes carry its pose forward too

    def problem(self) -> str | None:
        return self.connection.problem

    async def _begin(self) -> None:
        await make_streams(self.connection)
        await self._read_info(is_new_session=True)
        await self.connection.client.subscribe(
            "scatterfix.api.>", cb=self._on_message, pending_msgs_limit=MAX_PENDING
        )

    async def _read_info(self, is_new_session: bool = False) -> None:
        info = await self.connection.info(FIXES)
        first, last = max(info["state"]["first_seq"], 1), info["state"]["last_seq"]
        first_number = int(info["config"].get("metadata", {}).get(FIRST_NUMBER, 0))
        if not self._next or first_number != self._stream_id:
            self._stream_id = self._first_number = first_number
            self._next, self._last = max((self._taken or 0) - first_number + 1, 0), last
            if not self._history.enabled:
                self._next = last + 1
        # The stream has lost its end in a power cut, or the history is from another broker.
        if is_new_session and self._next > last + 1:
            self._first_number = (self._taken or 0) - last
            self._next, self._last = last + 1, last
        self.tally.lost += max(first - self._next, 0) if self._next else 0
        self._next = max(self._next, first)
        self._saw(last)

    def _saw(self, number: int) -> None:
        self._last = max(self._last, number)
        if self._next <= self._last:
            self._is_behind.set()

    async def _poll(self) -> None:
        """Finds a fix that was missed though none has come after it, and a broker that is ill."""
        while True:
            await asyncio.sleep(RENEW_S)
            await self._read_info()

    async def _on_message(self, arrived: Msg) -> None:
        headers = arrived.headers or {}
        try:
            if not (number := headers.get("Nats-Sequence", "")).isdigit():
                self._take_unstored(
                    decode_on(arrived.subject, arrived.data, "api"), arrived.subject
                )
            elif int(number) == self._next and self._history.has_room():
                self._take_stored(arrived.data, headers)
            elif int(number) >= self._next:
                self._saw(int(number))
                if CLAIM_HEADER not in headers:
                    self._preview(self._fix_in(decode(arrived.data, "api")))
        except Malformed as error:
            self.tally.drop(error)

    async def _catch_up(self) -> None:
        while await self._is_behind.wait():
            if not self._history.has_room():
                await asyncio.sleep(0.05)
                continue
            numbers = range(self._next, min(self._next + FETCHED_AT_ONCE, self._last + 1))
            fetched = await asyncio.gather(*(self.connection.stored(FIXES, n) for n in numbers))
            for number, stored in zip(numbers, fetched, strict=True):
                if number == self._next and stored:
                    self._take_stored(stored.data, stored.headers)
                elif number == self._next:  # it has expired
                    self._next, self.tally.lost = number + 1, self.tally.lost + 1
            if self._next > self._last:
                self._is_behind.clear()

    def _take_stored(self, data: bytes, headers: dict[str, str]) -> None:
        self._taken, self._next = self._first_number + self._next, self._next + 1
        if self._leads_until_s and time.monotonic() > self._leads_until_s:
            self._set_lead(None)  # this process has stood still
        try:
            if CLAIM_HEADER not in headers:
                message = decode(data, "api")
                self._take(message._replace(body=self._fix_in(message), sequence=self._taken))
        except Malformed as error:
            self.tally.drop(error)

    def _take_unstored(self, message: Message, subject: str) -> None:
        body = message.body
        if isinstance(body, Report | Pulse):  # their clock is another host's
            body = body.model_copy(update={"sent_s": time.monotonic()})
        elif isinstance(body, FixMessage):
            body = self._fix_in(message)
        self.tally.count(message, subject)
        self._take(message._replace(body=body))

    def _fix_in(self, message: Message) -> FixMessage:
        fix = message.body
        if not isinstance(fix, FixMessage) or fix.unix_s is None:
            raise Malformed("it is in the stream of fixes, but is no fix with a time")
        return fix.model_copy(update={"sampled_s": fix.unix_s - self.connection.clock_offset_s})

    async def _contend(self) -> None:
        """The process that holds the key publishes to MQTT. If it goes, the key expires."""
        sequence = 0
        try:
            while True:
                asked_s = time.monotonic()
                if sequence or self._last - self._next < FETCHED_AT_ONCE:
                    key = MEMBERS.subject("mqtt")
                    sequence = await self.connection.append(key, b"", sequence) or 0
                    self._set_lead(asked_s + LEASE_S if sequence else None)
                await asyncio.sleep(RENEW_S)
        finally:
            self._set_lead(None)

    def _set_lead(self, until_s: float | None) -> None:
        if self._lead and bool(until_s) != bool(self._leads_until_s):
            self._lead(bool(until_s))
        self._leads_until_s = until_s
