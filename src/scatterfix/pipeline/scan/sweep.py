"""Looks for a carrier that is not where the site says, beyond the band that was listened to."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from scatterfix.dsp import Line
from scatterfix.errors import InputError
from scatterfix.hw import Source, StreamInfo
from scatterfix.pipeline.advice import radio_lines
from scatterfix.pipeline.scan.listening import listen
from scatterfix.pipeline.scan.typical import typical
from scatterfix.site import Site

REACH_HZ = 2e6  # to each side: from any of Europe's four channels for readers to the others
STEP = 0.7  # of the rate. Neighbouring bands overlap, and a line on one's DC spike is rare
MAX_STEPS = 6  # to each side, for a slow radio
LISTEN_S = 0.6


def lines_heard(site: Site, source: Source) -> list[Line]:
    """The strong lines in a source's band, at their radio frequencies, wherever it is tuned."""
    centre_hz = source.info.centre_hz
    if site.radio is None or centre_hz is None:
        return []
    radio = site.radio.model_copy(update={"carrier_hz": centre_hz, "other_carriers_hz": []})
    moved = site.model_copy(update={"radio": radio})
    state = typical(listen(moved, source, LISTEN_S).looks)
    lines = radio_lines(moved, replace(state, carrier_error_hz=None))
    if state.carrier_hz is not None and state.carrier_db is not None:
        has_tags = any(anchor.heard for anchor in state.anchors)
        snr_db = state.carrier_db - (state.noise_db or 0)
        if has_tags or abs(state.carrier_hz) * state.window_s > 1:  # or else it is the DC spike
            lines.append(Line(centre_hz + state.carrier_hz, state.carrier_db, snr_db, has_tags))
    return lines


def sweep(site: Site, info: StreamInfo, open_at: Callable[[float], Source]) -> Iterator[Line]:
    """Retunes outwards until a line has the tags round it. `open_at` takes a centre."""
    if info.centre_hz is None:
        return
    step_hz = STEP * info.rate_hz
    for steps in range(1, min(MAX_STEPS, int(np.ceil(REACH_HZ / step_hz))) + 1):
        for side in (1, -1):
            try:
                with closing(open_at(info.centre_hz + side * steps * step_hz)) as source:
                    lines = lines_heard(site, source)
            except InputError:  # the end of the radio's range
                continue
            yield from lines
            if any(line.has_tags for line in lines):
                return
