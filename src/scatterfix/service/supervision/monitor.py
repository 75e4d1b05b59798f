"""Listens to one stage's heartbeat, and tells a stage that hangs from one that is only slow."""

import os
import threading
import time
from collections import deque
from contextlib import suppress

import psutil

from scatterfix.service.supervision.heartbeat import ALIVE, BEAT_S, PID, REFUSED, WAITING

POLL_S = 0.1
HUNG_S = 1.6  # longer than a source waits for samples, and leaves 3 s of 5 for a new process
STARVED_S = 10.0  # no scheduler keeps a runnable process from every core for this long
EXCUSED_S = 600.0  # the limit on a silence that was announced, as for a compilation


class AwakeClock:
    """Seconds for which this process has run. It stands still while the service is suspended."""

    def __init__(self) -> None:
        self.now_s = 0.0

    def tick(self) -> None:
        """Sleep for one poll."""
        before_s = time.monotonic()
        time.sleep(POLL_S)
        self.now_s += min(time.monotonic() - before_s, 2 * POLL_S)


class Monitor:
    """One run of one stage. `spin_s` is the CPU time that it may use between two beats."""

    def __init__(self, pipe: int, now_s: float, spin_s: float) -> None:
        self.process: psutil.Process | None = None  # on Windows, a child of the one we started
        self.started_s: float | None = None
        self.refusal = ""
        self.spun = False  # whether it was found hung because it used too much CPU
        self._spin_s = spin_s
        self._beat_s = self._active_s = self._computed_s = now_s
        self._may_wait = True
        self._silent_from_cpu_s: float | None = None
        self._cpu_s = 0.0
        self._beats: deque[bytes] = deque(maxlen=1)
        self._closing = False
        # A thread, since Windows cannot poll a pipe.
        self._reader = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._reader.start()

    @property
    def is_open(self) -> bool:
        return self._reader.is_alive()

    def close(self) -> None:
        """Close the pipe at the next beat, which asks the stage to stop."""
        self._closing = True

    def wait_for_last_words(self) -> None:
        self._reader.join(1)

    def hangs(self, now_s: float) -> bool:
        """Call it once a poll."""
        if self._beats:
            self._may_wait = self._beats.pop() == WAITING
            self._beat_s = self._active_s = self._computed_s = now_s
            self._silent_from_cpu_s = None
            if self.started_s is None:
                self.started_s = now_s
        if self.process and now_s - self._beat_s > 2 * BEAT_S:
            with suppress(psutil.Error):
                self._look_at(self.process, now_s)
                if self.spun or now_s - self._active_s > HUNG_S:
                    return True
        return now_s - self._beat_s > EXCUSED_S

    def _look_at(self, process: psutil.Process, now_s: float) -> None:
        """A silent stage that queues for a core or a disk is slow, but not hung."""
        status, cpu_s = process.status(), sum(process.cpu_times()[:2])
        if self._silent_from_cpu_s is None:
            self._silent_from_cpu_s = cpu_s
        self.spun = not self._may_wait and cpu_s - self._silent_from_cpu_s > self._spin_s
        if cpu_s > self._cpu_s:
            self._cpu_s, self._computed_s = cpu_s, now_s
        # Windows and macOS call a sleeping process running too.
        is_running = status == psutil.STATUS_RUNNING and now_s - self._computed_s < STARVED_S
        is_excused = self._may_wait and status != psutil.STATUS_STOPPED
        if is_running or is_excused or status == psutil.STATUS_DISK_SLEEP:
            self._active_s = now_s

    def _read(self, pipe: int) -> None:
        with open(pipe, "rb") as lines:
            for line in lines:
                if self._closing:
                    return
                word, _, rest = line.strip().partition(b" ")
                if word in (ALIVE, WAITING):
                    self._beats.append(word)
                elif word == REFUSED:
                    self.refusal = os.fsdecode(rest)
                elif word == PID:
                    with suppress(psutil.Error, ValueError):
                        self.process = psutil.Process(int(rest))
