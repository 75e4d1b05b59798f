"""What the API knows of one receiver, and what its silence means."""

import math
import time

from scatterfix.service.api.messages import (
    AnchorDiagnostics,
    CarriedPose,
    Diagnostics,
    Heat,
    OriginKind,
    Position,
)
from scatterfix.service.api.state.arrival import FRESH_S
from scatterfix.service.api.state.receiver_warnings import receiver_warnings
from scatterfix.service.api.state.robot import Robot
from scatterfix.service.bus.topics import FixMessage, Notice, Report, Status
from scatterfix.site import Site
from scatterfix.times import time_of

START_S = 120.0  # a first start compiles, on a small computer for this long
REPORT_FRESH_S = 3.0  # two missed reports
RESUME_S = 4.0  # after an outage, for a tracker to claim the receiver and catch up
LOSS_SHOWN_S = 10.0  # lost samples are warned of for this long
_OF_CAPTURE = ("rate_hz", "carrier_offset_hz", "carrier_db", "clipping", "spectrum")


class ReceiverState:
    """Times that end in `_s` are those of a monotonic clock."""

    def __init__(self, receiver: str, now_s: float) -> None:
        self.position = Position(
            receiver=receiver, time=time_of(time.time()), t=None, status="starting"
        )
        self.warnings: list[Notice] = []
        self.robot = Robot()
        self.fresh_until_s = -math.inf  # of the position
        self.late_fix_s = -math.inf  # when a fix last came too late to be shown
        self.told_s = self.heard_s = self._known_since_s = now_s
        self._origin: OriginKind | None = None
        self._tracker_notices: list[Notice] = []
        self._report: Report | None = None
        self._loss_s = -math.inf
        self._outage: tuple[Status, float] = "tracker_lost", -math.inf  # the last, and its end

    def report(self, now_s: float) -> Report | None:
        """The latest report, while it says anything about the present."""
        report = self._report
        return report if report and now_s - report.sent_s < REPORT_FRESH_S else None

    def has_shown(self, position: Position) -> bool:
        """Whether this fix, or a later one of its stream, has been the present position."""
        shown = self.position
        if shown.stream != position.stream or shown.t is None or position.t is None:
            return False
        return position.t <= shown.t

    def take_fix(self, fix: FixMessage, now_s: float, fresh_until_s: float) -> bool:
        """Whether its status, or the kinds of its notices, differ from those before."""
        old_codes = [notice.code for notice in self._tracker_notices]
        self.heard_s, self.fresh_until_s, self._tracker_notices = now_s, fresh_until_s, fix.notices
        self._origin = fix.origin.kind if fix.origin else None
        self.robot.take_fix(fix, now_s)
        codes = [notice.code for notice in fix.notices]
        return fix.estimate.status != self.position.status or codes != old_codes

    def take_report(self, report: Report) -> int:
        """How many samples were lost since the report before."""
        old, new = self._report and self._report.capture, report.capture
        lost = new.lost_samples - (old.lost_samples if old and old.stream == new.stream else 0)
        if lost > 0 and old and old.state == "running":
            self._loss_s = report.sent_s
        self._report, self.heard_s = report, report.sent_s
        self._origin = new.origin.kind if new.origin else self._origin
        if new.state != "running":  # the capture is believed at once
            self.fresh_until_s = min(self.fresh_until_s, self._known_since_s - FRESH_S)
        return max(lost, 0)

    def why_silent(self, now_s: float, upstream: Status | None, site: Site) -> Status:
        """The status while no fixes come. `upstream` is the broker's or the tracker's trouble."""
        if self._report and self._report.capture.state == "ended":
            return "ended"
        if upstream in ("broker_lost", "tracker_lost"):
            self._outage = upstream, now_s
            return upstream
        report = self.report(now_s)
        outage, outage_s = self._outage
        is_resuming = now_s - outage_s < RESUME_S and self.position.status == outage
        if is_resuming and not (report and report.capture.state == "lost"):
            return outage
        if upstream:
            return upstream
        if report and not site.anchors:
            return "too_few_anchors"
        if report and (report.capture.state == "lost" or report.problems):
            return report.capture.cause or "source_lost"
        had_none = self.fresh_until_s == -math.inf
        waiting = report is not None or self._report is None
        if had_none and waiting and now_s - self._known_since_s < START_S:
            return "starting"
        was_overloaded = report is not None and self.position.status == "overloaded"
        is_late = now_s - self.late_fix_s < FRESH_S
        return "overloaded" if was_overloaded or is_late else "source_lost"

    def without_fix(self, status: Status) -> Position:
        """A position for now, which has only a status."""
        last = self.position
        return Position(
            receiver=last.receiver,
            time=time_of(time.time()),
            t=last.t,
            status=status,
            stream=last.stream,
            origin=self._origin,
        )

    def pose(self, now_s: float) -> CarriedPose:
        return self.robot.pose(self.position, now_s <= self.fresh_until_s, now_s)

    def notices(self, now_s: float) -> list[Notice]:
        of_tracker = self._tracker_notices if now_s <= self.fresh_until_s else []
        is_losing = now_s - self._loss_s < LOSS_SHOWN_S
        return receiver_warnings(self.position.status, self.report(now_s), of_tracker, is_losing)

    def diagnostics(self, now_s: float, site: Site) -> Diagnostics:
        anchors = {anchor.id: {"id": anchor.id} for anchor in site.anchors}
        fields = {"receiver": self.position.receiver, "time": self.position.time}
        found: dict[str, object] = {}
        if report := self.report(now_s):
            capture, belief = report.capture, report.belief
            found = {name: getattr(capture, name) for name in _OF_CAPTURE}
            found["unplaced"] = [tone for tone in capture.tones if tone.id is None]
            for part in [*capture.tones, *(belief.anchors if belief else ())]:
                anchors.get(part.id or "", {}).update(vars(part))
            if belief:
                found["calibration_progress"] = belief.progress
                found["exponent"] = belief.exponent
                if self.position.status == "tracking":
                    found["heat"] = Heat(
                        cell_m=belief.cell_m, cells=belief.cells, floor=belief.floor
                    )
        found["anchors"] = [AnchorDiagnostics.model_validate(each) for each in anchors.values()]
        return Diagnostics.model_validate({**fields, **found, "warnings": self.warnings})
