"""Turns a receiver's state into warnings in plain words, each with what to do."""

from collections.abc import Iterator

from scatterfix.service.bus.topics import AnchorBelief, Notice, Report, Status

UNHEARD_S = 30.0

_OF_STATUS: dict[Status, str] = {
    "no_carrier": "No carrier is heard. Check the transmitter, the antenna and carrier_hz.",
    "too_few_anchors": "Too few anchors are heard. Move nearer to them, or check their shifts.",
    "source_lost": "No samples arrive. Check the radio, its cable and its capture.",
    "tracker_lost": "The tracker does not answer. If it does not come back, read its log.",
    "ended": "The recording has ended. Use --loop to repeat it.",
}
_OF_HEALTH = {
    "dead": "{id} is silent where it should be heard, and is not used. Check the tag.",
    "blocked": "{id} is far weaker than it was, and is not trusted. See if something covers it.",
    "moved": "{id} does not fit its place, and is not trusted. If it was moved, update the site.",
}


def notices(status: Status, report: Report | None, losing_samples: bool) -> Iterator[Notice]:
    problems = [report.capture.problem, *report.problems] if report else []
    if any(problems):
        yield Notice(code="problem", message=" ".join(filter(None, problems)))
    elif status in _OF_STATUS:
        yield Notice(code=status, message=_OF_STATUS[status])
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
