"""What the API knows of one receiver, and what its silence means."""

import math

from scatterfix.service.api.messages import AnchorDiagnostics, Diagnostics, Heat, Position
from scatterfix.service.api.state.receiver_warnings import notices
from scatterfix.service.bus.topics import Notice, Report, Status
from scatterfix.site import Site

FRESH_S = 1.5  # seven missed fixes; with the hub's tick, a loss is told within 2 s
START_S = 120.0  # a first start compiles, on a small computer for this long
REPORT_FRESH_S = 3.0
LOSS_SHOWN_S = 10.0


class ReceiverState:
    def __init__(self, position: Position, now_s: float) -> None:
        self.position = position
        self.warnings: list[Notice] = []
        self.fresh_until_s = -math.inf  # of the position
        self.told_s = self.heard_s = self._known_since_s = now_s
        self._report: Report | None = None
        self._loss_s = -math.inf

    def report(self, now_s: float) -> Report | None:
        """The latest report, while it says anything about the present."""
        report = self._report
        return report if report and now_s - report.sent_s < REPORT_FRESH_S else None

    def take(self, report: Report) -> int:
        """How many samples were lost since the report before."""
        old, new = self._report and self._report.capture, report.capture
        lost = new.lost_samples - (old.lost_samples if old and old.stream == new.stream else 0)
        if lost > 0 and old and old.state == "running":
            self._loss_s = report.sent_s
        self._report, self.heard_s = report, report.sent_s
        return max(lost, 0)

    def why_silent(self, now_s: float, tracker: Status | None, site: Site) -> Status:
        """The status while no fixes come. `tracker` is the tracker's own trouble, if any."""
        if self._report and self._report.capture.state == "ended":
            return "ended"
        if tracker:
            return tracker
        report = self.report(now_s)
        if report and not site.anchors:
            return "too_few_anchors"
        if report and (report.capture.state == "lost" or report.problems):
            return "source_lost"
        had_none = self.fresh_until_s == -math.inf
        waiting = report is not None or self._report is None
        if had_none and waiting and now_s - self._known_since_s < START_S:
            return "starting"
        return "source_lost"

    def notices(self, now_s: float) -> list[Notice]:
        losing = now_s - self._loss_s < LOSS_SHOWN_S
        return list(notices(self.position.status, self.report(now_s), losing))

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
                    found["heat"] = Heat(cell_m=belief.cell_m, cells=belief.cells)
        found["anchors"] = [AnchorDiagnostics.model_validate(each) for each in anchors.values()]
        return Diagnostics.model_validate({**fields, **found, "warnings": self.warnings})


_OF_CAPTURE = ("rate_hz", "carrier_offset_hz", "carrier_db", "clipping", "spectrum")
