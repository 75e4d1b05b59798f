"""Sums up many looks at the extractor's state as one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median
from typing import TypeVar

import numpy as np

from scatterfix.dsp import AnchorSignal, CarrierSignal, ExtractorState, Line, Tone, View

# Distances, in units of 1 / window_s.
SAME_TAG = 0.5
SAME_CARRIER = 8.0

T = TypeVar("T", Tone, Line)


def typical(states: Sequence[ExtractorState]) -> ExtractorState:
    """Median levels and worst peaks, so that one fade or burst does not decide the verdict."""
    locked = [state for state in states if state.carrier_found]
    last = (locked or states)[-1]
    # Looks at some other line, before the carrier was found, say nothing about this one.
    alike = [state for state in locked if _has_same_carriers(state, last)] or states
    strongest = [s for s in alike if _is_near(s.carrier_hz, last.carrier_hz, last.window_s)]
    view = _typical_view([state.view for state in alike if state.view], last.window_s)
    return replace(
        last,
        t=states[-1].t,
        carrier_db=_median(state.carrier_db for state in strongest),
        noise_db=_median(state.noise_db for state in alike),
        peak_db=max((s.peak_db for s in states if s.peak_db is not None), default=None),
        clipping=float(np.mean([state.clipping for state in states])),
        anchors=tuple(map(_typical_anchor, zip(*(s.anchors for s in alike), strict=True))),
        view=view and replace(view, lines=_lasting_lines(states)),
        carriers=tuple(map(_typical_carrier, zip(*(s.carriers for s in alike), strict=True))),
        fault=states[-1].fault,
    )


def _is_near(hz: float | None, other_hz: float | None, window_s: float) -> bool:
    return hz is None or other_hz is None or abs(hz - other_hz) * window_s < SAME_CARRIER


def _has_same_carriers(state: ExtractorState, other: ExtractorState) -> bool:
    pairs = zip(state.carriers, other.carriers, strict=True)
    return all(_is_near(one.hz, two.hz, state.window_s) for one, two in pairs)


def _typical_carrier(looks: Sequence[CarrierSignal]) -> CarrierSignal:
    return replace(looks[-1], power_db=_median(look.power_db for look in looks))


def _typical_anchor(looks: Sequence[AnchorSignal]) -> AnchorSignal:
    return AnchorSignal(
        shift_hz=looks[-1].shift_hz,
        heard=any(look.heard for look in looks),
        power_db=_median(look.power_db for look in looks),
        snr_db=_median(look.snr_db for look in looks),
        spur=3 * sum(look.spur for look in looks) > len(looks),
    )


def _typical_view(views: Sequence[View], window_s: float) -> View | None:
    if not views:
        return None
    offset_hz = views[-1].offset_hz
    power_db = np.median([np.interp(offset_hz, v.offset_hz, v.power_db) for v in views], axis=0)
    groups = _grouped([(t.shift_hz, t) for v in views for t in v.unplaced], SAME_TAG / window_s)
    lasting = (group for group in groups if 3 * len(group) >= len(views))
    tones = (np.median([(t.shift_hz, t.power_db, t.snr_db) for t in g], axis=0) for g in lasting)
    return View(offset_hz, power_db, tuple(Tone(*values.tolist()) for values in tones))


def _lasting_lines(states: Sequence[ExtractorState]) -> tuple[Line, ...]:
    """A line with tags round it counts even if seen once, since its transmitter may hop."""
    last, looks = states[-1], [state.view.lines for state in states if state.view]
    groups = _grouped(
        [(line.hz, line) for each in looks for line in each], SAME_CARRIER / last.window_s
    )
    followed_hz = [carrier.hz for carrier in last.carriers if carrier.hz is not None]
    lines = (
        max(group, key=lambda line: (line.has_tags, line.power_db))
        for group in groups
        if 3 * len(group) >= len(looks) or any(line.has_tags for line in group)
        if not any(_is_near(group[0].hz, hz, last.window_s) for hz in followed_hz)
    )
    return tuple(sorted(lines, key=lambda line: -line.power_db))


def _grouped(found: list[tuple[float, T]], within_hz: float) -> list[list[T]]:
    """Things with their frequencies, in runs of near neighbours."""
    groups: list[list[T]] = []
    last_hz = -np.inf
    for hz, each in sorted(found, key=lambda pair: pair[0]):
        if hz - last_hz > within_hz:
            groups.append([])
        groups[-1].append(each)
        last_hz = hz
    return groups


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
