"""One receiver in the tracker stage: its frames in, its fixes and reports out."""

import math
import time
from collections import deque
from collections.abc import Callable

from scatterfix.pipeline.tracking import readings_of
from scatterfix.service.bus.frames import MAX_GAP_S, unpack
from scatterfix.service.bus.topics import (
    AnchorBelief,
    Belief,
    CaptureReport,
    Estimate,
    FixMessage,
    FrameBatch,
    Notice,
    Report,
    RobotPose,
    rounded,
)
from scatterfix.service.bus.wire import Malformed
from scatterfix.tracker import Calibration, Diagnosis, Fix, LiveTracker

CLOCK_DRIFT = 2e-4  # the most that two hosts' clocks differ in rate
MAX_HEAT_CELLS = 400
MAX_REPORTS = 5  # in a second; a flood of them must not queue ahead of the fixes of others
_DIGITS = {"x": 3, "y": 3, "radius_95_m": 3, "speed_m_s": 2, "heading_deg": 1, "yaw_deg": 2}

MakeTracker = Callable[[Calibration | None], LiveTracker]


class ReceiverTracker:
    """Keeps a receiver's calibration through new streams, new captures and new sites."""

    def __init__(self, calibration: Calibration | None) -> None:
        self.sender = ""
        self.heard_s = -math.inf
        self.rival_s = -math.inf  # when another capture last claimed this receiver's name
        self.has_learnt = False  # since the calibration was saved
        self._calibration = calibration
        self._tracker: LiveTracker | None = None
        self._stream, self._last_t = "", -math.inf
        self._skew_s = math.inf  # this clock less the capture's
        self._sent_ids: tuple[str, ...] = ()
        self._frames = 0
        self._restarted = False
        self._reported_s = deque[float](maxlen=MAX_REPORTS)

    def hear(self, sender: str, now_s: float) -> None:
        if sender != self.sender:
            self._restarted = bool(self.sender)
            self.sender, self._skew_s, self.rival_s = sender, math.inf, -math.inf
        self._skew_s += CLOCK_DRIFT * (now_s - self.heard_s)
        self.heard_s = now_s

    def calibration(self) -> Calibration | None:
        if self._tracker:
            self._calibration = self._tracker.calibration()
        return self._calibration

    def start_again(self, keep: bool = True) -> None:
        """Forget the track. Unless `keep`, also what was learnt since the last save."""
        if keep:
            self.calibration()
        self._tracker = None

    def follow(
        self, batch: FrameBatch, arrays: bytes, ids: tuple[str, ...], make: MakeTracker
    ) -> list[FixMessage]:
        frames = unpack(batch, arrays, ids)
        gap_s = frames.t[0] - self._last_t
        if batch.stream == self._stream and gap_s <= 0:
            raise Malformed("its frames go back in time")
        if batch.stream != self._stream or gap_s > MAX_GAP_S + batch.window_s:
            self.start_again()
        self._stream, self._last_t, self._sent_ids = batch.stream, frames.t[-1], batch.anchor_ids
        # The quickest message so far shows how the clocks differ, and a slower one has queued.
        self._skew_s = min(self._skew_s, self.heard_s - batch.sent_s)
        self._frames += len(frames)
        self._tracker = self._tracker or make(self._calibration)
        fixes = self._tracker.push(readings_of(frames, batch.window_s))
        if not fixes:
            return []
        self.has_learnt |= any(fix.x is not None for fix in fixes)
        return [
            *(self._message(fix, batch, False) for fix in fixes),
            *(self._message(fix, batch, True) for fix in self._tracker.lagged()),
        ]

    def may_report(self, now_s: float) -> bool:
        if len(self._reported_s) == MAX_REPORTS and now_s - self._reported_s[0] < 1:
            return False
        self._reported_s.append(now_s)
        return True

    def report(self, capture: CaptureReport, ids: tuple[str, ...], problems: list[str]) -> Report:
        running = self._tracker if capture.state == "running" else None
        if running and (missing := [id for id in ids if id not in self._sent_ids]):
            names = ", ".join(missing[:8]) + (" and more" if len(missing) > 8 else "")
            text = f"Its capture does not listen for {names}. Give it this site file."
            problems = [*problems, text]
        report = Report(
            capture=capture,
            belief=_belief(running.diagnosis()) if running else None,
            problems=problems,
            frames=self._frames,
            restarted=self._restarted,
            sent_s=time.monotonic(),
        )
        self._frames, self._restarted = 0, False
        return report

    def _message(self, fix: Fix, batch: FrameBatch, lagged: bool) -> FixMessage:
        sampled_s = self.heard_s  # a fast replay has no present to be behind
        if 0 < batch.speed <= 1:
            sampled_s = batch.read_s + self._skew_s - (batch.end_t - fix.t) / batch.speed
        values = {key: rounded(getattr(fix, key), digits) for key, digits in _DIGITS.items()}
        return FixMessage(
            receiver=batch.receiver,
            stream=batch.stream,
            origin=batch.origin,
            estimate=Estimate.model_validate(
                {
                    "t": round(fix.t, 6),
                    "status": fix.status.value,
                    "floor": fix.floor,
                    "covariance": fix.covariance,
                    **values,
                }
            ),
            pose=fix.pose and RobotPose(**vars(fix.pose)),
            notices=[Notice(code=notice.code, message=notice.text) for notice in fix.notices],
            lagged=lagged,
            sampled_s=sampled_s,
            speed=batch.speed,
        )


def _belief(diagnosis: Diagnosis) -> Belief:
    cells = diagnosis.cells[diagnosis.cells[:, 2].argsort()[::-1][:MAX_HEAT_CELLS]]
    return Belief(
        anchors=[
            AnchorBelief(
                id=anchor.id,
                health=anchor.health.value,
                offset_db=rounded(anchor.offset_db, 1),
                residual_db=rounded(anchor.residual_db, 1),
                unheard_s=rounded(anchor.unheard_s, 1) or 0.0,
            )
            for anchor in diagnosis.anchors
        ],
        exponent=round(diagnosis.exponent, 2),
        progress=round(diagnosis.progress, 3),
        cell_m=diagnosis.cell_m,
        cells=cells.astype(float).round(5).tolist(),
        floor=diagnosis.floor,
    )
