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
from scatterfix.service.api.state.arrival import FRESH_S, Arrival, arrival_of
from scatterfix.service.api.state.metrics import Metrics
from scatterfix.service.api.state.receiver_state import ReceiverState
from scatterfix.service.api.state.receiver_table import ReceiverTable
from scatterfix.service.api.state.receiver_warnings import WarningLog
from scatterfix.service.api.state.workers import Workers
from scatterfix.service.api.state.zones import ZoneWatch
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

log = logging.getLogger(__name__)

REPEAT_S = 1.0  # a status without fixes is repeated, so that a client can tell it from a dead link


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
        self._states = ReceiverTable(expected, clock(), self.metrics.forget)
        self._subscribers: dict[type, list[Callable[[Any], None]]] = defaultdict(list)
        self._watches: dict[str, Callable[[], str | None]] = {}
        self._workers = Workers(self.metrics, clock())
        self._log = WarningLog(clock)
        self.watch("site", lambda: site.problem)
        self.watch("tracker", self._workers.problem)
        self.watch("broker", lambda: self.broker_problem())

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
                self._take_fix(arrival_of(body, self._clock()), message.sequence)
            case Report():
                self._take_report(body)
            case OdometryBatch():
                self.take_odometry(body)
            case TruePlace():
                self._publish(Truth(**vars(body)))
            case Pulse():
                self._workers.take(body, message.sender, self._clock())

    def preview(self, fix: FixMessage) -> None:
        """Show a fix now that `take` will get later, as the broker's stream is being caught up."""
        arrival = arrival_of(fix, self._clock())
        if not (fix.lagged or arrival.is_late):
            state = self._states.join(fix.receiver, self._clock())
            if not state.has_shown(arrival.position):
                self._show_fix(state, arrival, self._placed(arrival.position, self.zones.around))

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

    def _take_fix(self, arrival: Arrival, sequence: int | None) -> None:
        fix, position = arrival.fix, arrival.position
        if sequence is not None and arrival.is_late and fix.sampled_s < self._began_s:
            # The broker kept it from before this process began, and other processes showed it.
            if not fix.lagged:
                self._update(position, sequence, is_late=True)
            return
        if fix.lagged:
            self._publish(position)
            return
        state = self._states.join(fix.receiver, self._clock())
        self.metrics.fixes.labels(fix.receiver).inc()
        self.metrics.latency.observe(arrival.age_s)
        behind_s = (state.position.time - position.time).total_seconds()
        if arrival.is_late:
            state.late_fix_s = self._clock()
            if sequence is None and behind_s >= 0 and state.position.status != "starting":
                return  # history already has a later status
        elif fix.unix_s is None and 0 < behind_s < FRESH_S:  # more is a jump of the clock
            position = position.model_copy(update={"time": state.position.time})
        update = self._update(position, sequence, arrival.is_late)
        if not (arrival.is_late or (sequence is not None and state.has_shown(position))):
            self._show_fix(state, arrival, update.position)
        for event in update.events:
            self._publish(event)

    def _take_report(self, report: Report) -> None:
        state = self._states.join(report.capture.receiver, self._clock())
        self.metrics.take_report(report, lost_samples=state.take_report(report))
        if self._clock() - report.sent_s < FRESH_S:
            self._expire(state)
            self._review(state)
            self._publish(state.diagnostics(self._clock(), self.site))

    def _update(self, position: Position, sequence: int | None, is_late: bool = False) -> Update:
        position = self._placed(position, self.zones.inside)
        update = Update(position, self.zones.update(position), sequence, is_late)
        self._publish(update)
        return update

    def _placed(self, position: Position, zones_of: Callable[[Position], list[str]]) -> Position:
        """With its zones, latitude and longitude."""
        if position.x is None or position.y is None:
            return position
        added: dict[str, Any] = {"zones": zones_of(position)}
        if earth := georeference(self.site):
            added["latitude"], added["longitude"] = earth.to_wgs84(position.x, position.y)
        return position.model_copy(update=added)

    def _show_fix(self, state: ReceiverState, arrival: Arrival, position: Position) -> None:
        has_news = state.take_fix(arrival.fix, self._clock(), arrival.fresh_until_s)
        self._show(state, position, has_news)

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
        self._states.forget_if_gone(state.position.receiver, now_s)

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
