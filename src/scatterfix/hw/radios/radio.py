"""What all radios share: retrying with back-off, saying why nothing arrives, and a true time axis.

A driver is a generator function. It connects, yields chunks, and raises when anything goes wrong.
It runs in a thread of its own, so one that is stuck in its library cannot silence the reports.
A radio that freezes is opened again, and its samples are withheld until they are sound.
"""

import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Complexes
from scatterfix.errors import InputError
from scatterfix.hw.checks.freeze import FreezeCheck
from scatterfix.hw.radios.timeline import Timeline
from scatterfix.hw.source import BLOCK_S, CONNECTING, QUIET_S, REPORT_S, Block, StreamInfo

STALL_S = 2.0  # a driver that hears nothing for this long gives up, and is started again
FIRST_RETRY_S = 0.1
LAST_RETRY_S = 2.0  # leaves 3 s of the 5 s in which a radio must be back for its start-up
QUEUE_S = 4.0  # outlasts the reader's first compilation; then the oldest block is dropped
LONG_OPEN_S = 5.0  # an attempt that has not failed by now is loading the radio's firmware


@dataclass(frozen=True)
class Chunk:
    samples: Complexes  # (N,) complex64, about BLOCK_S long
    counter: int | None = None  # the radio's number for the first one; going back means a restart
    after_gap: bool = False  # samples were lost just before these, and the radio cannot count them


# A driver yields None while it waits, which lets it be stopped.
Chunks = Generator[Chunk | None, None, None]


def until_stalled(chunks: Iterator[Chunk | None], start_s: float = STALL_S) -> Chunks:
    """Raises TimeoutError after STALL_S of silence, or after `start_s` before the first chunk."""
    left_s = start_s
    for chunk in chunks:
        left_s = STALL_S if chunk else left_s - REPORT_S
        if left_s <= 0:
            raise TimeoutError
        yield chunk


class Radio:
    """A live source. It raises only InputError, when no retry can help."""

    def __init__(self, name: str, info: StreamInfo, driver: Callable[[], Chunks]) -> None:
        self.info = info
        self._name, self._driver = name, driver
        self._timeline = Timeline(info.rate_hz)
        self._freeze = FreezeCheck(info)
        self._queue: queue.Queue[Block] = queue.Queue(round(QUEUE_S / BLOCK_S))
        self._closed = threading.Event()
        self._problem: str | None = CONNECTING
        self._refusal: InputError | None = None

    def blocks(self) -> Iterator[Block]:
        FreezeCheck(self.info).push(np.zeros(1, np.complex64))  # compiles before samples pile up
        thread = threading.Thread(target=self._keep_receiving, name=self._name, daemon=True)
        thread.start()
        expected, quiet_s = 0, 0.0
        try:
            while not self._closed.is_set():
                try:
                    block = self._queue.get(timeout=REPORT_S)
                except queue.Empty:
                    if self._refusal:
                        raise self._refusal from None
                    quiet_s += REPORT_S
                    if problem := self._problem or (quiet_s >= QUIET_S and "has stalled"):
                        fault = self._freeze.fault
                        is_frozen = fault is not None and fault.text == problem
                        yield Block.empty(expected, f"{self._name}: {problem}", is_frozen)
                    continue
                yield replace(block, lost=block.index - expected)
                expected, quiet_s = block.index + len(block.samples), 0.0
        finally:
            self.close()
            thread.join(STALL_S)

    def close(self) -> None:
        self._closed.set()

    def _keep_receiving(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._closed.is_set():
            began_s = time.monotonic()
            try:
                self._receive()
            except InputError as error:
                self._refusal = InputError(f"{self._name}: {error}")
                return
            except Exception as error:  # each library has its own, and pyadi-iio raises this one
                worked = self._problem is None and time.monotonic() - began_s > LAST_RETRY_S
                retry_s = FIRST_RETRY_S if worked else min(2 * retry_s, LAST_RETRY_S)
                self._problem = _in_words(error)
            self._timeline.interrupt()
            self._closed.wait(began_s + retry_s - time.monotonic())

    def _receive(self) -> None:
        opened_s, received = time.monotonic(), 0
        with closing(self._driver()) as chunks:
            for chunk in chunks:
                if self._closed.is_set():
                    return
                if chunk and len(chunk.samples):
                    received += len(chunk.samples)
                    self._take(chunk, received)
                elif not received and time.monotonic() - opened_s > LONG_OPEN_S:
                    self._problem = CONNECTING

    def _take(self, chunk: Chunk, received: int) -> None:
        self._freeze.push(chunk.samples)
        if chunk.after_gap or self._freeze.fault:
            self._timeline.interrupt()
        if fault := self._freeze.fault:
            self._problem = fault.text
            if received > self._freeze.samples_to_recover:
                raise ConnectionError(fault.text)
        else:
            index = self._timeline.place(len(chunk.samples), chunk.counter, time.monotonic())
            self._problem = None
            self._offer(Block(chunk.samples, index))

    def _offer(self, block: Block) -> None:
        # A sender that runs ahead of real time, such as a file in a flowgraph, can be made to wait.
        while self._timeline.due_s > time.monotonic() + REPORT_S and not self._closed.is_set():
            with suppress(queue.Full):
                return self._queue.put(block, timeout=REPORT_S)
        if self._queue.full():
            with suppress(queue.Empty):
                self._queue.get_nowait()
        return self._queue.put_nowait(block)


def _in_words(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "does not answer"
    return (error.strerror if isinstance(error, OSError) else None) or str(error) or repr(error)
