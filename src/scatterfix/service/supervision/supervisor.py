"""Runs the stages as child processes, and starts again any that dies or hangs."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import psutil

from scatterfix.errors import InputError
from scatterfix.service.supervision.heartbeat import (
    ALIVE,
    BEAT_S,
    PIPE_VARIABLE,
    REFUSED,
    RESTARTS_VARIABLE,
)

log = logging.getLogger(__name__)

POLL_S = 0.1
HUNG_S = 1.6  # longer than a source waits for samples, and leaves 3 s of 5 for a new process
# CPU time without a beat. Each stage that is ended for it gives the next four times as much,
# so that one with a long job on a small computer still gets it done.
SPIN_S = 2.0
BUSY_S = 600.0  # the limit while a stage starts, when it may be compiling
STEADY_S = 3.0  # a stage that failed sooner than this after starting waits longer each time
MAX_BACK_OFF_S = 10.0
RAN_BACK_OFF_S = 0.5  # the longest wait for a stage that does start
STOP_S = 5.0
SLOW_START_S = 6.0


@dataclass(frozen=True)
class Stage:
    name: str
    command: list[str]
    env: dict[str, str] = field(default_factory=dict)
    pass_fds: tuple[int, ...] = ()
    reads_stdin: bool = False


class Child:
    """One stage, through all its restarts."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.has_started = False
        self._restarts = self._quick_failures = 0
        self._restart_at_s: float | None = None
        self._spin_s = SPIN_S
        self._spawn()

    def _spawn(self) -> None:
        self._beats, theirs = os.pipe()
        for end in (self._beats, theirs):
            os.set_blocking(end, False)
        env = {PIPE_VARIABLE: str(theirs), RESTARTS_VARIABLE: str(self._restarts)}
        self.process = subprocess.Popen(
            self.stage.command,
            env={**os.environ, **self.stage.env, **env},
            stdin=None if self.stage.reads_stdin else subprocess.DEVNULL,
            pass_fds=(theirs, *self.stage.pass_fds),
            start_new_session=True,  # Ctrl-C reaches only the supervisor, which stops us in order
            preexec_fn=_die_with_parent,
        )
        os.close(theirs)
        self._beat_s = self._active_s = time.monotonic()
        self._started_s: float | None = None
        self._may_wait = True
        self._silent_from_cpu_s: float | None = None
        self._restart_at_s = None

    def tend(self, now_s: float) -> None:
        if self._restart_at_s is None:
            if trouble := self._trouble(now_s):
                self._retire(trouble, now_s)
        elif now_s >= self._restart_at_s:
            self._restarts += 1
            self._spawn()

    def _trouble(self, now_s: float) -> str | None:
        code, news = self.process.poll(), b""
        with suppress(BlockingIOError):
            news = os.read(self._beats, 65536)
        news, _, refusal = news.partition(REFUSED)
        if news:
            self._beat_s = self._active_s = now_s
            self._started_s = self._started_s or now_s
            self._may_wait = not news.endswith(ALIVE)
            self.has_started, self._silent_from_cpu_s = True, None
        if not self.has_started and (refusal or (code or 0) > 0):
            raise InputError(os.fsdecode(refusal) or f"the {self.stage.name} could not start.")
        if refusal:
            return f"cannot run: {os.fsdecode(refusal).removesuffix('.')}"
        if code is not None:
            return f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
        with suppress(psutil.Error):
            if now_s - self._beat_s > 2 * BEAT_S and self._hangs(now_s):
                return "hangs"
        return None

    def _hangs(self, now_s: float) -> bool:
        """A silent stage that queues for a core or a disk is slow, but not hung."""
        process = psutil.Process(self.process.pid)
        status, cpu_s = process.status(), sum(process.cpu_times()[:2])
        self._silent_from_cpu_s = self._silent_from_cpu_s or cpu_s
        if not self._may_wait and cpu_s - self._silent_from_cpu_s > self._spin_s:
            self._spin_s *= 4
            return True
        is_busy = status in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        if is_busy or (self._may_wait and status != psutil.STATUS_STOPPED):
            self._active_s = now_s
        return now_s - self._active_s > HUNG_S or now_s - self._beat_s > BUSY_S

    def _retire(self, trouble: str, now_s: float) -> None:
        log.warning("The %s %s. Starting it again.", self.stage.name, trouble)
        self.kill()
        os.close(self._beats)
        steady = self._started_s is not None and now_s - self._started_s > STEADY_S
        self._quick_failures = 0 if steady else min(self._quick_failures + 1, 10)
        longest_s = MAX_BACK_OFF_S if self._started_s is None else RAN_BACK_OFF_S
        self._restart_at_s = now_s + min(0.1 * (2**self._quick_failures - 1), longest_s)

    def stop(self) -> None:
        self.process.terminate()
        self.process.send_signal(signal.SIGCONT)

    def kill(self, after_s: float = 0.0) -> None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(after_s, 0))
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):  # a wedged driver must not hold up the others
            self.process.wait(1)


def supervise(stages: list[Stage], on_started: Callable[[], None]) -> None:
    """Run until a signal says to stop. Raises InputError if a stage refuses to start."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda number, _: signals.append(number))
    children: list[Child] = []
    starting, slow_at_s = True, time.monotonic() + SLOW_START_S
    try:
        children.extend(Child(stage) for stage in stages)
        while not signals:
            for child in children:
                child.tend(time.monotonic())
            if starting and all(child.has_started for child in children):
                starting = False
                on_started()
            elif starting and time.monotonic() > slow_at_s:
                slow_at_s = float("inf")
                log.info("Still starting. The first start compiles the signal processing.")
            time.sleep(POLL_S)
    finally:
        deadline_s = time.monotonic() + STOP_S
        for child in children:
            child.stop()
        for child in children:
            child.kill(deadline_s - time.monotonic())


def _die_with_parent() -> None:
    """Have Linux kill this child when the supervisor dies. Elsewhere, its next beat finds out."""
    if sys.platform == "linux":
        pr_set_pdeathsig = 1
        ctypes.CDLL(None).prctl(pr_set_pdeathsig, signal.SIGKILL)
