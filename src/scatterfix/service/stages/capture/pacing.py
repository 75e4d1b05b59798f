"""Gives each block the time at which its last sample was taken, and replays recordings on time."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from scatterfix.hw import Block, Source
from scatterfix.service.stages.clocks import ClockOffset
from scatterfix.service.supervision.heartbeat import BEAT_S

CATCH_UP_S = 1.25  # a replay that was held up for longer carries on from where it stood
PIPE_MARGIN = 1.05  # a pipe may be fed by a radio, which must never be kept waiting
WINDOW_S = 1.0  # holds at least one burst of the burstiest radio
STANDING_S = 0.05  # a delay that lasts a whole window and is longer than this has a cause


class Pacer:
    """Makes a recording arrive as a radio's samples do. A `speed` of 0 never waits."""

    def __init__(self, speed: float, sleep_until: Callable[[float], None]) -> None:
        self._speed, self._sleep_until = speed, sleep_until
        self._due_s: float | None = None

    def restart(self) -> None:
        """Carry on from now, and do not make up for a pause."""
        self._due_s = None

    def advance(self, signal_s: float, wait: bool = True) -> float:
        """The clock at the end of so much more signal. Unless `wait`, it may run a little ahead."""
        now_s = time.monotonic()
        if not self._speed:
            return now_s
        self._due_s = max((self._due_s or now_s) + signal_s / self._speed, now_s - CATCH_UP_S)
        if wait or self._due_s > now_s + BEAT_S:
            self._sleep_until(self._due_s)
        return self._due_s

    def replay(
        self, source: Source, wanted: Callable[[], int], is_pipe: bool = False
    ) -> Iterator[tuple[Block, float]]:
        """Blocks, each with the clock at its last sample.

        A block ends at the index that `wanted` gives, and comes just when that sample is due.
        Those before it may come early, since waking up costs more than the work on them.
        """
        rate_hz = source.info.rate_hz * (PIPE_MARGIN if is_pipe else 1)
        pace_hz = rate_hz * self._speed
        for block in source.blocks():
            came_s, start, count = time.monotonic(), 0, len(block.samples)
            if not count:
                yield block, came_s
            while start < count:
                goal = max(wanted() - block.index, start + 1)
                end = min(count, goal, start + (round(pace_hz * BEAT_S) or count))
                read_s = self.advance((end - start) / rate_hz, wait=end == goal)
                if is_pipe and pace_hz:
                    read_s = max(read_s, came_s - (count - end) / pace_hz)
                lost = 0 if start else block.lost
                yield Block(block.samples[start:end], block.index + start, lost), read_s
                start = end


def live(source: Source) -> Iterator[tuple[Block, float]]:
    """A radio's blocks, each with the clock at its last sample, however long it has queued.

    A delay that stands while this host has time to spare is no queue: the radio has lost samples,
    or its clock is slow. Then the delay is written off.
    """
    clock, busy = ClockOffset(), _ThreadLoad()
    began_s = asked_s = time.monotonic()
    least_s, waited_s = math.inf, 0.0
    for block in source.blocks():
        now_s, delay_s = time.monotonic(), 0.0
        if len(block.samples):
            delay_s = clock.delay_s((block.index + len(block.samples)) / source.info.rate_hz, now_s)
            least_s = min(least_s, delay_s)
        waited_s += now_s - asked_s
        if now_s - began_s >= WINDOW_S:
            is_idle = waited_s > (now_s - began_s) / 2
            if STANDING_S < least_s < math.inf and is_idle and not busy.is_saturated():
                clock.offset_s += least_s
            began_s, least_s, waited_s = now_s, math.inf, 0.0
        yield block, now_s - delay_s
        asked_s = time.monotonic()


class _ThreadLoad:
    """Sees a radio's own thread starve, on a system that tells how long threads queue."""

    def __init__(self) -> None:
        self._awake_s: dict[Path, float] = {}
        self._looked_s = -math.inf

    def is_saturated(self) -> bool:
        """Whether a thread has hardly slept since the last call. With no recent call, it may be."""
        before, passed_s = self._awake_s, time.monotonic() - self._looked_s
        self._awake_s, self._looked_s = {}, time.monotonic()
        for path in Path("/proc/self/task").glob("*/schedstat"):
            with suppress(OSError):
                running_ns, queueing_ns, _ = path.read_text().split()
                self._awake_s[path] = (int(running_ns) + int(queueing_ns)) / 1e9
        if passed_s > 5 * WINDOW_S:
            return bool(self._awake_s)
        return any(
            now - before.get(path, now) > 0.8 * passed_s for path, now in self._awake_s.items()
        )
