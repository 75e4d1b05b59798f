"""Joins a site and a source of IQ to the extractor."""

import logging
from collections.abc import Callable, Iterator
from itertools import starmap

import numpy as np

from scatterfix.arrays import Samples
from scatterfix.cores import usable_cores
from scatterfix.dsp import Extractor, ExtractorState, Frames
from scatterfix.errors import InputError
from scatterfix.hw import Source, StreamInfo
from scatterfix.hw.recordings.recording import Recording
from scatterfix.pipeline.advice import advise
from scatterfix.pipeline.radio_faults import RadioFaults
from scatterfix.site import Site

log = logging.getLogger(__name__)

SEARCH_PPM = 120  # cheap receivers are up to 100 ppm off, and the transmitter adds its own
SHIFT_CYCLES = 10  # of the smallest shift in a window, unless the site sets the window


def extractor_for(site: Site, info: StreamInfo) -> Extractor:
    """An extractor for the site's anchors, in their order, in a stream like this."""
    if site.radio is None:
        raise InputError(
            f"site {site.name!r} has no [radio] section, which IQ needs. "
            "Add one with carrier_hz, such as 866.3e6."
        )
    shifts_hz = [anchor.shift_hz for anchor in site.anchors if anchor.shift_hz is not None]
    if missing := [repr(anchor.id) for anchor in site.anchors if anchor.shift_hz is None]:
        raise InputError(
            f"site {site.name!r} gives no shift_hz for {', '.join(missing)}, which IQ needs. "
            "Add each tag's switching frequency."
        )
    window_s = site.radio.window_s
    if "window_s" not in site.radio.model_fields_set:
        slowest_hz = min(shifts_hz, default=info.rate_hz / 8)
        window_s = max(window_s, SHIFT_CYCLES / max(slowest_hz, SHIFT_CYCLES))

    carriers_hz = np.array(site.radio.carriers_hz)
    if info.channel_estimates or info.centre_hz is None:
        # The carriers may be anywhere in the band, but they keep their distances.
        centre_hz, search_hz = (carriers_hz.min() + carriers_hz.max()) / 2, info.rate_hz / 2
    else:
        centre_hz, search_hz = info.centre_hz, site.radio.carrier_hz * SEARCH_PPM * 1e-6
    offset_hz, *other_offsets_hz = (carriers_hz - centre_hz).tolist()
    try:
        return Extractor(
            info.rate_hz,
            shifts_hz,
            window_s=window_s,
            carrier_offset_hz=offset_hz,
            search_hz=search_hz,
            aliased=info.channel_estimates,
            other_carrier_offsets_hz=other_offsets_hz,
        )
    except InputError as error:
        raise InputError(f"site {site.name!r} does not fit this source: {error}") from None


def is_in_band(site: Site, info: StreamInfo) -> bool:
    """False if a stream like this cannot hold any of the site's carriers."""
    if site.radio is None or info.channel_estimates or info.centre_hz is None:
        return True
    reach_hz = info.rate_hz / 2 + site.radio.carrier_hz * SEARCH_PPM * 1e-6
    return any(abs(hz - info.centre_hz) < reach_hz for hz in site.radio.carriers_hz)


def frames_of(
    site: Site, source: Source, look: Callable[[Samples, int], None] = lambda samples, index: None
) -> Iterator[Frames]:
    """The tone frames of a source, until it ends, in runs that are never empty.

    `look` is shown each block's samples and index. What is wrong with the radio is logged.
    """
    extractor, faults = extractor_for(site, source.info), RadioFaults(source.info, warn=True)
    told: set[str] = set()
    has_tags = False

    def tell(state: ExtractorState, *codes: str) -> None:
        for advice in advise(site, state) if faults.worst is None else ():
            if advice.code in codes and advice.code not in told:
                told.add(advice.code)
                log.warning("%s", advice.text)

    def checked_blocks() -> Iterator[tuple[Samples, int]]:
        blocks = ((block.samples, block.index) for block in source.blocks() if len(block.samples))
        for samples, index in source.stored() if isinstance(source, Recording) else blocks:
            faults.look(samples, index)
            if not faults.fault:
                look(samples, index)
            yield samples, index

    # Reading ahead would delay a live source's frames.
    if isinstance(source, Recording) and usable_cores() > 1:
        runs = extractor.push_all(checked_blocks())
    else:
        runs = starmap(extractor.push, checked_blocks())
    for frames in runs:
        if extractor.suspects_radio and not told:
            tell(extractor.state(), "radio_fault", "swapped_iq")
        has_tags = has_tags or bool(np.isfinite(frames.power).any())
        if frames:
            yield faults.mark(frames)
    if not has_tags:
        tell(extractor.state(view=True), "carrier_elsewhere", "other_line")
