"""The present state of the service. Bus messages go in, and what clients are told comes out."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Protocol

from scatterfix.service.api.messages import (
    Diagnostics,
    Position,
    SiteChanged,
    Truth,
    Warnings,
)
from scatterfix.service.api.state.metrics import Metrics
from scatterfix.service.api.state.receiver_state import FRESH_S, ReceiverState
from scatterfix.service.api.state.workers import TrackerState
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import (
    FixMessage,
    Notice,
    Pulse,
    Report,
    Status,
    TruePlace,
)
from scatterfix.service.bus.wire import Message
from scatterfix.site import Site
from scatterfix.site.watch import SiteWatch
from scatterfix.times import time_of

log = logging.getLogger(__name__)

REPEAT_S = 1.0  # a status without fixes is repeated, so that a client can tell it from a dead link
FORGET_S = 3600.0  # a receiver that joined by itself is listed this long after it left
LOG_AGAIN_S = 300.0  # a warning that comes and goes is logged no more often
# Being out of range is normal, and the supervisor says more about a lost tracker.
_NOT_LOGGED = ("unheard", "tracker_lost")


class Event(Protocol):
    """A pydantic model with a type. Most have a `receiver` too."""

    @property
    def type(self) -> str: ...

    def model_dump_json(self) -> str: ...


class Hub:
    """Lives on the event loop. Its callbacks must not block."""

    def __init__(
        self,
        site: SiteWatch,
        expected: Iterable[str] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.metrics = Metrics()
        self.enrich: Callable[[Position], Position] = lambda position: position
        self.to_feed: Callable[[Event], None] = lambda event: None
        self.warnings: list[Notice] = []
        self._site, self._clock, self._began_s = site, clock, clock()
        self._expected = tuple(expected)
        self._states: dict[str, ReceiverState] = {}
        self._subscribers: dict[str, list[tuple[Callable[[Any], None], bool]]] = defaultdict(list)
        self._watches: dict[str, Callable[[], str | None]] = {}
        self._tracker = TrackerState(clock())
        self._logged: dict[tuple[str | None, str, str | None], float] = {}
        self.watch("site", lambda: site.problem)
        self.watch("tracker", self._tracker.problem)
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
        if state := self._states.get(receiver):
            self._expire(state)
        return state.position if state else None

    def warnings_of(self, receiver: str) -> list[Notice]:
        return self._states[receiver].warnings

    def diagnostics(self, receiver: str) -> Diagnostics | None:
        state = self._states.get(receiver)
        return state.diagnostics(self._clock(), self.site) if state else None

    def tracker_trouble(self) -> Status | None:
        return self._tracker.trouble(self._clock())

    def subscribe(self, type: str, callback: Callable[[Any], None], late: bool = False) -> None:
        """With `late`, also get fixes that were held up too long to pass for current."""
        self._subscribers[type].append((callback, late))

    def watch(self, code: str, problem: Callable[[], str | None]) -> None:
        """Show as a warning of the service whatever `problem` returns."""
        self._watches[code] = problem

    def publish(self, event: Event, late: bool = False) -> None:
        if not late:
            self.to_feed(event)
        for callback, takes_late in self._subscribers.get(event.type, ()):
            try:
                if takes_late or not late:
                    callback(event)
            except Exception:
                if self._is_news(None, "subscriber", event.type):
                    log.exception("A subscriber to %s messages failed.", event.type)

    def reload_site(self) -> None:
        if self._site.reload():
            self._site_changed()

    def take(self, message: Message) -> None:
        match body := message.body:
            case FixMessage():
                self._take_fix(body)
            case Report():
                self._take_report(body)
            case TruePlace():
                self.publish(Truth(**vars(body)))
            case Pulse():
                restarted = self._tracker.take(body, message.sender, self._clock())
                self.metrics.restarts.labels("tracker").inc(restarted)
                self.metrics.lost.labels("tracker").inc(body.lost_messages)
                self.metrics.malformed.labels("tracker").inc(body.malformed_messages)

    def tick(self) -> None:
        """Notice what the passing of time has changed. Call it several times a second."""
        now_s = self._clock()
        if self._site.changed():
            self._site_changed()
        texts = {code: problem() for code, problem in self._watches.items()}
        notices = [Notice(code=code, message=text) for code, text in texts.items() if text]
        self.warnings = self._warn(None, self.warnings, notices)
        for receiver, state in list(self._states.items()):
            self._expire(state)
            if now_s > state.fresh_until_s and now_s - state.told_s >= REPEAT_S:
                state.told_s = now_s
                state.position = state.position.model_copy(update={"time": time_of(time.time())})
                self.to_feed(state.position)
                self._review(state)
            if now_s - state.heard_s > FORGET_S and receiver not in self._expected:
                self._forget(receiver)

    def _take_fix(self, fix: FixMessage) -> None:
        now_s, state = self._clock(), self._state(fix.receiver)
        age_s = min(max(now_s - fix.sampled_s, 0.0), 1e8)
        when = time_of(time.time() - age_s)
        behind_s = (state.position.time - when).total_seconds()
        is_late = age_s >= (life_s := FRESH_S / (fix.speed if 0 < fix.speed < 1 else 1))
        if not (fix.lagged or is_late) and 0 < behind_s < FRESH_S:
            when = state.position.time  # only a jump of the clock makes times go back
        position = Position(
            **vars(fix.estimate),
            type="smoothed" if fix.lagged else "position",
            receiver=fix.receiver,
            stream=fix.stream,
            time=when,
        )
        if fix.lagged:
            self.publish(position)
            return
        self.metrics.fixes.labels(fix.receiver).inc()
        self.metrics.latency.observe(age_s)
        if not is_late:
            state.fresh_until_s, state.heard_s = now_s - age_s + life_s, now_s
            self._set(state, position)
        elif behind_s < 0 or state.position.status == "starting":  # else history has a later status
            self.publish(self.enrich(position), late=True)

    def _take_report(self, report: Report) -> None:
        receiver = report.capture.receiver
        state = self._state(receiver)
        self.metrics.lost_samples.labels(receiver).inc(state.take(report))
        self.metrics.frames.labels(receiver).inc(report.frames)
        self.metrics.restarts.labels("capture").inc(report.restarted)
        if report.capture.state != "running":
            state.fresh_until_s = min(state.fresh_until_s, self._began_s)
        if self._clock() - report.sent_s < FRESH_S:
            self._expire(state)
            self._review(state)
            self.publish(state.diagnostics(self._clock(), self.site))

    def _expire(self, state: ReceiverState) -> None:
        """An old position never passes for a current one."""
        now_s, old = self._clock(), state.position
        if now_s > state.fresh_until_s:
            status = state.why_silent(now_s, self._tracker.blame(now_s), self.site)
            if status != old.status:
                self._set(state, _without_fix(old.receiver, status, old.t, old.stream))
                self._review(state)

    def _set(self, state: ReceiverState, position: Position) -> None:
        state.position, state.told_s = self.enrich(position), self._clock()
        self.metrics.tracking.labels(position.receiver).set(position.status == "tracking")
        self.publish(state.position)

    def _review(self, state: ReceiverState) -> None:
        receiver, report = state.position.receiver, state.report(self._clock())
        state.warnings = self._warn(receiver, state.warnings, state.notices(self._clock()))
        tones = report.capture.tones if report else []
        known = {anchor.id for anchor in self.site.anchors}
        self.metrics.set_snr(receiver, [tone for tone in tones if tone.id in known])

    def _warn(self, receiver: str | None, old: list[Notice], new: list[Notice]) -> list[Notice]:
        if new != old:
            self.publish(Warnings(receiver=receiver, warnings=new))
        for notice in new:
            worth_it = notice not in old and notice.code not in _NOT_LOGGED
            if worth_it and self._is_news(receiver, notice.code, notice.anchor):
                log.warning("%s%s", f"{receiver}: " if receiver else "", notice.message)
        return new

    def _is_news(self, receiver: str | None, code: str, detail: str | None) -> bool:
        now_s = self._clock()
        self._logged = {key: at for key, at in self._logged.items() if now_s - at < LOG_AGAIN_S}
        is_news = (receiver, code, detail) not in self._logged
        self._logged.setdefault((receiver, code, detail), now_s)
        return is_news

    def _site_changed(self) -> None:
        self._site.remember()
        self.publish(SiteChanged())

    def _state(self, receiver: str) -> ReceiverState:
        if receiver not in self._states:
            if len(self._states) >= MAX_RECEIVERS:
                guests = self._states.keys() - set(self._expected) or self._states
                self._forget(min(guests, key=lambda name: self._states[name].heard_s))
            self._states[receiver] = ReceiverState(_without_fix(receiver), self._clock())
        return self._states[receiver]

    def _forget(self, receiver: str) -> None:
        del self._states[receiver]
        self.metrics.forget(receiver)


def _without_fix(
    receiver: str, status: Status = "starting", t: float | None = None, stream: str | None = None
) -> Position:
    return Position(receiver=receiver, time=time_of(time.time()), t=t, status=status, stream=stream)
