"""Turns a receiver's state into warnings in plain words, each with what to do."""

import logging
from collections import OrderedDict
from collections.abc import Callable, Iterator

from scatterfix.service.bus.topics import AnchorBelief, Notice, Report, Status

log = logging.getLogger(__name__)

UNHEARD_S = 30.0
LOG_AGAIN_S = 300.0  # a warning that comes and goes is logged no more often
# Being out of range is normal, and a lost tracker or broker is logged once for all receivers.
_NOT_LOGGED = ("unheard", "tracker_lost", "broker_lost", "broker")

STATUS_TEXTS: dict[Status, str] = {
    "no_carrier": "No carrier is heard. Check the transmitter, the antenna and carrier_hz.",
    "too_few_anchors": "Too few anchors are heard. Move nearer to them, or check their shifts.",
    "source_lost": "No samples arrive. Check the radio, its cable and its capture.",
    "tracker_lost": "The tracker does not answer. If it does not come back, read its log.",
    "ended": "The recording has ended. Use --loop to repeat it.",
    "radio_fault": "The samples are not what an antenna hears. Run `scatterfix scan` on the radio.",
    "site_mismatch": "The signal fits no place in the site. Check its units and its anchors.",
    "overloaded": "The machine is too busy to keep up. Stop other work, or serve fewer receivers.",
    "broker_lost": "The NATS broker does not answer. Positions resume when it does.",
}
_OF_HEALTH = {
    "dead": "{id} is silent where it should be heard, and is not used. Check the tag.",
    "blocked": "{id} is far weaker than it was, and is not trusted. See if something covers it.",
    "moved": "{id} does not fit its place, and is not trusted. If it was moved, update the site.",
}


def receiver_warnings(
    status: Status, report: Report | None, of_tracker: list[Notice], losing_samples: bool
) -> list[Notice]:
    """The reason for the status comes first. A general one is given if no stage gave its own."""
    others = [*of_tracker, *_of_report(status, report, losing_samples)]
    if report and (problems := list(filter(None, [report.capture.problem, *report.problems]))):
        return [Notice(code=report.capture.cause or "problem", message=" ".join(problems)), *others]
    if status in STATUS_TEXTS and all(notice.code != status for notice in others):
        return [Notice(code=status, message=STATUS_TEXTS[status]), *others]
    return others


def _of_report(status: Status, report: Report | None, losing_samples: bool) -> Iterator[Notice]:
    if report is None or report.capture.state != "running":
        return
    yield from report.capture.warnings
    if losing_samples:
        text = "Samples are being lost. Lower the rate, or give the radio a USB port of its own."
        yield Notice(code="lost_samples", message=text)
    if report.belief and status in ("tracking", "too_few_anchors"):
        yield from filter(None, map(_of_anchor, report.belief.anchors))


def _of_anchor(anchor: AnchorBelief) -> Notice | None:
    if text := _OF_HEALTH.get(anchor.health):
        return Notice(code=anchor.health, message=text.format(id=anchor.id), anchor=anchor.id)
    if anchor.unheard_s >= UNHEARD_S:
        text = (
            f"{anchor.id} has not been heard for over {UNHEARD_S:g} s. "
            "If it is in range, check the tag and its shift_hz."
        )
        return Notice(code="unheard", message=text, anchor=anchor.id)
    return None


class WarningLog:
    """Writes warnings to the log, but none again within `LOG_AGAIN_S`."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._logged_s: OrderedDict[tuple[str | None, ...], float] = OrderedDict()

    def add(self, receiver: str | None, notices: list[Notice]) -> None:
        for notice in notices:
            # A stage's own words, with the remedy, may come just after the general ones.
            is_general = notice.message in STATUS_TEXTS.values()
            key = receiver, notice.code, "general" if is_general else notice.anchor
            if notice.code not in _NOT_LOGGED and self.is_news(*key):
                log.warning("%s%s", f"{receiver}: " if receiver else "", notice.message)

    def is_news(self, *key: str | None) -> bool:
        now_s = self._clock()
        while self._logged_s and now_s - next(iter(self._logged_s.values())) >= LOG_AGAIN_S:
            self._logged_s.popitem(last=False)
        is_news = key not in self._logged_s
        self._logged_s.setdefault(key, now_s)
        return is_news
