"""Carriers and shifts that a receiver could not tell apart."""

from collections.abc import Iterator
from itertools import pairwise

from scatterfix.site.checks.problem import Problem, entries_on_floors
from scatterfix.site.model import WINDOW_S, Site, Transmitter
from scatterfix.site.shared_shifts import LEAST_APART_M, sharing_pairs
from scatterfix.text import quoted

_LEAST_SHIFT_BINS = 0.5  # of 1 / window_s; closer tones cannot be unmixed
_CLEAR_SHARE = 0.05  # of the smallest shift; enough, because small shifts get a longer window


def carrier_problems(site: Site) -> Iterator[Problem]:
    carriers = site.radio.carriers_hz if site.radio else ()
    if len(set(carriers)) < len(carriers):
        yield Problem(("radio", "other_carriers_hz"), "a carrier is given twice. Give each once.")
    for place, entry in entries_on_floors(site):
        if isinstance(entry, Transmitter) and entry.carrier_hz not in (None, *carriers):
            yield Problem(
                (*place, "carrier_hz"),
                "[radio] does not list this carrier. Add it to other_carriers_hz there.",
            )


def shift_problems(site: Site) -> Iterator[Problem]:
    shifts = sorted((a.shift_hz, i) for i, a in enumerate(site.anchors) if a.shift_hz is not None)
    for one, other, apart_m in sharing_pairs(site):
        if apart_m < LEAST_APART_M:
            yield Problem(
                ("anchors", other, "shift_hz"),
                f"duplicate shift: {quoted(site.anchors[one].id)} has "
                f"{site.anchors[one].shift_hz:g} Hz too. Give each its own shift: only anchors "
                f"{LEAST_APART_M} m or more apart may share one.",
            )
    window_s = site.radio.window_s if site.radio else WINDOW_S
    for (low_hz, one), (high_hz, other) in pairwise(shifts):
        place = "anchors", max(one, other), "shift_hz"
        rival = quoted(site.anchors[min(one, other)].id)
        least_hz = min(_LEAST_SHIFT_BINS / window_s, _CLEAR_SHARE * shifts[0][0])
        if 0 < high_hz - low_hz < least_hz:
            yield Problem(
                place,
                f"the shift is only {high_hz - low_hz:g} Hz from that of {rival}, too close to "
                f"tell apart. Keep shifts at least {least_hz:.3g} Hz apart, or lengthen window_s. "
                "`scatterfix plan` suggests good ones.",
            )
