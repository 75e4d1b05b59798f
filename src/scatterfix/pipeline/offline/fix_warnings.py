"""Tells the user of a file what its fixes say: each notice once, and why positions are missing."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from scatterfix.tracker import Fix, Status

log = logging.getLogger(__name__)

WORTH_TELLING_S = 1.0  # a shorter loss in all, such as while the carrier is found, is usual
_CAUSES = {
    Status.NO_CARRIER: "there was no carrier to measure by. Check that the transmitter was on",
    Status.TOO_FEW_ANCHORS: "too few anchors were heard at one time. Three anchors in range give "
    "a position, and four are advised",
    Status.SOURCE_LOST: "the input has nothing for that time",
    Status.RADIO_FAULT: "the samples are not what the antenna heard. Check the radio, and the "
    "recording's format and rate",
    Status.SITE_MISMATCH: "the signal fits no place in the site. Check that the receiver was "
    "inside the outline, that lengths are in metres, and that each tag hangs where its anchor is",
    Status.OVERLOADED: "the machine was too slow",
}
_FIGURE = re.compile(r"(?<![\w'])[-+]?\d[\d.,]*")  # but not a digit of an anchor's id


def with_warnings(fixes: Iterable[Fix]) -> Iterator[Fix]:
    """Passes the fixes on. A notice that comes again with other figures is the same notice."""
    told: set[tuple[str, str]] = set()
    counts: Counter[Status] = Counter()
    first_s: dict[Status, float] = {}
    last = None
    for fix in fixes:
        for notice in () if last and fix.notices == last.notices else fix.notices:
            if (key := (notice.code, _FIGURE.sub("", notice.text))) not in told:
                told.add(key)
                log.warning("at t = %.1f s: %s", fix.t, notice.text)
        counts[fix.status] += 1
        first_s.setdefault(fix.status, fix.t)
        last = fix
        yield fix
    if last is None:
        log.warning("no position: the input is shorter than one step of the tracker")
    elif not counts[Status.TRACKING]:
        log.warning("no position: %s.", _CAUSES[counts.most_common(1)[0][0]])
    else:
        step_s = (last.t - min(first_s.values())) / counts.total()
        for status, count in counts.most_common():
            if status is not Status.TRACKING and count * step_s >= WORTH_TELLING_S:
                log.warning(
                    "no position in %d of %d fixes, the first at t = %.1f s (%s): %s.",
                    *(count, counts.total(), first_s[status], status, _CAUSES[status]),
                )
