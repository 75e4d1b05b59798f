"""Listens to a source, and says whether the set-up works and what to change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from scatterfix.dsp import ExtractorState, Line
from scatterfix.errors import InputError
from scatterfix.hw import Source
from scatterfix.hw.radios.gain_search import with_gain
from scatterfix.pipeline.advice import Advice, advise, on_lines, radio_lines
from scatterfix.pipeline.extraction import is_in_band
from scatterfix.pipeline.scan.gain import Gain, recommend_gain
from scatterfix.pipeline.scan.listening import LOOK_WINDOWS, PATIENCE_S, Heard, listen
from scatterfix.pipeline.scan.sweep import lines_heard, sweep
from scatterfix.pipeline.scan.typical import typical
from scatterfix.pipeline.sources import source_for
from scatterfix.site import Site

LOST_SHARE = 1e-3  # of the samples; a radio that keeps up loses none


@dataclass(frozen=True)
class Scan:
    """What was typical of the time listened."""

    site: Site
    state: ExtractorState
    lost_samples: int
    advice: list[Advice]
    lines: list[Line]  # that are none of the site's carriers, at their radio frequencies
    gain: Gain | None

    @property
    def working(self) -> bool:
        return all(each.severity != "problem" for each in self.advice)


def scan(
    site: Site,
    source: Source,
    seconds: float,
    patience_s: float = PATIENCE_S,
    show: Callable[[float], None] = lambda done_s: None,
    uri: str | None = None,
) -> Scan:
    """Listen for `seconds`. A radio that gives nothing for `patience_s` is given up.

    Given a radio's `uri`, it then closes `source` and tries other gains, or other frequencies.
    """
    info = source.info
    if not is_in_band(site, info):
        raise _out_of_band(site, source)
    heard = listen(site, source, seconds, patience_s, show)
    state = typical(heard.looks)
    is_silent = state.t > 0 and state.peak_db is None  # which has advice of its own
    if (fault := heard.fault or (state.fault and state.fault.text)) and not is_silent:
        # Any other advice would rest on these samples.
        advice = [Advice("radio_fault", "problem", fault)]
        return Scan(site, state, heard.lost_samples, advice, [], None)

    def reopen(
        gain_db: float = info.gain_db or 0, centre_hz: float = info.centre_hz or 0
    ) -> Source:
        source.close()
        # A URI's last options count.
        tuning = f"&rate={info.rate_hz:.0f}&centre={centre_hz:.0f}"
        return source_for(site, with_gain(uri or "", gain_db) + tuning)

    is_tunable = uri is not None and info.gain_db is not None and not heard.outage
    lines = radio_lines(site, state)
    has_tags = any(each.heard for each in state.anchors) or any(each.has_tags for each in lines)
    if is_tunable and not has_tags and not (state.view and state.view.unplaced):
        lines += sweep(site, info, lambda hz: reopen(centre_hz=hz))
    gain = recommend_gain(heard.looks, info, reopen if is_tunable else None)
    advice = [*_on_source(heard, state), *advise(site, state, lines)]
    return Scan(site, state, heard.lost_samples, advice, lines, gain)


def _out_of_band(site: Site, source: Source) -> InputError:
    info = source.info
    text = (
        f"site {site.name!r} does not fit this source: its carrier is not in the "
        f"{info.rate_hz / 1e3:,g} kHz round {(info.centre_hz or 0) / 1e6:g} MHz."
    )
    named = [each.text for each in on_lines(site, lines_heard(site, source), None)]
    return InputError(" ".join([text, *(named or ["Correct carrier_hz or the tuning."])]))


def _on_source(heard: Heard, state: ExtractorState) -> Iterator[Advice]:
    if heard.outage:
        yield Advice("source_lost", "problem", f"{heard.outage} Check the radio and its cable.")
    if (lost_share := heard.lost_samples / (state.t * state.rate_hz)) > LOST_SHARE:
        text = (
            f"{lost_share:.1%} of the samples were lost. "
            "Lower the rate, or give the radio a USB port of its own."
        )
        yield Advice("lost_samples", "problem", text)
    if state.t < (least_s := LOOK_WINDOWS * state.window_s):
        text = f"{state.t:.2g} s is too short to judge by. Give at least {least_s:.2g} s."
        yield Advice("too_short", "problem", text)
