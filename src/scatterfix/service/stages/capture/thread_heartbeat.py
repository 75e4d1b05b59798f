"""The heartbeat of one source's thread. The process beats only while all of these do."""

import threading
import time

from scatterfix.service.supervision.heartbeat import BEAT_S

STUCK_S = 10.0  # long, since the threads take turns at the interpreter
WAITING_S = 600.0
SUSPENDED_S = 2.0  # a longer pause between two looks means that the whole process stood still


class ThreadHeartbeat:
    def __init__(self) -> None:
        self.started = False
        self._stopping = threading.Event()
        self._left_s, self._looked_s = STUCK_S, time.monotonic()

    def beat(self) -> bool:
        """Whether to carry on. The first beat also says that the source has been accepted."""
        self.started, self._left_s = True, STUCK_S
        return not self.stopping

    def expect_wait(self) -> None:
        self._left_s = WAITING_S

    def sleep_until(self, due_s: float) -> None:
        while self.beat() and (left_s := due_s - time.monotonic()) > 0:
            time.sleep(min(left_s, BEAT_S))

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        self._stopping.set()

    def is_alive(self) -> bool:
        """Whether the thread has started and is not stuck. Call it several times a second."""
        before_s, self._looked_s = self._looked_s, time.monotonic()
        self._left_s -= min(self._looked_s - before_s, SUSPENDED_S)
        return self.started and self._left_s > 0
