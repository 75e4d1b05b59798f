"""The tracker stage: follows every receiver whose capture sends it frames."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.pipeline.layout import layout_of
from scatterfix.service.bus.keys import check_address, tracker_curve
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.sockets import Inbox, Outbox, local_address
from scatterfix.service.bus.topics import TOPICS, CaptureReport, FrameBatch, Pulse
from scatterfix.service.bus.wire import Malformed, Message
from scatterfix.service.stages.kernels import excuse_compiling, warm_up_tracker
from scatterfix.service.stages.settings import TrackerSettings
from scatterfix.service.stages.tracker.receiver_tracker import MakeTracker, ReceiverTracker
from scatterfix.service.storage.calibration_store import CalibrationStore
from scatterfix.service.storage.lock import hold_lock
from scatterfix.service.supervision.heartbeat import Heartbeat
from scatterfix.site import Site
from scatterfix.site.watch import SiteWatch, same_world
from scatterfix.tracker import LiveTracker

log = logging.getLogger(__name__)

OUTBOX_MESSAGES = 5000  # held while the API restarts, so that history has no gap; then dropped
PULSE_S = 1 / TOPICS["pulse"].per_second
SAVE_S = 5.0  # the most learning that a crash can cost
TAKE_OVER_S = 1.25  # a receiver's name is free once its capture has missed a report
FORGET_S = 60.0
_RIVAL = "Two captures use this name, and the later one is ignored. Name it with --source NAME=…"


def run_tracker(
    heartbeat: Heartbeat, site: Path, data_dir: Path, settings: TrackerSettings
) -> None:
    watch = SiteWatch(site, data_dir, heartbeat.is_first)
    excuse_compiling(heartbeat)
    with ExitStack() as stack:
        stack.enter_context(hold_lock(data_dir, "tracker"))
        inbox = Inbox("tracker")
        if settings.listen:
            keys = check_address(settings.listen, settings.keys)
            inbox.listen(settings.listen, stack.enter_context(tracker_curve(keys)))
        outbox = Outbox(local_address(data_dir, "api"), OUTBOX_MESSAGES, hold=True)
        stage = TrackerStage(heartbeat, watch, data_dir, settings, inbox, outbox)
        inbox.listen(local_address(data_dir, "tracker"))  # last: a replay starts when it connects
        stage.run()


class TrackerStage:
    def __init__(
        self,
        heartbeat: Heartbeat,
        site: SiteWatch,
        data_dir: Path,
        settings: TrackerSettings,
        inbox: Inbox,
        outbox: Outbox,
    ) -> None:
        self._heartbeat, self._watch, self._settings = heartbeat, site, settings
        self._inbox, self._outbox = inbox, outbox
        self._store = CalibrationStore(data_dir)
        self._saver = ThreadPoolExecutor(1)  # a slow disk must not hold up fixes
        self._saving: Future[None] | None = None
        self._followers: dict[str, ReceiverTracker] = {}
        self._failed: set[str] = set()
        self._problem: str | None = None
        self._site = site.site
        self._make = _maker(site.site, settings)
        self._ids = tuple(anchor.id for anchor in site.site.anchors)

    def run(self) -> None:
        pulse_s, save_s = 0.0, time.monotonic() + SAVE_S
        with self._saver:
            while self._heartbeat.beat():
                if (now_s := time.monotonic()) >= pulse_s:
                    pulse_s = now_s + PULSE_S
                    self._pulse()
                    self._follow_site()
                if now_s >= save_s and (self._saving is None or self._saving.done()):
                    save_s = now_s + SAVE_S
                    self._save()
                for message in self._inbox.receive(max(pulse_s - time.monotonic(), 0.001)) or ():
                    try:
                        self._take(message)
                    except Malformed as error:
                        self._inbox.drop(error)
            self._save()

    def _take(self, message: Message) -> None:
        body, now_s = message.body, time.monotonic()
        if not isinstance(body, FrameBatch | CaptureReport):
            return
        follower = self._follower(body.receiver)
        if message.sender != follower.sender and now_s - follower.heard_s < TAKE_OVER_S:
            follower.rival_s = now_s
            return
        follower.hear(message.sender, now_s)
        try:
            if isinstance(body, CaptureReport):
                problems = [_RIVAL] if now_s - follower.rival_s < 2 * TAKE_OVER_S else []
                if follower.may_report(now_s):
                    self._outbox.send(follower.report(body, self._ids, problems))
            elif self._make:
                for fix in follower.follow(body, message.arrays, self._ids, self._make):
                    self._outbox.send(fix)
        except Malformed:
            raise
        except Exception as error:  # whatever one receiver sends, the others carry on
            if body.receiver not in self._failed:
                self._failed.add(body.receiver)
                log.exception("Tracking %s failed, and starts again.", body.receiver)
            follower.start_again(keep=False)
            raise Malformed(f"the tracker failed on it ({type(error).__name__})") from error

    def _follower(self, receiver: str) -> ReceiverTracker:
        if receiver not in self._followers:
            if len(self._followers) >= MAX_RECEIVERS:
                raise Malformed(f"there are already {MAX_RECEIVERS} receivers, which is the limit")
            self._followers[receiver] = ReceiverTracker(self._store.load(receiver))
        return self._followers[receiver]

    def _pulse(self) -> None:
        if self._outbox.has_room(0):
            inbox = self._inbox
            pulse = Pulse(
                sent_s=time.monotonic(),
                receivers=list(self._followers),
                lost_messages=inbox.lost,
                malformed_messages=inbox.malformed,
                problems=[self._problem] if self._problem else [],
            )
            self._outbox.send(pulse)
            inbox.lost = inbox.malformed = 0

    def _follow_site(self) -> None:
        if not self._watch.changed() or same_world(self._site, self._watch.site):
            return
        self._site = self._watch.site
        self._ids = tuple(anchor.id for anchor in self._site.anchors)
        for follower in self._followers.values():
            follower.start_again()
        self._heartbeat.expect_wait()
        try:
            self._make, self._problem = _maker(self._site, self._settings), None
        except InputError as error:
            self._make, self._problem = None, f"The site cannot be tracked in: {error}"

    def _save(self) -> None:
        for receiver, follower in list(self._followers.items()):
            if follower.has_learnt and (calibration := follower.calibration()):
                follower.has_learnt = False
                self._saving = self._saver.submit(self._store.save, receiver, calibration)
            elif time.monotonic() - follower.heard_s > FORGET_S:
                del self._followers[receiver]
                self._failed.discard(receiver)


def _maker(site: Site, settings: TrackerSettings) -> MakeTracker | None:
    """Makes trackers for a site, if it has anchors. One is tried out, which loads the kernels."""
    radio_map = fingerprints = None
    if not site.anchors:
        return None
    if settings.map:
        from scatterfix.files.calibration_files import load_radio_map

        radio_map = load_radio_map(settings.map, layout_of(site))
    if settings.fingerprints:
        from scatterfix.files.fingerprints import load_fingerprints

        fingerprints = load_fingerprints(settings.fingerprints, site)
    new = partial(
        LiveTracker,
        layout_of(site),
        radio_map=radio_map,
        fingerprints=fingerprints,
        lag_s=settings.lag,
    )
    warm_up_tracker(new(), len(site.anchors))
    return lambda calibration: new(calibration=calibration)
