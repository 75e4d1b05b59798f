"""A tracker worker: tracks every receiver whose messages its link brings."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.service.bus.frames import MAX_GAP_S
from scatterfix.service.bus.link import TrackerLink
from scatterfix.service.bus.names import MAX_SOURCES
from scatterfix.service.bus.topics import (
    TOPICS,
    CaptureReport,
    FixMessage,
    FrameBatch,
    OdometryBatch,
    Pulse,
)
from scatterfix.service.bus.wire import Malformed, Message
from scatterfix.service.stages.kernels import excuse_compiling
from scatterfix.service.stages.settings import BusSettings, TrackerSettings
from scatterfix.service.stages.tracker.factory import TrackerFactory
from scatterfix.service.stages.tracker.receiver_tracker import ReceiverTracker
from scatterfix.service.stages.tracker.shedding import LoadShedder
from scatterfix.service.stages.transport import site_watch, tracker_link
from scatterfix.service.storage.calibration_store import CalibrationStore
from scatterfix.service.supervision.heartbeat import Heartbeat
from scatterfix.site import Site
from scatterfix.site.watch import SiteWatch, same_world

log = logging.getLogger(__name__)

PULSE_S = 1 / TOPICS["pulse"].per_second
SAVE_S = 5.0  # the most learning that a crash can cost
SAVES_A_PULSE = 16  # so that saving many receivers does not hold up their fixes
NAME_FREE_S = 1.25  # a receiver's name is free once its capture has missed a report
FORGET_S = 60.0
_RIVAL = "Two captures use this name, and the later one is ignored. Name it with --source NAME=…"
_OVERLOADED = (
    "A tracker is overloaded, and leaves out its receivers in turn. "
    "Add workers or machines, or serve fewer receivers."
)


def run_tracker(
    heartbeat: Heartbeat,
    site: Path,
    data_dir: Path,
    settings: TrackerSettings,
    bus: BusSettings,
    number: int | None,
) -> None:
    """`number` is this worker's among those of a `serve` that has several."""
    watch = site_watch(site, data_dir, heartbeat.is_first, bus)
    excuse_compiling(heartbeat.expect_wait)
    factory = _factory(watch.site, settings)  # first, since a replay starts when the link opens
    with tracker_link(data_dir, bus, number, watch) as (link, records):
        Worker(heartbeat, watch, settings, factory, link, CalibrationStore(records)).run()


