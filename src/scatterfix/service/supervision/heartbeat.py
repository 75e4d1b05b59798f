"""What every stage does besides its job: it shows that it is alive, and it stops when told."""

import gc
import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType, TracebackType
from typing import Self

from scatterfix.errors import InputError

PIPE_VARIABLE = "SCATTERFIX_SUPERVISOR_FD"  # set by `serve`
RESTARTS_VARIABLE = "SCATTERFIX_RESTARTS"  # likewise
FILE_VARIABLE = "SCATTERFIX_HEARTBEAT"  # a file to touch, for a container's health check
BEAT_S = 0.25
# Docker restarts a container that ends, but not an unhealthy one. So there SIGALRM ends a stage
# that has been silent this long, or ten times as long if it expected to wait.
SILENT_S = 60
ALIVE, WAITING, REFUSED = b".", b"?", b"!"  # the last is followed by the reason


class Heartbeat:
    """Enter it before the heavy imports, and call `beat` from the stage's main loop."""

    def __init__(self) -> None:
        self.stopping = False
        self.restarts = int(os.environ.get(RESTARTS_VARIABLE, 0))
        self._pipe = int(os.environ[PIPE_VARIABLE]) if PIPE_VARIABLE in os.environ else None
        self._file = os.environ.get(FILE_VARIABLE)
        self.started = False
        self._next_beat_s = 0.0
        self._thresholds = gc.get_threshold()
        gc.set_threshold(200_000)  # imports make little garbage, and looking for it slows them
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        """The supervisor says why a stage refuses to start, so that it is said only once."""
        if isinstance(error, InputError) and self.supervised:
            self._tell(REFUSED + os.fsencode(str(error))[:4000])
            raise SystemExit(1)

    @property
    def supervised(self) -> bool:
        return self._pipe is not None

    @property
    def is_first(self) -> bool:
        """Whether `serve` has only just been started."""
        return self.supervised and not self.restarts

    def beat(self) -> bool:
        """Whether to carry on. The first beat also says that the stage has started."""
        if not self.started:
            self.started = True
            gc.freeze()  # a full collection over the imported modules would hold up a fix
            gc.set_threshold(*self._thresholds)
        if time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + BEAT_S
            self._tell(ALIVE)
            if self._file:
                signal.alarm(SILENT_S)
                with suppress(OSError):  # the health check fails, which says it
                    Path(self._file).touch()
        return not self.stopping

    def expect_wait(self) -> None:
        """The next beat may be long in coming, as when a radio is opened."""
        if self.started:
            self._tell(WAITING)
            if self._file:
                signal.alarm(10 * SILENT_S)
            self._next_beat_s = 0.0

    def sleep_until(self, due_s: float) -> None:
        while self.beat() and (left_s := due_s - time.monotonic()) > 0:
            time.sleep(min(left_s, BEAT_S))

    def _tell(self, news: bytes) -> None:
        if self._pipe is not None:
            try:
                os.write(self._pipe, news)
            except BlockingIOError:
                pass  # the supervisor is suspended
            except OSError:
                self.stopping = True  # the supervisor is gone

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if not self.started:
            os._exit(0)  # there is nothing to save, and a compilation cannot be interrupted
        self.stopping = True
