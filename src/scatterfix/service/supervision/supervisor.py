"""Runs the stages as child processes, and starts again any that dies or hangs."""

import logging
import os
import signal
import socket
import stat
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from scatterfix.errors import InputError
from scatterfix.service.supervision.heartbeat import RESTARTS_VARIABLE
from scatterfix.service.supervision.monitor import AwakeClock, Monitor

log = logging.getLogger(__name__)

# CPU time without a beat. Each stage that is ended for it gives the next four times as much,
# so that one with a long job on a small computer still gets it done.
SPIN_S = 2.0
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
    reads_stdin: bool = False  # the supervisor's own
    listener: socket.socket | None = None  # is given as standard input; see `can_hand_over`


def can_hand_over(listener: socket.socket) -> bool:
    """Whether a socket is a file descriptor, which a child can inherit. On Windows it is not."""
    try:
        return stat.S_ISSOCK(os.fstat(listener.fileno()).st_mode)
    except OSError:
        return False


class Child:
    """One stage, through all its restarts. Times are those of an `AwakeClock`."""

    def __init__(self, stage: Stage, now_s: float) -> None:
        self.stage = stage
        self.has_started = False
        self._restarts = self._quick_failures = 0
        self._spin_s = SPIN_S
        self._spawn(now_s)

    def _spawn(self, now_s: float) -> None:
        stage, (ours, theirs) = self.stage, os.pipe()
        stdin = stage.listener.fileno() if stage.listener else subprocess.DEVNULL
        self._process = subprocess.Popen(
            stage.command,
            env={**os.environ, **stage.env, RESTARTS_VARIABLE: str(self._restarts)},
            stdin=None if stage.reads_stdin else stdin,
            stdout=theirs,
            # Ctrl-C reaches only the supervisor, which then stops the stages.
            start_new_session=hasattr(os, "setsid"),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        os.close(theirs)
        self._monitor = Monitor(ours, now_s, self._spin_s)
        self._restart_at_s: float | None = None

    def check(self, now_s: float) -> None:
        if self._restart_at_s is None:
            if failure := self._failure(now_s):
                log.warning("The %s %s. Starting it again.", self.stage.name, failure)
                self.kill()
                self._schedule_restart(now_s)
        elif now_s >= self._restart_at_s:
            self._restarts += 1
            self._spawn(now_s)

    def _failure(self, now_s: float) -> str | None:
        monitor, code = self._monitor, self._process.poll()
        if code is not None:
            monitor.wait_for_last_words()
        hangs = monitor.hangs(now_s)
        self.has_started |= monitor.started_s is not None
        if not self.has_started and (monitor.refusal or (code or 0) > 0):
            raise InputError(monitor.refusal or f"the {self.stage.name} could not start.")
        if monitor.refusal:
            return f"cannot run: {monitor.refusal.removesuffix('.')}"
        if code is not None:
            return f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
        return "hangs" if hangs else None

    def _schedule_restart(self, now_s: float) -> None:
        started_s = self._monitor.started_s
        if self._monitor.spun:
            self._spin_s *= 4
        steady = started_s is not None and now_s - started_s > STEADY_S
        self._quick_failures = 0 if steady else min(self._quick_failures + 1, 10)
        longest_s = MAX_BACK_OFF_S if started_s is None else RAN_BACK_OFF_S
        self._restart_at_s = now_s + min(0.1 * (2**self._quick_failures - 1), longest_s)

    def stop(self) -> None:
        """Ask it to save and end."""
        self._monitor.close()
        if hasattr(signal, "SIGCONT"):
            self._process.terminate()
            self._process.send_signal(signal.SIGCONT)
        elif self._monitor.started_s is None:
            self._process.terminate()  # Windows kills at once, but there is nothing to save yet

    def kill(self, after_s: float = 0.0) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(after_s, 0))
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # a wedged driver must not hold up the others
            self._process.wait(1)


def supervise(stages: list[Stage], on_started: Callable[[], None]) -> None:
    """Run until a signal says to stop. Raises InputError if a stage refuses to start."""
    signals = _catch_stop_signals()
    children: list[Child] = []
    clock, starting, slow_at_s = AwakeClock(), True, SLOW_START_S
    try:
        children.extend(Child(stage, clock.now_s) for stage in stages)
        while not signals:
            for child in children:
                child.check(clock.now_s)
            if starting and all(child.has_started for child in children):
                starting = False
                on_started()
            elif starting and clock.now_s > slow_at_s:
                slow_at_s = float("inf")
                log.info("Still starting. The first start compiles the signal processing.")
            clock.tick()
    finally:
        deadline_s = time.monotonic() + STOP_S
        for child in children:
            child.stop()
        for child in children:
            child.kill(deadline_s - time.monotonic())


def _catch_stop_signals() -> list[int]:
    """A list that each signal to stop is added to, of those that this system has."""
    caught: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not under_nohup:
            signal.signal(number, lambda number, _: caught.append(number))
    return caught
