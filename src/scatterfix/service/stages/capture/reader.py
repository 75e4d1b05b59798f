"""The capture stage: reads one source, and sends its tone frames to the tracker."""

import time
from contextlib import closing

from scatterfix.errors import InputError
from scatterfix.hw import Source
from scatterfix.pipeline.sources import is_simulated, source_for
from scatterfix.service.bus.topics import TOPICS, CaptureReport, TruePlace
from scatterfix.service.stages.capture.batcher import Batcher
from scatterfix.service.stages.capture.pacing import on_time
from scatterfix.service.stages.kernels import excuse_compiling, warm_up_extractor
from scatterfix.service.stages.links import Links
from scatterfix.service.stages.settings import CaptureSettings
from scatterfix.service.supervision.heartbeat import BEAT_S, Heartbeat
from scatterfix.site.watch import SiteWatch, same_world

REPORT_S = 1 / TOPICS["capture"].per_second
TRUTH_S = 0.75 / TOPICS["truth"].per_second  # one with each batch, unless those come faster
RETRY_S = 10.0  # after a source has refused; an edit of the site ends the wait


class Capture:
    def __init__(
        self,
        heartbeat: Heartbeat,
        site: SiteWatch,
        receiver: str,
        uri: str,
        settings: CaptureSettings,
        links: Links,
    ) -> None:
        self._heartbeat, self._watch, self._links = heartbeat, site, links
        self._receiver, self._uri, self._settings = receiver, uri, settings
        self._site = site.site
        self._state: str | None = None
        self._report_s = self._truth_s = 0.0

    def run(self) -> None:
        """Until stopped. Bad input is raised at the start, and reported once it has started."""
        excuse_compiling(self._heartbeat)
        while not self._heartbeat.stopping:
            try:
                self._heartbeat.expect_wait()
                with closing(self._open()) as source:
                    ended = self._listen(source)
                if ended:
                    self._idle(ended)
            except InputError as error:
                # A site that is yet to be drawn must be served, or nobody could draw it.
                undrawn = not self._site.anchors and is_simulated(self._uri)
                if not (self._heartbeat.started or undrawn):
                    raise
                lost = CaptureReport(
                    receiver=self._receiver, stream="", state="lost", problem=str(error)
                )
                self._idle(lost, until_s=time.monotonic() + RETRY_S)

    def _open(self) -> Source:
        given = self._settings
        return source_for(
            self._site,
            self._uri,
            rate_hz=given.rate,
            centre_hz=given.centre,
            gain_db=given.gain,
            sample_format=given.format,
        )

    def _listen(self, source: Source) -> CaptureReport | None:
        """One stream. Gives its last report, unless another stream is to follow."""
        info, heartbeat = source.info, self._heartbeat
        simulated = is_simulated(self._uri)
        is_pipe = not (info.paced or simulated) and info.total_samples is None
        batcher = Batcher(self._receiver, info, self._settings.speed)
        self._fit(batcher)
        if not heartbeat.started:
            warm_up_extractor()
        if not (info.paced or is_pipe):
            self._links.wait_for_room()  # so that a replay's clock starts with the tracker
        blocks = on_time(source, self._settings.speed, is_pipe, heartbeat, lambda: batcher.wanted)
        for block, read_s in blocks:
            if not heartbeat.beat():
                return None
            if self._world_changed():
                if info.paced or simulated:  # it is tuned for, or made from, the old site
                    return None
                self._fit(batcher)
            if len(block.samples):
                for batch, arrays in batcher.batches(block, read_s):
                    self._links.send(batch, arrays, wait=not info.paced)
                    self._tell_truth(source, batcher.t)
            state = "lost" if block.problem or batcher.problem else "running"
            if state != self._state or time.monotonic() >= self._report_s:
                self._report(batcher.report(block.problem))
        if self._settings.loop and not is_pipe:
            return None
        return batcher.report(ended=True)

    def _fit(self, batcher: Batcher) -> None:
        try:
            batcher.set_site(self._site)
        except InputError:
            if self._site.anchors and not self._heartbeat.started:
                raise

    def _idle(self, report: CaptureReport, until_s: float = float("inf")) -> None:
        """Keep saying why nothing comes, for stages that start later."""
        while self._heartbeat.beat() and time.monotonic() < until_s:
            if self._world_changed() and report.state != "ended":
                return
            if report.state != self._state or time.monotonic() >= self._report_s:
                self._report(report)
            time.sleep(BEAT_S)

    def _world_changed(self) -> bool:
        if not self._watch.changed():
            return False
        old, self._site = self._site, self._watch.site
        return not same_world(old, self._site)

    def _report(self, report: CaptureReport) -> None:
        # Behind a replay's frames the queue is full, and a report must not count as lost for it.
        if self._links.has_room():
            self._links.send(report)
            self._state, self._report_s = report.state, time.monotonic() + REPORT_S

    def _tell_truth(self, source: Source, t: float) -> None:
        position = getattr(source, "position", None)
        if position and time.monotonic() >= self._truth_s:
            self._truth_s = time.monotonic() + TRUTH_S
            x, y = position([t])[0].round(3).tolist()
            self._links.show(TruePlace(receiver=self._receiver, t=round(t, 3), x=x, y=y))
