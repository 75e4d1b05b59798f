"""Feeds a file, recording or power log, to the same objects that the live stages run."""

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.dsp import Frames
from scatterfix.errors import InputError
from scatterfix.files.power_log import LogFacts, read_power_log
from scatterfix.hw import Source
from scatterfix.hw.catalogue import is_recording
from scatterfix.pipeline.clipping import ClipWatch
from scatterfix.pipeline.extraction import extractor_for, frames_of
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline.power_sign import with_sign_settled
from scatterfix.pipeline.sources import is_simulated, source_for
from scatterfix.pipeline.tracking import readings_of
from scatterfix.site import Site
from scatterfix.text import listed
from scatterfix.tracker import Readings

log = logging.getLogger(__name__)

_LOG_PIECE_ROWS = 500  # readings handed on at a time: as many as a recording's block gives


@dataclass(frozen=True)
class RawFacts:
    """What a raw recording does not say about itself."""

    rate_hz: float | None = None
    centre_hz: float | None = None
    sample_format: str | None = None


@dataclass(frozen=True)
class OpenedWalk:
    """An opened recording or log, to be read once."""

    readings: Iterator[Readings]
    duration_s: float | None
    start_time: float | None  # Unix time at t = 0, or with no date seconds since midnight
    first_s: float = 0.0  # a log that only counts seconds keeps its own t


def open_recording(site: Site, path: str | Path, raw: RawFacts) -> Source:
    """A source that comes to an end."""
    if _is_endless(path):
        raise InputError(
            f"{path}: this is a live source. Save some of it with `scatterfix record` or "
            "`scatterfix simulate`, and give that recording."
        )
    if not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors. `scatterfix scan` finds their tones.")
    return source_for(site, str(path), **vars(raw))


def _is_endless(path: str | Path) -> bool:
    return "://" in str(path) or is_simulated(str(path))


def duration_of(source: Source) -> float | None:
    samples = source.info.total_samples
    return None if samples is None else samples / source.info.rate_hz


def recorded_frames(site: Site, source: Source, name: str) -> Iterator[Frames]:
    """All of a recording's frames, and then a warning if anchors were never heard."""
    carrier, sick, heard = False, False, np.zeros(len(site.anchors), bool)
    with closing(source):
        for frames in frames_of(site, source, ClipWatch(source.info.rate_hz, name).look):
            if not heard.all():
                carrier |= bool(frames.valid.any())
                sick |= bool(frames.radio_fault.any())
                heard |= _heard(frames.power)
            yield frames
    if sick:  # which has had a warning of its own
        return
    if carrier:
        _warn_of_silence(site, heard, name, " Check their shift_hz with `scatterfix scan`.")
    else:
        log.warning(
            "%s: nothing heard, because no carrier was found. Check that the transmitter was on, "
            "and the site's carrier_hz; `scatterfix scan` shows what the recording holds.",
            name,
        )


def open_walk(
    site: Site, path: str | Path, raw: RawFacts | None = None, facts: LogFacts | None = None
) -> OpenedWalk:
    """A recording or a log. A log with dates counts `t` from its first row, as a stream does."""
    raw, facts = raw or RawFacts(), facts or LogFacts()
    if is_log(path, raw):
        return open_log(site, path, facts)
    source = open_recording(site, path, raw)
    window_s = extractor_for(site, source.info).window_s
    stream = (readings_of(f, window_s) for f in recorded_frames(site, source, str(path)))
    return OpenedWalk(stream, duration_of(source), source.info.start_time)


def is_log(path: str | Path, raw: RawFacts) -> bool:
    """Whether a source is a power log, and not a recording, a radio or the simulator."""
    if str(path) == "-":  # samples there need the flags, so without any it is a log
        return raw == RawFacts()
    return not (_is_endless(path) or raw.sample_format or is_recording(path))


def open_log(site: Site, path: str | Path, facts: LogFacts | None = None) -> OpenedWalk:
    """Reads a whole power log, and hands it on in pieces."""
    facts, layout = facts or LogFacts(), layout_of(site)
    power_log = read_power_log(path, layout.anchor_ids, facts)
    whole = power_log.readings
    if facts.power_sign is None:
        whole = with_sign_settled(power_log, layout, str(path))
    carriers = 1 + len(layout.other_carriers_hz)
    if whole.channel is not None and whole.channel.max() >= carriers:
        raise InputError(
            f"{path}: it has readings of {whole.channel.max() + 1} carriers, and the site lists "
            f"{carriers}. Give the site the other_carriers_hz that it had for `extract`."
        )
    _warn_of_silence(site, _heard(whole.power_db), str(path))
    return OpenedWalk(
        _pieces(whole), float(np.ptp(whole.t)), power_log.start_time, float(whole.t[0])
    )


def readings_from(site: Site, path: str | Path) -> Iterator[Readings]:
    """A recording's or a log's readings on the file's own clock, as `read_truth` keeps it."""
    walk = open_walk(site, path)
    start_s = 0.0 if is_recording(path) else walk.start_time or 0.0
    return (replace(piece, t=piece.t + start_s) for piece in walk.readings)


def _pieces(whole: Readings) -> Iterator[Readings]:
    arrays = {name: value for name, value in vars(whole).items() if isinstance(value, np.ndarray)}
    # The rows of one time, which several carriers give, stay in one piece.
    starts = np.unique(np.searchsorted(whole.t, whole.t[::_LOG_PIECE_ROWS]))
    for start, stop in pairwise([*starts, len(whole.t)]):
        piece: dict[str, Any] = {name: array[start:stop] for name, array in arrays.items()}
        yield replace(whole, **piece)


def _heard(power: Floats) -> Bools:
    return np.asarray(np.isfinite(power).any(axis=0))


def _warn_of_silence(site: Site, heard: Bools, name: str, advice: str = "") -> None:
    # A floor with no anchor heard is one that the walk never came near.
    floors = {anchor.floor for anchor, was in zip(site.anchors, heard, strict=True) if was}
    pairs = zip(site.anchors, heard, strict=True)
    silent = [anchor.id for anchor, was in pairs if not was and anchor.floor in floors]
    if not heard.any():
        log.warning("%s: nothing heard from any of the site's anchors.%s", name, advice)
    elif silent:
        log.warning("%s: some anchors were never heard: %s.%s", name, listed(silent), advice)
