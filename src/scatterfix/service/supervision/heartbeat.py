"""What every stage does besides its job: it shows that it is alive, and it stops when told.

A heartbeat is a line of text on a pipe. Under `serve` the pipe is the stage's standard output. A
stage that runs alone in a container starts a watchdog process to listen to it.
"""

import ctypes
import gc
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType, TracebackType
from typing import Self

from scatterfix.errors import InputError
from scatterfix.service.supervision.memory import release_soon

RESTARTS_VARIABLE = "SCATTERFIX_RESTARTS"  # set by `serve`, and by nothing else
FILE_VARIABLE = "SCATTERFIX_HEARTBEAT"  # a file to touch, for a container's health check
BEAT_S = 0.25
# The first word of a line. PID is followed by the process's number, and REFUSED by the reason.
PID, ALIVE, WAITING, REFUSED = b"pid", b".", b"waiting", b"refused"
_MAX_LINE_BYTES = 4000  # a pipe takes this much in one piece
_PR_SET_PDEATHSIG = 1


class Heartbeat:
    """Enter it before the heavy imports, and call `beat` from the stage's main loop."""

    def __init__(self) -> None:
        self.stopping = self.started = False
        self.supervised = RESTARTS_VARIABLE in os.environ
        self.restarts = int(os.environ.get(RESTARTS_VARIABLE, 0))
        self._file = os.environ.get(FILE_VARIABLE)
        self._next_beat_s = 0.0
        self._thresholds = gc.get_threshold()
        gc.set_threshold(200_000)  # imports make little garbage, and looking for it slows them
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        self._pipe = None
        if self.supervised:
            _die_with_parent()
            self._pipe = os.dup(1)
            os.dup2(2, 1)  # whatever a library prints goes to the log
        elif self._file:
            self._pipe = _start_watchdog()
        if self._pipe is not None and hasattr(os, "set_blocking"):
            os.set_blocking(self._pipe, False)
        self._send(PID + b" %d" % os.getpid())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        """The supervisor says why a stage refuses to start, so that it is said only once."""
        if isinstance(error, InputError) and self.supervised:
            self._send(REFUSED + b" " + os.fsencode(str(error)).replace(b"\n", b" "))
            raise SystemExit(1)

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
            release_soon()
        if time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + BEAT_S
            self._send(ALIVE)
            if self._file:
                with suppress(OSError):  # the health check fails, which says it
                    Path(self._file).touch()
        return not self.stopping

    def expect_wait(self) -> None:
        """The next beat may be long in coming, as when a radio is opened."""
        if self.started:
            self._send(WAITING)
            self._next_beat_s = 0.0

    def sleep_until(self, due_s: float) -> None:
        while self.beat() and (left_s := due_s - time.monotonic()) > 0:
            time.sleep(min(left_s, BEAT_S))

    def _send(self, line: bytes) -> None:
        if self._pipe is not None:
            try:
                os.write(self._pipe, line[:_MAX_LINE_BYTES] + b"\n")
            except BlockingIOError:
                pass  # the listener is suspended
            except OSError:
                self.stopping = True  # the listener is gone, or has closed the pipe to stop us

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if not self.started:
            os._exit(0)  # there is nothing to save, and a compilation cannot be interrupted
        self.stopping = True


def _start_watchdog() -> int:
    """The pipe to a process that kills this one if it hangs."""
    theirs, ours = os.pipe()
    subprocess.Popen([sys.executable, "-P", "-m", f"{__package__}.watchdog"], stdin=theirs)
    os.close(theirs)
    return ours


def _die_with_parent() -> None:
    """Have Linux kill this stage when the supervisor dies. Elsewhere, its next beat finds out."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
