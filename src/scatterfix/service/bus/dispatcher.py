"""Spreads the receivers of one host over several tracker workers.

Captures and the API send to one address as ever. The dispatcher listens there, gives each new
receiver to the worker that has fewest, and passes its messages on.
"""

import secrets
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from scatterfix.service.bus.addresses import local_address
from scatterfix.service.bus.link import CAPTURE_QUEUE, Coalescing
from scatterfix.service.bus.names import MAX_SOURCES, worker_name
from scatterfix.service.bus.sockets import Inbox, Outbox
from scatterfix.service.bus.topics import FrameBatch
from scatterfix.service.bus.wire import Malformed, Message, decode, encode

POLL_S = 0.25
FORGET_S = 60.0
STALLED_S = 1.0  # a worker that takes nothing for this long no longer holds up a fast replay


@dataclass
class _Route:
    """Each receiver has a socket of its own, so that its worker still takes them in turn."""

    worker: int
    outbox: Outbox
    used_s: float = 0.0
    stalled: bool = False
    # For each sender: the name and the next number under which its messages go on.
    senders: dict[str, tuple[str, int]] = field(default_factory=dict)


class Dispatcher:
    def __init__(self, inbox: Inbox, data_dir: Path, workers: int) -> None:
        self._inbox, self._address = inbox, local_address(data_dir, "tracker")
        self._workers = [local_address(data_dir, worker_name(n + 1)) for n in range(workers)]
        self._routes: dict[str, _Route] = {}

    def run(self, stop: threading.Event) -> None:
        probes = [Outbox(address, CAPTURE_QUEUE) for address in self._workers]
        while not (stop.is_set() or all(probe.has_room(POLL_S) for probe in probes)):
            pass
        self._inbox.listen(self._address)  # only now, since a replay starts when it connects
        coalescing = Coalescing()
        while not stop.is_set():
            if not (arrived := self._inbox.receive_bytes(0)):
                time.sleep(coalescing.rest_s())
                arrived = self._inbox.receive_bytes(POLL_S)
            coalescing.add(len(arrived))
            for data in arrived:
                try:
                    self._forward(decode(data, "tracker"))
                except Malformed:
                    probes[0].send_bytes(data)  # the first worker counts it

    def _forward(self, message: Message) -> None:
        body = message.body
        lost = max(self._inbox.tally.count(message), 0)
        route = self._route(vars(body)["receiver"])
        if isinstance(body, FrameBatch) and not body.in_real_time:
            may_wait = not any(r.stalled for r in self._routes.values() if r.worker == route.worker)
            route.stalled = not route.outbox.has_room(STALLED_S if may_wait else 0)
        elif route.stalled:
            route.stalled = not route.outbox.has_room(0)
        sender, number = route.senders.pop(message.sender, (secrets.token_hex(6), -lost))
        route.senders[message.sender] = sender, number + lost + 1
        if len(route.senders) > 8:  # the oldest are processes that have gone
            del route.senders[next(iter(route.senders))]
        route.outbox.send_bytes(encode(message._replace(sender=sender, number=number + lost)))

    def _route(self, receiver: str) -> _Route:
        now_s = time.monotonic()
        if receiver not in self._routes:
            for name, old in list(self._routes.items()):
                if now_s - old.used_s > FORGET_S:
                    self._routes.pop(name).outbox.socket.close()
            if len(self._routes) >= MAX_SOURCES:
                return next(iter(self._routes.values()))
            loads = Counter(route.worker for route in self._routes.values())
            worker = min(range(len(self._workers)), key=loads.__getitem__)
            outbox = Outbox(self._workers[worker], 2 * CAPTURE_QUEUE, hold=True)
            self._routes[receiver] = _Route(worker, outbox)
        self._routes[receiver].used_s = now_s
        return self._routes[receiver]


@contextmanager
def dispatching(inbox: Inbox, data_dir: Path, workers: int) -> Iterator[None]:
    """Runs a dispatcher in a thread, while this lasts."""
    stop = threading.Event()
    thread = threading.Thread(target=Dispatcher(inbox, data_dir, workers).run, args=[stop])
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
