"""Listens to a source for a moment, and looks at the extractor's state a few times a second."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatterfix.dsp import ExtractorState
from scatterfix.errors import InputError
from scatterfix.hw import Source
from scatterfix.pipeline.extraction import extractor_for
from scatterfix.pipeline.radio_faults import RadioFaults
from scatterfix.site import Site

LOOK_WINDOWS = 32  # between looks
PATIENCE_S = 10.0  # with a radio that gives nothing
CONNECTING_PATIENCE = 9  # times as long while it is being opened, which takes a USRP a minute


@dataclass(frozen=True)
class Heard:
    looks: list[ExtractorState]  # at least one
    lost_samples: int
    outage: str | None  # why the source stopped early
    fault: str | None  # why its bytes are not what the antenna heard


def listen(
    site: Site,
    source: Source,
    seconds: float,
    patience_s: float = PATIENCE_S,
    show: Callable[[float], None] = lambda done_s: None,
) -> Heard:
    """Raises an `InputError` if no sample comes. `show` is given the seconds heard so far."""
    extractor, rate_hz = extractor_for(site, source.info), source.info.rate_hz
    extractor.state(view=True)  # from here on it keeps the samples that a view needs
    look, end = int(LOOK_WINDOWS * extractor.window_s * rate_hz), max(1, int(seconds * rate_hz))
    faults, looks = RadioFaults(source.info), []
    index, lost, outage, fault, heard_s = 0, 0, None, None, time.monotonic()
    for block in source.blocks():
        if block.fault:
            fault = block.problem
            break
        if not len(block.samples):
            if time.monotonic() - heard_s > patience_s * CONNECTING_PATIENCE**block.connecting:
                outage = f"{(block.problem or 'The source has stalled').rstrip('.?')}."
                break
            continue
        lost, index = lost + block.lost, block.index
        samples = block.samples[: max(0, end - index)]
        faults.look(samples, index)
        while len(samples):
            piece, samples = np.split(samples, [look - index % look])
            extractor.push(piece, index)
            index += len(piece)
            if index % look == 0:
                looks.append(extractor.state(view=True))
        show(index / rate_hz)
        heard_s = time.monotonic()
        if index >= end:
            break
    if not (index or fault):
        raise InputError(f"{outage or 'The source is empty.'} No samples came, so check it first.")
    if index % look or not looks:
        looks.append(extractor.state(view=True))
    return Heard(looks, lost, outage, fault or (faults.worst.text if faults.worst else None))
