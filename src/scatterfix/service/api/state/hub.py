"""The present state of the service. Bus messages go in, and what clients are told comes out."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from scatterfix.service.api.messages import (
    CarriedPose,
    Diagnostics,
    Position,
    SiteChanged,
    Truth,
    Warnings,
    ZoneEvent,
)
from scatterfix.service.api.state.metrics import Metrics
from scatterfix.service.api.state.receiver_state import FRESH_S, ReceiverState
from scatterfix.service.api.state.receiver_warnings import WarningLog
from scatterfix.service.api.state.workers import Workers
from scatterfix.service.api.state.zones import ZoneWatch
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import (
    FixMessage,
    Notice,
    OdometryBatch,
    Pulse,
    Report,
    Status,
    TruePlace,
)
from scatterfix.service.bus.wire import Message
from scatterfix.site import Site
from scatterfix.site.geo import georeference
from scatterfix.site.watch import SiteWatch
from scatterfix.times import time_of

log = logging.getLogger(__name__)

REPEAT_S = 1.0  # a status without fixes is repeated, so that a client can tell it from a dead link
FORGET_S = 3600.0  # a receiver that joined by itself is listed this long after it left


class Update(NamedTuple):
    """A fix or a change of status, with the zone events that it caused. It is published once."""

    position: Position
    events: list[ZoneEvent]
    sequence: int | None = None  # the fix's place in the broker's stream
    is_late: bool = False  # it was held up too long to pass for current


class Hub:
    """Lives on the event loop. Its callbacks must not block."""

    def __init__(
        self,
        site: SiteWatch,
        expected: Iterable[str] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.metrics = Metrics()
        self.zones = ZoneWatch(site.site)
        self.warnings: list[Notice] = []
        # The API stage joins these two to the bus.
        self.to_tracker: Callable[[OdometryBatch], object] = lambda batch: None
        self.broker_problem: Callable[[], str | None] = lambda: None
        self._site, self._clock, self._began_s = site, clock, clock()
        self._expected = dict.fromkeys(expected)
        self._states: dict[str, ReceiverState] = {}
        self._subscribers: dict[type, list[Callable[[Any], None]]] = defaultdict(list)
        self._watches: dict[str, Callable[[], str | None]] = {}
        self._workers = Workers(self.metrics, clock())
        self._log = WarningLog(clock)
        self.watch("site", lambda: site.problem)
        self.watch("tracker", self._workers.problem)
        self.watch("broker", lambda: self.broker_problem())
        for receiver in self._expected:
            self._state(receiver)

    @property
    def site(self) -> Site:
        return self._site.site

    @property
    def site_path(self) -> Path:
        return self._site.path

    def receivers(self) -> list[str]:
        return list(self._states)

    def position(self, receiver: str) -> Position | None:
        state = self._current(receiver)
        return state.position if state else None

    def pose(self, receiver: str) -> CarriedPose | None:
        state = self._current(receiver)
        return state.pose(self._clock()) if state else None

    def diagnostics(self, receiver: str) -> Diagnostics | None:
        state = self._states.get(receiver)
        return state.diagnostics(self._clock(), self.site) if state else None

    def warnings_of(self, receiver: str) -> list[Notice]:
        return self._states[receiver].warnings

    def trouble(self) -> Status | None:
        """Why no receiver at all can be tracked, if that is so."""
        return "broker_lost" if self.broker_problem() else self._workers.trouble(self._clock())

    def subscribe(self, kind: type, callback: Callable[[Any], None]) -> None:
        """Be called with each `Update`, or with each of a kind of the feed's messages."""
        self._subscribers[kind].append(callback)

    def watch(self, code: str, problem: Callable[[], str | None]) -> None:
        """Show as a warning of the service whatever `problem` returns."""
        self._watches[code] = problem

    def reload_site(self) -> None:
        if self._site.reload():
            self._site_changed()

    def take(self, message: Message) -> None:
        match body := message.body:
            case FixMessage():
                self._take_fix(body, message.sequence)
            case Report():
                self._take_report(body)
            case OdometryBatch():
                self.take_odometry(body)
            case TruePlace():
                self._publish(Truth(**vars(body)))
            case Pulse():
                self._workers.take(body, message.sender, self._clock())

    def take_odometry(self, batch: OdometryBatch) -> None:
        state = self._current(batch.receiver)
        if state and state.robot.take_odometry(batch.poses, self._clock()):
            self._publish(state.pose(self._clock()))

    def tick(self) -> None:
        """Notice what the passing of time has changed. Call it several times a second."""
        now_s = self._clock()
        if self._site.changed():
            self._site_changed()
        self._workers.expire(now_s)
        texts = {code: problem() for code, problem in self._watches.items()}
        notices = [Notice(code=code, message=text) for code, text in texts.items() if text]
        self.warnings = self._warn(None, self.warnings, notices)
        for state in [each for each in self._states.values() if now_s > each.fresh_until_s]:
            if state.told_s <= state.fresh_until_s or now_s - state.told_s >= REPEAT_S:
                self._tell_silence(state, now_s)

    def _take_fix(self, fix: FixMessage, sequence: int | None) -> None:
        now_s = self._clock()
        age_s = min(max(now_s - fix.sampled_s, 0.0), 1e8)
        life_s = FRESH_S / (fix.speed if 0 < fix.speed < 1 else 1)
        position = Position(
            **vars(fix.estimate),
            type="smoothed" if fix.lagged else "position",
            receiver=fix.receiver,
            stream=fix.stream,
            origin=fix.origin.kind if fix.origin else None,
            time=time_of(time.time() - age_s if fix.unix_s is None else fix.unix_s),
        )
        # The clients of other processes have had what the broker kept from before this one began.
        is_replayed = sequence is not None and fix.sampled_s < self._began_s
        if fix.lagged:
            if not is_replayed:
                self._publish(position)
            return
        if is_replayed and age_s >= life_s:
            self._update(position, sequence, is_late=True)
            return
        state = self._state(fix.receiver)
        self.metrics.fixes.labels(fix.receiver).inc()
        self.metrics.latency.observe(age_s)
        behind_s = (state.position.time - position.time).total_seconds()
        if age_s < life_s:
            if fix.unix_s is None and 0 < behind_s < FRESH_S:  # more is a jump of the clock
                position = position.model_copy(update={"time": state.position.time})
            has_news = state.take_fix(fix, now_s, now_s - age_s + life_s)
            update = self._update(position, sequence)
            self._show(state, update.position, has_news)
        else:
            state.late_fix_s = now_s
            if sequence is None and behind_s >= 0 and state.position.status != "starting":
                return  # history already has a later status
            update = self._update(position, sequence, is_late=True)
        for event in update.events:
            self._publish(event)

    def _take_report(self, report: Report) -> None:
        state = self._state(report.capture.receiver)
        self.metrics.take_report(report, lost_samples=state.take_report(report))
        if self._clock() - report.sent_s < FRESH_S:
            self._expire(state)
            self._review(state)
            self._publish(state.diagnostics(self._clock(), self.site))

    def _update(self, position: Position, sequence: int | None, is_late: bool = False) -> Update:
        """Add zones, latitude and longitude to a position, and publish it as an update."""
        if position.x is not None and position.y is not None:
            added: dict[str, Any] = {"zones": self.zones.inside(position)}
            if earth := georeference(self.site):
                added["latitude"], added["longitude"] = earth.to_wgs84(position.x, position.y)
            position = position.model_copy(update=added)
        update = Update(position, self.zones.update(position), sequence, is_late)
        self._publish(update)
        return update

    def _show(self, state: ReceiverState, position: Position, has_news: bool = True) -> None:
        """Make a position the present one. With `has_news`, the warnings may change too."""
        state.position, state.told_s = position, self._clock()
        self.metrics.tracking.labels(position.receiver).set(position.status == "tracking")
        self._publish(position)
        if has_news:
            self._review(state)

    def _current(self, receiver: str) -> ReceiverState | None:
        if state := self._states.get(receiver):
            self._expire(state)
        return state

    def _expire(self, state: ReceiverState) -> None:
        """Withdraw a position that is too old to pass for current, and say why there is none."""
        now_s, receiver = self._clock(), state.position.receiver
        if now_s > state.fresh_until_s:
            upstream = self.trouble() or self._workers.trouble_of(receiver, now_s)
            status = state.why_silent(now_s, upstream, self.site)
            if status != state.position.status:
                self._show(state, self._update(state.without_fix(status), None).position)

    def _tell_silence(self, state: ReceiverState, now_s: float) -> None:
        self._expire(state)
        if state.told_s < now_s:
            self._show(state, state.without_fix(state.position.status))
        if now_s - state.heard_s > FORGET_S and state.position.receiver not in self._expected:
            self._forget(state.position.receiver)

    def _review(self, state: ReceiverState) -> None:
        receiver, report = state.position.receiver, state.report(self._clock())
        state.warnings = self._warn(receiver, state.warnings, state.notices(self._clock()))
        tones = report.capture.tones if report else []
        known = {anchor.id for anchor in self.site.anchors} if tones else set()
        self.metrics.set_snr(receiver, [tone for tone in tones if tone.id in known])

    def _warn(self, receiver: str | None, old: list[Notice], new: list[Notice]) -> list[Notice]:
        if new != old:
            self._publish(Warnings(receiver=receiver, warnings=new))
            self._log.add(receiver, [notice for notice in new if notice not in old])
        return new

    def _publish(self, message: object) -> None:
        for callback in self._subscribers.get(type(message), ()):
            try:
                callback(message)
            except Exception:
                if self._log.is_news("subscriber", type(message).__name__):
                    log.exception("A subscriber to %s failed.", type(message).__name__)

    def _site_changed(self) -> None:
        self._site.remember()
        self.zones.set_site(self.site)
        self._publish(SiteChanged())

    def _state(self, receiver: str) -> ReceiverState:
        if receiver not in self._states:
            if len(self._states) >= MAX_RECEIVERS:
                guests = self._states.keys() - self._expected.keys() or self._states
                self._forget(min(guests, key=lambda name: self._states[name].heard_s))
            self._states[receiver] = ReceiverState(receiver, self._clock())
        return self._states[receiver]

    def _forget(self, receiver: str) -> None:
        del self._states[receiver]
        self.metrics.forget(receiver)
