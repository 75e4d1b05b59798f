"""Waits for a blocking reader with a time limit, which Windows cannot do for a pipe by itself."""

import queue
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import TypeVar

from scatterfix.hw.source import REPORT_S

T = TypeVar("T")
_QUEUED = 16  # items, after which the reader has to wait


def in_background(read: Callable[[Callable[[T], bool]], None]) -> Generator[T | None, None, None]:
    """What `read(put)` puts, from a thread of its own, and None after each REPORT_S of silence.

    `put` gives False once this generator is closed. What `read` raises is raised here.
    """
    items: queue.Queue[T | Exception] = queue.Queue(_QUEUED)
    closed, end = threading.Event(), EOFError()

    def put(item: T | Exception) -> bool:
        while not closed.is_set():
            with suppress(queue.Full):
                items.put(item, timeout=REPORT_S)
                return True
        return False

    def run() -> None:
        try:
            read(put)
            put(end)
        except Exception as error:
            put(error)

    threading.Thread(target=run, name=__name__, daemon=True).start()
    try:
        while True:
            try:
                item = items.get(timeout=REPORT_S)
            except queue.Empty:
                yield None
                continue
            if item is end:
                return
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        closed.set()
