"""Reads one source, stream after stream, and sends its tone frames and its reports."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import closing

from scatterfix.dsp import Frames
from scatterfix.errors import InputError
from scatterfix.hw import Source
from scatterfix.pipeline.sources import is_simulated, source_for
from scatterfix.service.bus.link import CaptureLink
from scatterfix.service.bus.topics import TOPICS, CaptureReport, FrameBatch, Notice
from scatterfix.service.stages.capture.batcher import Batcher, Stream
from scatterfix.service.stages.capture.origin import origin_of, sim_options
from scatterfix.service.stages.capture.overload import ADVICE, Overload
from scatterfix.service.stages.capture.pacing import Pacer, live
from scatterfix.service.stages.capture.power_log import is_power_log, log_steps, tones_in
from scatterfix.service.stages.capture.simulated import SimulatedSensors
from scatterfix.service.stages.capture.thread_heartbeat import ThreadHeartbeat
from scatterfix.service.stages.kernels import warm_up_extractor
from scatterfix.service.stages.settings import CaptureSettings
from scatterfix.service.supervision.heartbeat import BEAT_S
from scatterfix.site.watch import SiteWatch, same_world

REPORT_S = 1 / TOPICS["capture"].per_second
RETRY_S = 10.0  # after a source has refused; an edit of the site ends the wait
_OPENING = threading.Lock()  # one thread at a time imports a driver and loads the kernels


class SourceReader:
    def __init__(
        self,
        heartbeat: ThreadHeartbeat,
        site: SiteWatch,
        receiver: str,
        uri: str,
        settings: CaptureSettings,
        link: CaptureLink,
    ) -> None:
        self._heartbeat, self._watch, self._link = heartbeat, site, link
        self._receiver, self._uri, self._settings = receiver, uri, settings
        self._origin = origin_of(uri)
        self._simulates_site = is_simulated(uri) and "site" not in dict(sim_options(uri))
        self._site = site.site
        self._overload = Overload()
        self._pacer = Pacer(settings.speed, heartbeat.sleep_until)
        self._state: str | None = None
        self._report_s = 0.0

    def run(self) -> None:
        while not self._heartbeat.stopping:
            self._heartbeat.expect_wait()
            stream = Stream(self._receiver, self._origin, self._settings.speed)
            try:
                is_log = is_power_log(self._uri, self._settings.format)
                if self._replay_log(stream) if is_log else self._read_samples(stream):
                    self._idle(stream.report("ended"))
            except InputError as error:
                # A site that is yet to be drawn must be served, or nobody could draw it.
                undrawn = not self._site.anchors and self._simulates_site
                if not (self._heartbeat.started or undrawn):
                    raise
                self._idle(stream.report("lost", problem=str(error)), time.monotonic() + RETRY_S)

    def _read_samples(self, stream: Stream) -> bool:
        """Whether the source has ended for good."""
        with closing(self._open()) as source:
            info, simulated = source.info, is_simulated(self._uri)
            is_pipe = not (info.paced or simulated) and info.total_samples is None
            stream.speed = 1.0 if info.paced else stream.speed
            batcher = Batcher(stream, info)
            sensors = SimulatedSensors(stream, source) if simulated else None
            self._fit(batcher)
            self._pacer.restart()
            if not (info.paced or is_pipe):
                self._wait_for_room()  # so that a replay's clock starts with the tracker
            replay = self._pacer.replay(source, lambda: batcher.wanted, is_pipe)
            for block, read_s in live(source) if info.paced else replay:
                if not self._heartbeat.beat():
                    return False
                if self._world_changed():
                    if info.paced or self._simulates_site:  # tuned for, or made from, the old site
                        return False
                    self._fit(batcher)
                if len(block.samples) and info.paced and self._sheds(stream, read_s):
                    batcher.skip()
                    continue
                if len(block.samples):
                    if not self._overload.is_recent(read_s):  # else the radio is not to blame
                        stream.lost_samples += block.lost
                    if not (info.paced or is_pipe):
                        read_s = self._pause_if_behind(stream, read_s)
                    for batch, arrays in batcher.batches(block, read_s):
                        for body in sensors.until(batch.end_t) if sensors else ():
                            self._link.send(body)
                        self._send(batch, arrays, wait=not info.paced)
                if self._report_is_due("lost" if block.problem or batcher.problem else "running"):
                    self._report(batcher.report(block))
        return is_pipe or not self._settings.loop

    def _replay_log(self, stream: Stream) -> bool:
        """Whether the log has ended for good."""
        steps = log_steps(self._site, self._uri)
        ids = tuple(anchor.id for anchor in self._site.anchors)
        self._wait_for_room()
        self._pacer.restart()
        for rows, read_s in self._on_time(steps):
            if not self._heartbeat.beat() or self._world_changed():
                return False
            for batch, arrays in stream.batches(rows, ids, 0.0, rows.t[-1], read_s) if rows else ():
                self._send(batch, arrays, wait=True)
            if self._report_is_due("running"):
                self._report(stream.report("running", tones=tones_in(rows, ids) if rows else []))
        return not self._settings.loop

    def _on_time(self, steps: Iterator[Frames]) -> Iterator[tuple[Frames, float]]:
        """Each step when it is due. A gap in the log brings empty ones, so that reports go on."""
        t, most_s = None, self._settings.speed * REPORT_S or math.inf
        for rows in steps:
            t = float(rows.t[0]) if t is None else t
            while rows.t[-1] - t > most_s:
                t += most_s
                yield rows[:0], self._pacer.advance(most_s)
            yield rows, self._pacer.advance(float(rows.t[-1]) - t)
            t = float(rows.t[-1])

    def _open(self) -> Source:
        given = self._settings
        with _OPENING:
            source = source_for(
                self._site,
                self._uri,
                rate_hz=given.rate,
                centre_hz=given.centre,
                gain_db=given.gain,
                sample_format=given.format,
            )
            warm_up_extractor()
        return source

    def _fit(self, batcher: Batcher) -> None:
        try:
            batcher.set_site(self._site)
        except InputError:
            if self._site.anchors and not self._heartbeat.started:
                raise

    def _sheds(self, stream: Stream, read_s: float) -> bool:
        """Whether a radio's block is left out. If so, that is reported."""
        now_s = time.monotonic()
        sheds = self._overload.sheds(now_s - read_s, now_s)
        if sheds:
            self._report_overload(stream)
        return sheds

    def _pause_if_behind(self, stream: Stream, read_s: float) -> float:
        """A replay in real time stands still where a radio's samples would be left out.

        Gives the time at which the block counts as read.
        """
        now_s = time.monotonic()
        if 0 < stream.speed <= 1 and self._overload.sheds(now_s - read_s, now_s):
            while self._overload.is_paused(time.monotonic()) and self._heartbeat.beat():
                self._report_overload(stream)
                time.sleep(BEAT_S)
            self._pacer.restart()
            return time.monotonic()
        return read_s

    def _send(self, batch: FrameBatch, arrays: bytes, wait: bool) -> None:
        """Unless it may `wait`, a batch for which there is no room is dropped."""
        if wait and not self._link.has_room():
            self._wait_for_room()
            self._pacer.restart()
        self._link.send(batch, arrays)

    def _wait_for_room(self) -> None:
        while self._heartbeat.beat() and not self._link.has_room(BEAT_S):
            pass

    def _idle(self, report: CaptureReport, until_s: float = math.inf) -> None:
        """Keep saying why nothing comes, for stages that start later."""
        while self._heartbeat.beat() and time.monotonic() < until_s:
            if self._world_changed() and report.state != "ended":
                return
            if self._report_is_due(report.state):
                self._report(report)
            time.sleep(BEAT_S)

    def _world_changed(self) -> bool:
        old, self._site = self._site, self._watch.site
        return old is not self._site and not same_world(old, self._site)

    def _report_is_due(self, state: str) -> bool:
        # Behind a replay's frames the queue is full, and a report must not count as lost for it.
        is_due = state != self._state or time.monotonic() >= self._report_s
        return is_due and self._link.has_room()

    def _report_overload(self, stream: Stream) -> None:
        if self._report_is_due("lost"):
            self._report(stream.report("lost", problem=ADVICE, cause="overloaded"))

    def _report(self, report: CaptureReport) -> None:
        if report.state == "running" and self._overload.is_recent(time.monotonic()):
            warnings = [Notice(code="overloaded", message=ADVICE), *report.warnings]
            report = report.model_copy(update={"warnings": warnings})
        self._link.send(report)
        self._state, self._report_s = report.state, time.monotonic() + REPORT_S
