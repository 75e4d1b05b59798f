"""Feeds a file, recording or power log, to the same objects that the live stages run."""

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.dsp import Frames
from scatterfix.errors import InputError
from scatterfix.files.power_log import read_power_log
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.hw import Source
from scatterfix.hw.catalogue import is_recording
from scatterfix.pipeline.clipping import ClipWatch
from scatterfix.pipeline.extraction import extractor_for, frames_of
from scatterfix.pipeline.sources import is_simulated, source_for
from scatterfix.pipeline.tracking import readings_of
from scatterfix.site import Site
from scatterfix.text import listed
from scatterfix.tracker import Readings

log = logging.getLogger(__name__)

_LOG_PIECE = 500  # readings handed on at a time: as many as a recording's block gives


@dataclass(frozen=True)
class RawFacts:
    """What a raw recording does not say about itself."""

    rate_hz: float | None = None
    centre_hz: float | None = None
    sample_format: str | None = None


@dataclass(frozen=True)
class Walk:
    """An opened recording or log, to be read once."""

    readings: Iterator[Readings]
    duration_s: float | None
    start_time: float | None  # Unix time at t = 0, when the file tells it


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
    carrier, heard = False, np.zeros(len(site.anchors), bool)
    with closing(source):
        for frames in frames_of(site, source, ClipWatch(source.info.rate_hz, name).look):
            if not heard.all():
                carrier |= bool(frames.valid.any())
                heard |= _heard(frames.power)
            yield frames
    if carrier:
        _warn_of_silence(site, heard, name, " Check their shift_hz with `scatterfix scan`.")
    else:
        log.warning(
            "%s: nothing heard, because no carrier was found. Check that the transmitter was on, "
            "and the site's carrier_hz; `scatterfix scan` shows what the recording holds.",
            name,
        )


def open_walk(site: Site, path: str | Path, raw: RawFacts | None = None) -> Walk:
    """A recording or a log. A log with dates counts `t` from its first row, as a stream does."""
    raw = raw or RawFacts()
    if _holds_samples(path, raw):
        source = open_recording(site, path, raw)
        window_s = extractor_for(site, source.info).window_s
        stream = (readings_of(f, window_s) for f in recorded_frames(site, source, str(path)))
        return Walk(stream, duration_of(source), source.info.start_time)

    whole = _read_log(site, path)
    start_time = float(whole.t[0]) if whole.t[0] > UNIX_TIME_FROM_S else None
    if start_time is not None:
        whole = replace(whole, t=np.round(whole.t - start_time, 6))
    return Walk(_pieces(whole), float(np.ptp(whole.t)), start_time)


def _holds_samples(path: str | Path, raw: RawFacts) -> bool:
    if str(path) == "-":  # samples there need the flags, so without any it is a log
        return raw != RawFacts()
    return is_recording(path) or bool(raw.sample_format) or _is_endless(path)


def readings_from(site: Site, path: str | Path) -> Iterator[Readings]:
    """A recording's or a log's readings on the file's own clock, as `read_truth` keeps it."""
    return open_walk(site, path).readings if is_recording(path) else _pieces(_read_log(site, path))


def _read_log(site: Site, path: str | Path) -> Readings:
    whole = read_power_log(path, [anchor.id for anchor in site.anchors])
    _warn_of_silence(site, _heard(whole.power_db), str(path))
    return whole


def _pieces(whole: Readings) -> Iterator[Readings]:
    arrays = {name: value for name, value in vars(whole).items() if isinstance(value, np.ndarray)}
    for start in range(0, len(whole.t), _LOG_PIECE):
        piece: dict[str, Any] = {
            name: array[start : start + _LOG_PIECE] for name, array in arrays.items()
        }
        yield replace(whole, **piece)


def _heard(power: Floats) -> Bools:
    return np.asarray(np.isfinite(power).any(axis=0))


def _warn_of_silence(site: Site, heard: Bools, name: str, advice: str = "") -> None:
    silent = [anchor.id for anchor, was in zip(site.anchors, heard, strict=True) if not was]
    if not heard.any():
        log.warning("%s: nothing heard from any of the site's anchors.%s", name, advice)
    elif silent:
        log.warning("%s: some anchors were never heard: %s.%s", name, listed(silent), advice)
