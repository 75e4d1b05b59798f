"""A stage's connection to the broker, which is made again for as long as the stage runs.

Whatever goes wrong, the session ends and a new one begins from nothing. So nothing that was
queued for a lost broker is sent later, when it would be stale.
"""

import asyncio
import json
import logging
import ssl
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError

from scatterfix.service.bus.link import Numbering
from scatterfix.service.bus.nats.address import BrokerAddress
from scatterfix.service.bus.nats.subjects import MEMBERS, subject_of
from scatterfix.service.bus.topics import Model
from scatterfix.service.bus.wire import encode

log = logging.getLogger(__name__)
# Python 3.11 warns of its own streams each time that a link which began without TLS is closed.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received()" not in str(record.msg))

REQUEST_S = 2.0
RETRY_S = 0.25
PING_S = 1.0  # a link that is cut is given up after three of these
MAX_POSTED = 2000  # messages; further ones are dropped
MAX_ROUTES = 50_000
_WRONG_LAST_SEQUENCE = 10071, 10164  # JetStream's error codes

Job = Callable[[], Coroutine[Any, Any, None]]
FAILURES = (nats.errors.Error, OSError)  # timeouts are among both


class Stored(NamedTuple):
    sequence: int
    subject: str
    data: bytes
    headers: dict[str, str]


class _Client(Client):
    async def request(self, *args: Any, **named: Any) -> Msg:
        """Python 3.11's `wait_for` swallows a cancellation that comes together with the answer."""
        task = asyncio.current_task()
        assert task
        cancellations = task.cancelling()
        answer = await super().request(*args, **named)
        if task.cancelling() > cancellations:
            raise asyncio.CancelledError
        return answer


