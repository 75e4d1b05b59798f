"""One receiver in the tracker stage: its frames and odometry in, its fixes and reports out."""

import math
import time
from collections import deque
from dataclasses import replace

import numpy as np

from scatterfix.pipeline.tracking import readings_of
from scatterfix.service.bus.frames import MAX_GAP_S, unpack
from scatterfix.service.bus.topics import (
    LATE_S,
    CaptureReport,
    FixMessage,
    FrameBatch,
    OdometryBatch,
    Origin,
    Report,
)
from scatterfix.service.bus.wire import Malformed
from scatterfix.service.stages.clocks import ClockOffset, monotonic_epoch_s
from scatterfix.service.stages.tracker.factory import Tracker, TrackerFactory
from scatterfix.service.stages.tracker.messages import belief_of, fix_in, message_of
from scatterfix.service.stages.tracker.odometry_clock import OdometryClock
from scatterfix.tracker import Calibration, Fix, LiveTracker, Odometry, Readings, Status

MAX_REPORTS = 5  # in a second; a flood of them must not queue ahead of the fixes of others
RECENT_S = 10.0  # of signal; an older fix is no help to a new tracker
BRISK_M_S = 1.5
CATCH_UP_S = 2.0  # after a takeover, frames that waited for it are late, and that is no overload
SAME_CLOCK_S = 0.005


