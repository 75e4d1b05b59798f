"""Listens to a source for a moment, and sums up whether the set-up works."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from scatterfix.dsp import AnchorSignal, Extractor, ExtractorState, Tone, View
from scatterfix.errors import InputError
from scatterfix.hw import Source
from scatterfix.pipeline.advice import Advice, advise
from scatterfix.pipeline.extraction import extractor_for
from scatterfix.site import Site

LOOK_WINDOWS = 32  # between looks at the extractor's state
LOST_SHARE = 1e-3  # of the samples; a radio that keeps up loses none


@dataclass(frozen=True)
class Scan:
    """What was typical of the time listened."""

    site: Site
    state: ExtractorState
    lost_samples: int
    advice: list[Advice]

    @property
    def working(self) -> bool:
        return all(each.severity != "problem" for each in self.advice)


def scan(
    site: Site,
    source: Source,
    seconds: float,
    patience_s: float = 10.0,
    show: Callable[[float], None] = lambda done_s: None,
) -> Scan:
    """Listen for `seconds`. A radio that gives nothing for `patience_s` is given up."""
    extractor, rate_hz = extractor_for(site, source.info), source.info.rate_hz
    extractor.state(view=True)  # from here on it keeps the samples that a view needs
    look, end = int(LOOK_WINDOWS * extractor.window_s * rate_hz), max(1, int(seconds * rate_hz))
    states: list[ExtractorState] = []
    index, lost, outage, heard_s = 0, 0, None, time.monotonic()
    for block in source.blocks():
        if not len(block.samples):
            if time.monotonic() - heard_s > patience_s:
                outage = f"{(block.problem or 'The source has stalled').rstrip('.?')}."
                break
            continue
        lost, index = lost + block.lost, block.index
        samples = block.samples[: max(0, end - index)]
        while len(samples):
            piece, samples = np.split(samples, [look - index % look])
            extractor.push(piece, index)
            index += len(piece)
            if index % look == 0:
                states.append(extractor.state(view=True))
        show(index / rate_hz)
        heard_s = time.monotonic()
        if index >= end:
            break
    if not index:
        raise InputError(f"{outage or 'The source is empty.'} No samples came, so check it first.")

    if index % look or not states:
        states.append(extractor.state(view=True))
    state = _typical(states)
    advice = [*_on_source(extractor, state, lost / index, outage), *advise(site, state)]
    return Scan(site, state, lost, advice)


def _on_source(
    extractor: Extractor, state: ExtractorState, lost_share: float, outage: str | None
) -> Iterable[Advice]:
    if outage:
        yield Advice("source_lost", "problem", f"{outage} Check the radio and its cable.")
    if lost_share > LOST_SHARE:
        text = (
            f"{lost_share:.1%} of the samples were lost. "
            "Lower the rate, or give the radio a USB port of its own."
        )
        yield Advice("lost_samples", "problem", text)
    if state.t < (least_s := LOOK_WINDOWS * extractor.window_s):
        text = f"{state.t:.2g} s is too short to judge by. Give at least {least_s:.2g} s."
        yield Advice("too_short", "problem", text)


def _typical(states: Sequence[ExtractorState]) -> ExtractorState:
    """Median levels and worst peaks, so that one fade or burst does not decide the verdict."""
    locked = [state for state in states if state.carrier_found]
    last = (locked or states)[-1]
    # Looks at some other line, before the carrier was found, say nothing about this one.
    alike = [
        state
        for state in locked or states
        if abs((state.carrier_hz or 0) - (last.carrier_hz or 0)) * last.window_s < 8
    ]
    return replace(
        last,
        t=states[-1].t,
        carrier_db=_median(state.carrier_db for state in alike),
        noise_db=_median(state.noise_db for state in alike),
        peak_db=max((s.peak_db for s in states if s.peak_db is not None), default=None),
        clipping=float(np.mean([state.clipping for state in states])),
        anchors=tuple(map(_typical_anchor, zip(*(s.anchors for s in alike), strict=True))),
        view=_typical_view([state.view for state in alike if state.view], last.window_s),
    )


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
    groups: list[list[Tone]] = []
    for tone in sorted((t for view in views for t in view.unplaced), key=lambda t: t.shift_hz):
        if not groups or (tone.shift_hz - groups[-1][-1].shift_hz) * window_s > 0.5:
            groups.append([])
        groups[-1].append(tone)
    lasting = (group for group in groups if 3 * len(group) >= len(views))
    tones = (np.median([(t.shift_hz, t.power_db, t.snr_db) for t in g], axis=0) for g in lasting)
    return View(offset_hz, power_db, tuple(Tone(*values.tolist()) for values in tones))


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