class Connection:
    def __init__(self, address: BrokerAddress, name: str, inbox: str = "_INBOX") -> None:
        self.client = _Client()
        self.is_up = False
        self.problem: str | None = None  # why the last session failed, until the next has begun
        self.clock_offset_s = time.time() - time.monotonic()  # the broker's clock less ours
        self._address, self._name, self._inbox = address, name, inbox
        self._discovered: list[str] = []
        self._numberings: dict[str, Numbering] = {}
        self._sender = Numbering().sender
        self._posted: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(MAX_POSTED)
        self._error: BaseException | None = None
        self._said: set[str] = set()

    async def keep(self, begin: Callable[[], Awaitable[None]], *jobs: Job) -> None:
        """Until cancelled: connect, `begin`, and run the jobs until one fails."""
        while True:
            self.client, self._error = _Client(), None
            try:
                await self._connect()
                await begin()
                self._discovered = self._address.allowed(self.client.discovered_servers)  # type: ignore[arg-type]
                if self._said:
                    log.info("Connected to the broker at %s.", self._address)
                self.is_up, self.problem = True, None
                self._said.clear()
                async with asyncio.TaskGroup() as group:
                    for job in (*jobs, self._send_posted, self._watch):
                        group.create_task(job())
            except* FAILURES as failures:
                self.problem = self._in_words(self._error or failures.exceptions[0])
                self._say_once(self.problem)
            finally:
                self.is_up, self._posted = False, asyncio.Queue(MAX_POSTED)
                with suppress(*FAILURES):
                    await asyncio.wait_for(self.client.close(), RETRY_S)
            await asyncio.sleep(RETRY_S)

    async def stop(self, keeping: asyncio.Task[None]) -> None:
        """End the task that runs `keep`. A client that is connecting can swallow a cancellation."""
        while keeping.cancel():
            await asyncio.wait([keeping], timeout=2 * RETRY_S)

    def encode(self, route: str, body: Model, arrays: bytes = b"") -> bytes:
        """Each route is numbered by itself, since each may lead to another process."""
        if route not in self._numberings:
            if len(self._numberings) >= MAX_ROUTES:
                self._numberings, self._sender = {}, Numbering().sender
            self._numberings[route] = Numbering(self._sender)
        return encode(self._numberings[route].next(body, arrays))

    def send(self, body: Model, stage: str) -> None:
        if self.is_up:
            subject = subject_of(body, stage)
            self.post(subject, self.encode(subject, body))

    def post(self, subject: str, data: bytes = b"") -> None:
        """Publish with no wait and no answer. Dropped while the broker is away."""
        if self.is_up and not self._posted.full():
            self._posted.put_nowait((subject, data))

    async def flush(self) -> None:
        await self._posted.join()
        await self.client.flush(round(REQUEST_S))

    async def request(
        self, subject: str, data: bytes, headers: dict[str, str] | None = None
    ) -> Any:
        """The JSON of JetStream's answer."""
        reply = await self.client.request(subject, data, REQUEST_S, headers=headers)
        answer = json.loads(reply.data)
        if "error" in answer:
            raise APIError.from_error(answer["error"])
        return answer

    async def append(
        self, subject: str, data: bytes, after: int, headers: dict[str, str] | None = None
    ) -> int | None:
        """Store a message only if the subject's last is still `after`, and give its sequence."""
        headers = {**(headers or {}), api.Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(after)}
        try:
            return int((await self.request(subject, data, headers))["seq"])
        except APIError as error:
            if error.err_code in _WRONG_LAST_SEQUENCE:
                return None
            raise

    async def stored(self, stream: str, which: int | str) -> Stored | None:
        """A stream's message with this sequence number, or the last with this subject."""
        query: dict[str, Any] = {"seq" if isinstance(which, int) else "subject": which}
        try:
            found = await self.client.jsm(timeout=REQUEST_S).get_msg(stream, **query)
        except NotFoundError:
            return None
        return Stored(found.seq or 0, found.subject or "", found.data or b"", found.headers or {})

    async def info(self, stream: str, subjects: str | None = None) -> Any:
        """What the broker says of a stream. Its answer also sets `clock_offset_s`."""
        asked_s, query = time.monotonic(), {"subjects_filter": subjects} if subjects else {}
        info = await self.request(f"$JS.API.STREAM.INFO.{stream}", json.dumps(query).encode())
        if "ts" in info:  # it was read between the question and now
            broker_s = datetime.fromisoformat(info["ts"]).timestamp()
            least_s, most_s = broker_s - time.monotonic(), broker_s - asked_s
            self.clock_offset_s = min(max(self.clock_offset_s, least_s), most_s)
        return info

    async def members(self) -> list[list[str]]:
        """The keys that have not expired, each as its words."""
        info = await self.info(MEMBERS.stream, MEMBERS.subject(">"))
        return [subject.split(".")[2:] for subject in info["state"].get("subjects", ())]

    async def _connect(self) -> None:
        await self.client.connect(
            list(dict.fromkeys([*self._address.servers, *self._discovered])),
            name=self._name,
            inbox_prefix=self._inbox,
            error_cb=self._note,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            connect_timeout=round(PING_S),
            ping_interval=round(PING_S),
            no_echo=True,
            **self._address.options,
        )
        self._error = None  # that of another server, which is down

    async def _send_posted(self) -> None:
        while True:
            subject, data = await self._posted.get()
            with suppress(nats.errors.MaxPayloadError):
                await self.client.publish(subject, data)
            self._posted.task_done()

    async def _watch(self) -> None:
        while self.client.is_connected:
            await asyncio.sleep(RETRY_S)
        raise nats.errors.ConnectionClosedError

    async def _note(self, error: Exception) -> None:
        if "permissions violation" in str(error).lower():
            self._say_once(
                "The broker does not permit this stage's messages. A receiver's keys serve "
                "only a capture of that name: give --source NAME=…"
            )
        elif not isinstance(error, nats.errors.SlowConsumerError):  # that is counted as loss
            self._error = error

    def _say_once(self, text: str) -> None:
        if text not in self._said and len(self._said) < 8:
            self._said.add(text)
            log.warning("%s", text)

    def _in_words(self, error: BaseException) -> str:
        if isinstance(error, nats.errors.SecureConnWantedError):
            trouble = "offers no TLS. Start it with --keys, or give this stage --insecure"
        elif isinstance(error, ssl.SSLError):
            trouble = f"and this stage do not trust each other ({error.reason}). Check --keys"
        elif "authoriz" in str(error).lower() or "authentic" in str(error).lower():
            trouble = "refuses this stage's credentials. Check --keys, or the password"
        elif isinstance(error, nats.errors.NoRespondersError | ServiceUnavailableError):
            trouble = "has no JetStream just now. It needs that, and most of a cluster's servers"
        elif isinstance(error, APIError):
            trouble = f"refuses to store messages ({error.description})"
        else:
            trouble = "does not answer. Trying again"
        return f"The broker at {self._address} {trouble}."