class ReceiverTracker:
    """Keeps a source's calibration through new streams, new captures and new sites."""

    def __init__(
        self, origin: Origin | None, calibration: Calibration | None, recent: FixMessage | None
    ) -> None:
        self.origin = origin
        self.recent = recent  # the last fix that had a position
        self.batch: FrameBatch | None = None  # the last one
        self.sender = ""
        self.heard_s = self.saved_s = self._began_s = time.monotonic()
        self.rival_s = -math.inf  # when another capture last claimed this receiver's name
        self.has_learnt = False  # since the calibration was saved
        self._calibration = calibration
        self._tracker: Tracker | None = None
        self._last_t = -math.inf
        self._capture_clock, self._odometry_clock = ClockOffset(), OdometryClock()
        self._read_s = 0.0  # this host's clock at the end of the last batch
        self._frames = 0
        self._restarted = False
        self._reported_s = deque[float](maxlen=MAX_REPORTS)

    def hear(self, sender: str, now_s: float) -> None:
        if sender != self.sender:
            self._restarted = bool(self.sender)
            self.sender, self._capture_clock, self.rival_s = sender, ClockOffset(), -math.inf
        self.heard_s = now_s

    def calibration(self) -> Calibration | None:
        if self._tracker:
            self._calibration = self._tracker.calibration()
        return self._calibration

    def start_again(self, keep: bool = True) -> None:
        """Forget the track. Unless `keep`, also what was learnt since the last save."""
        if keep:
            self.calibration()
        self._tracker = self.recent = None

    def delay_s(self, batch: FrameBatch) -> float:
        """How long ago the last sample of a batch, which has just been heard, was taken."""
        if abs(batch.epoch_s - monotonic_epoch_s()) < SAME_CLOCK_S:
            return self.heard_s - batch.read_s
        return self._capture_clock.delay_s(batch.sent_s, self.heard_s) + batch.sent_s - batch.read_s

    def track(
        self, batch: FrameBatch, arrays: bytes, factory: TrackerFactory, shed: bool = False
    ) -> list[FixMessage]:
        """The fixes that a batch completes. One that is `shed` is only said to be overloaded."""
        frames = unpack(batch, arrays, factory.anchor_ids)
        gap_s = frames.t[0] - self._last_t
        if self.batch and batch.stream != self.batch.stream:
            self.start_again()
            self._odometry_clock = OdometryClock()
        elif gap_s < 0 or (gap_s == 0 and batch.window_s):
            raise Malformed("its frames go back in time")
        elif self._tracker and batch.window_s and (shed or gap_s > MAX_GAP_S + batch.window_s):
            self._calibration, self._tracker = self._tracker.calibration(), None
        self.batch, self._last_t = batch, float(frames.t[-1])
        self._read_s = self.heard_s - self.delay_s(batch)
        if shed:
            return self._messages([Fix(self._last_t + batch.window_s, Status.OVERLOADED)])
        self._frames += len(frames)
        self._tracker = self._tracker or factory.make(
            batch.receiver, self._calibration, self._start(batch.stream, frames.t[0])
        )
        readings = readings_of(frames, batch.window_s)
        if not batch.window_s:  # a power log has neither phase nor noise
            channel = readings.channel if batch.channel else None
            readings = Readings(readings.t, readings.power_db, channel=channel)
        return self._messages(self._tracker.push(readings))

    def finish(self) -> list[FixMessage]:
        """At the end of a power log: the fix for its last rows."""
        return self._messages(self._tracker.flush()) if self._tracker else []

    def add_odometry(self, odometry: OdometryBatch, now_s: float) -> None:
        if not (self.batch and isinstance(self._tracker, LiveTracker)):
            return
        poses = np.array(odometry.poses)
        if odometry.stream is None:
            stream_t = self.batch.end_t + (now_s - self._read_s) * self.batch.speed
            poses = self._odometry_clock.on_stream(poses, stream_t)
        if len(poses) and odometry.stream in (None, self.batch.stream):
            self._tracker.push_odometry(Odometry(poses[:, 0], poses[:, 1:3], poses[:, 3]))

    def may_report(self, now_s: float) -> bool:
        if len(self._reported_s) == MAX_REPORTS and now_s - self._reported_s[0] < 1:
            return False
        self._reported_s.append(now_s)
        return True

    def report(self, capture: CaptureReport, ids: tuple[str, ...], problems: list[str]) -> Report:
        running = self._tracker if capture.state == "running" else None
        sent_ids = set(self.batch.anchor_ids if running and self.batch else ids)
        if missing := [id for id in ids if id not in sent_ids]:
            names = ", ".join(missing[:8]) + (" and more" if len(missing) > 8 else "")
            text = f"Its capture does not listen for {names}. Give it this site file."
            problems = [*problems, text]
        report = Report(
            capture=capture,
            belief=belief_of(running.diagnosis()) if running else None,
            problems=problems,
            frames=self._frames,
            restarted=self._restarted,
            sent_s=time.monotonic(),
        )
        self._frames, self._restarted = 0, False
        return report

    def _start(self, stream: str, t: float) -> Fix | None:
        """The recent fix, with a radius that holds wherever the receiver may have gone since."""
        if not self.recent or self.recent.stream != stream:
            return None
        fix = fix_in(self.recent)
        age_s = abs(float(t) - fix.t)
        radius_m = (fix.radius_95_m or 0) + BRISK_M_S * age_s
        return replace(fix, radius_95_m=radius_m) if age_s < RECENT_S else None

    def _messages(self, fixes: list[Fix]) -> list[FixMessage]:
        """A fix that is too late to be current is not sent. The status says why."""
        assert self.batch
        messages, now_s = [], time.monotonic()
        for fix in fixes:
            sampled_s = self._sampled_s(fix)
            if self.batch.in_real_time and now_s - self._read_s > LATE_S:
                if now_s - self._began_s < CATCH_UP_S:
                    continue
                if fix.status is not Status.RADIO_FAULT:
                    fix = Fix(fix.t, Status.OVERLOADED)
                sampled_s = now_s - LATE_S
            messages.append(message_of(fix, self.batch, sampled_s))
            if fix.x is not None:
                self.recent, self.has_learnt = messages[-1], True
        for fix in self._tracker.lagged() if self._tracker and fixes else ():
            messages.append(message_of(fix, self.batch, self._sampled_s(fix), lagged=True))
        return messages

    def _sampled_s(self, fix: Fix) -> float:
        batch = self.batch
        if not (batch and batch.in_real_time):
            return self.heard_s  # a fast replay has no present to be behind
        behind_s = (batch.end_t - fix.t) / batch.speed
        # A log's step is known to be whole only when the next row comes, however long that takes.
        return self._read_s - (behind_s if batch.window_s else min(behind_s, LATE_S / 4))
