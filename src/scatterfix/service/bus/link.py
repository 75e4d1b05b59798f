"""What each stage sees of the bus, whichever transport carries it."""

import logging
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Protocol

from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import FixMessage, Model, OdometryBatch
from scatterfix.service.bus.wire import Malformed, Message

log = logging.getLogger(__name__)

CAPTURE_QUEUE = 25  # messages, about 4 s; past it a radio's frames are dropped, and a replay waits
COMPLAIN_EVERY_S = 60.0
BUSY_HZ, REST_S = 150, 0.01


class Numbering:
    """Numbers the messages on one route, so that the other end can tell which are missing."""

    def __init__(self, sender: str | None = None) -> None:
        self.sender = sender or secrets.token_hex(6)
        self.number = 0

    def next(self, body: Model, arrays: bytes = b"") -> Message:
        self.number += 1
        return Message(self.sender, self.number - 1, body, arrays)


class Tally:
    """Counts the messages that never came, and those that could not be used."""

    def __init__(self) -> None:
        self.lost = self.malformed = 0
        self._next_numbers: OrderedDict[tuple[str, str], int] = OrderedDict()
        self._quiet_until_s = 0.0

    def count(self, message: Message, route: str = "") -> int:
        """How many were lost just before this message. Negative if it has come before."""
        expected = self._next_numbers.pop((message.sender, route), message.number)
        self._next_numbers[message.sender, route] = max(expected, message.number + 1)
        if len(self._next_numbers) > 4 * MAX_RECEIVERS:
            self._next_numbers.popitem(last=False)
        self.lost += max(0, message.number - expected)
        return message.number - expected

    def forget(self, route: str) -> None:
        """The route's next messages go elsewhere, and are not lost."""
        for key in [key for key in self._next_numbers if key[1] == route]:
            del self._next_numbers[key]

    def drop(self, why: Malformed) -> None:
        self.malformed += 1
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + COMPLAIN_EVERY_S
            log.warning("A bus message was dropped: %s.", why)

    def take(self) -> tuple[int, int]:
        """How many were lost, and how many malformed, since the last call."""
        counts, self.lost, self.malformed = (self.lost, self.malformed), 0, 0
        return counts


class Coalescing:
    """Waking up costs more than a message does. So a busy reader lets a few gather in between."""

    def __init__(self) -> None:
        self._count, self._since_s, self._is_busy = 0, time.monotonic(), False

    def add(self, count: int) -> None:
        self._count += count

    def rest_s(self) -> float:
        """How long to leave the queue, now that it is empty."""
        if (passed_s := time.monotonic() - self._since_s) >= 1:
            self._is_busy = self._count > BUSY_HZ * passed_s
            self._count, self._since_s = 0, time.monotonic()
        return REST_S if self._is_busy else 0.0


class CaptureLink(Protocol):
    """One receiver's way to the tracker and the API."""

    def has_room(self, timeout_s: float = 0.0) -> bool:
        """Whether a tracker is there, and keeps up."""

    def send(self, body: Model, arrays: bytes = b"") -> None:
        """To the stages of its topic. Never blocks: what finds no room is dropped."""


class TrackerLink(Protocol):
    """Brings a tracker worker the messages of the receivers that it owns."""

    worker: str  # its name in the metrics
    tally: Tally

    def receive(self, timeout_s: float) -> list[Message]:
        """The next few messages, from each receiver in turn."""

    def send(self, body: Model) -> None:
        """To the API. Never blocks."""

    def released(self) -> list[str]:
        """The receivers that this worker has ceased to own since the last call."""

    def last_fix(self, receiver: str) -> FixMessage | None:
        """The last one that the receiver's previous owner published, if that is known."""


class ApiLink(Protocol):
    """Lives on the API's event loop."""

    tally: Tally

    async def run(self, take: Callable[[Message], None]) -> None:
        """Hand every message to `take`, until cancelled."""

    def send(self, odometry: OdometryBatch) -> None:
        """To the receiver's tracker. Never blocks."""

    def problem(self) -> str | None:
        """Why the broker cannot be used, while it cannot."""