class Worker:
    def __init__(
        self,
        heartbeat: Heartbeat,
        site: SiteWatch,
        settings: TrackerSettings,
        factory: TrackerFactory | None,
        link: TrackerLink,
        store: CalibrationStore,
    ) -> None:
        self._heartbeat, self._watch, self._settings = heartbeat, site, settings
        self._site, self._factory, self._link, self._store = site.site, factory, link, store
        self._receivers: dict[str, ReceiverTracker] = {}
        self._shedder = LoadShedder(time.monotonic())
        self._failed: set[str] = set()
        self._problem: str | None = None

    def run(self) -> None:
        pulse_s = 0.0
        while self._heartbeat.beat():
            if time.monotonic() >= pulse_s:
                pulse_s = time.monotonic() + PULSE_S
                self._pulse()
                self._follow_site()
                self._save_some()
            if not (messages := self._link.receive(0)):
                idle_s = time.monotonic()
                messages = self._link.receive(max(pulse_s - idle_s, 0.001))
                self._shedder.waited(time.monotonic() - idle_s)
            for receiver in self._link.released():
                self._receivers.pop(receiver, None)
            for message in messages:
                try:
                    self._take(message)
                except Malformed as error:
                    self._link.tally.drop(error)
        for receiver in self._receivers:
            self._save(receiver)
        self._pulse(leaving=True)

    def _take(self, message: Message) -> None:
        body = message.body
        assert isinstance(body, FrameBatch | CaptureReport | OdometryBatch)
        try:
            if not isinstance(body, OdometryBatch):
                self._take_from_capture(body, message)
            elif tracker := self._receivers.get(body.receiver):
                tracker.add_odometry(body, time.monotonic())
        except Malformed:
            raise
        except Exception as error:  # whatever one receiver sends, the others carry on
            if body.receiver not in self._failed:
                self._failed.add(body.receiver)
                log.exception("Tracking %s failed, and starts again.", body.receiver)
            with suppress(KeyError):
                self._receivers[body.receiver].start_again(keep=False)
            raise Malformed(f"the tracker failed on it ({type(error).__name__})") from error

    def _take_from_capture(self, body: FrameBatch | CaptureReport, message: Message) -> None:
        tracker, now_s = self._receivers.get(body.receiver), time.monotonic()
        if tracker and message.sender != tracker.sender and now_s - tracker.heard_s < NAME_FREE_S:
            tracker.rival_s = now_s
            return
        if tracker is None or body.origin != tracker.origin:
            tracker = self._begin(body)
        tracker.hear(message.sender, now_s)
        if isinstance(body, CaptureReport):
            self._send(tracker.finish() if body.state == "ended" else [])
            if tracker.may_report(now_s):
                problems = [_RIVAL] if now_s - tracker.rival_s < 2 * NAME_FREE_S else []
                ids = self._factory.anchor_ids if self._factory else ()
                self._link.send(tracker.report(body, ids, problems))
        elif self._factory:
            delay_s = tracker.delay_s(body)
            shed = body.in_real_time and (
                not self._shedder.admits(body.receiver, delay_s) or delay_s > MAX_GAP_S
            )
            self._send(tracker.track(body, message.arrays, self._factory, shed))

    def _send(self, fixes: list[FixMessage]) -> None:
        for fix in fixes:
            self._link.send(fix)

    def _begin(self, body: FrameBatch | CaptureReport) -> ReceiverTracker:
        """A receiver is new to this worker, or has another source than before."""
        receiver = body.receiver
        if receiver in self._receivers:
            self._save(receiver)
        elif len(self._receivers) >= MAX_SOURCES:
            raise Malformed(f"a tracker takes at most {MAX_SOURCES} receivers")
        origin = f"{body.origin.kind}:{body.origin.name}" if body.origin else None
        if self._settings.mode != "live":  # another model's levels mean something else
            origin = f"{origin} in mode {self._settings.mode}"
        calibration, state = self._store.load(receiver, origin)
        recent = self._link.last_fix(receiver)
        if recent is None or recent.estimate.x is None:
            recent = None
            with suppress(ValueError):
                recent = FixMessage.model_validate(state)
        self._receivers[receiver] = ReceiverTracker(body.origin, calibration, recent)
        return self._receivers[receiver]

    def _pulse(self, leaving: bool = False) -> None:
        now_s = time.monotonic()
        live = (n for n, each in self._receivers.items() if each.batch and each.batch.in_real_time)
        lag_s = self._shedder.review(live, now_s)
        problems = [self._problem, self._shedder.is_overloaded(now_s) and _OVERLOADED]
        lost, malformed = self._link.tally.take()
        pulse = Pulse(
            sent_s=now_s,
            worker=self._link.worker,
            receivers=list(self._receivers),
            lag_s=round(lag_s, 4),
            leaving=leaving,
            lost_messages=lost,
            malformed_messages=malformed,
            problems=[problem for problem in problems if problem],
        )
        self._link.send(pulse)

    def _follow_site(self) -> None:
        if not self._watch.changed() or same_world(self._site, self._watch.site):
            return
        self._site = self._watch.site
        for tracker in self._receivers.values():
            tracker.start_again()
        self._heartbeat.expect_wait()
        try:
            self._factory, self._problem = _factory(self._site, self._settings), None
        except InputError as error:
            self._factory, self._problem = None, f"The site cannot be tracked in: {error}"

    def _save_some(self) -> None:
        now_s = time.monotonic()
        due = [name for name, each in self._receivers.items() if now_s - each.saved_s >= SAVE_S]
        for receiver in sorted(due, key=lambda name: self._receivers[name].saved_s)[:SAVES_A_PULSE]:
            self._save(receiver)
            if now_s - self._receivers[receiver].heard_s > FORGET_S:
                del self._receivers[receiver]
                self._failed.discard(receiver)

    def _save(self, receiver: str) -> None:
        tracker = self._receivers[receiver]
        if tracker.has_learnt and (calibration := tracker.calibration()):
            state = tracker.recent and tracker.recent.model_dump(mode="json")
            self._store.save(receiver, calibration, state)
        tracker.has_learnt, tracker.saved_s = False, time.monotonic()


def _factory(site: Site, settings: TrackerSettings) -> TrackerFactory | None:
    return TrackerFactory(site, settings) if site.anchors else None
