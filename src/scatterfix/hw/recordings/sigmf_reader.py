"""SigMF recordings: a file of metadata, and a file of samples beside it."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

from scatterfix.errors import InputError
from scatterfix.hw.formats import SampleFormat, find_format, format_named
from scatterfix.hw.limits import checked_rate, describe
from scatterfix.hw.recordings.containers import Member, find_file, unpacked_name
from scatterfix.hw.recordings.recording import Recording, Span
from scatterfix.hw.recordings.sigmf_meta import MAX_META_BYTES, Metadata, lay_out, parse_metadata
from scatterfix.hw.source import Tuning

META, DATA = ".sigmf-meta", ".sigmf-data"


def base_of(path: Path) -> Path:
    """A recording's path without its SigMF extension."""
    return path.with_suffix("") if path.suffix.lower() in (META, DATA) else path


def metadata_of(path: Path) -> Path | None:
    """The metadata file, given itself, its data file or their base name."""
    return find_file(path.parent, base_of(Path(unpacked_name(path.name))).name + META)


def open_sigmf(metadata: Member, tuning: Tuning) -> Recording:
    name, base = metadata.label, metadata.name[: -len(META)]
    with metadata.open() as file:
        meta = parse_metadata(name, file.read(min(metadata.size, MAX_META_BYTES) + 1))
    sample_format = _format(name, meta, tuning)
    rate_hz = meta.globals.sample_rate if tuning.rate_hz is None else tuning.rate_hz
    rate_hz = checked_rate(name, rate_hz)
    data_name = PureWindowsPath(meta.globals.dataset or "").name or base + DATA  # either slash
    data = metadata.beside(data_name) or metadata.beside(base + DATA)
    if data is None:
        raise InputError(f"{name}: its samples, {data_name!r}, are missing. Copy both files.")

    captures = lay_out(name, meta, data.size, sample_format.size, rate_hz)
    spans, centre_hz = _on_one_centre(captures, tuning.carrier_hz, rate_hz)
    info = describe(
        name,
        rate_hz,
        centre_hz if tuning.centre_hz is None else tuning.centre_hz,
        start_time=meta.captures[0].time,
    )
    return Recording(data, sample_format, spans, info)


def _format(name: str, meta: Metadata, tuning: Tuning) -> SampleFormat:
    if meta.globals.num_channels != 1:
        raise InputError(
            f"{name}: core:num_channels is {meta.globals.num_channels}. "
            "Save the one channel to track as a recording of its own."
        )
    if tuning.sample_format:
        return format_named(tuning.sample_format)
    found = find_format(meta.globals.datatype)
    if found is None:
        raise InputError(
            f"{name}: core:datatype is {meta.globals.datatype!r}, which is not complex samples. "
            "Record both I and Q, as cf32_le or ci16_le for example."
        )
    return found


def _on_one_centre(
    captures: list[tuple[Span, float | None]], carrier_hz: float | None, rate_hz: float
) -> tuple[list[Span], float | None]:
    """Undo retunes. A capture that was tuned away from the carrier becomes a gap."""
    centres = [centre_hz for _, centre_hz in captures if centre_hz]
    if not centres:
        return [span for span, _ in captures], None
    if carrier_hz is None or all(abs(hz - carrier_hz) >= rate_hz / 2 for hz in centres):
        carrier_hz = centres[0]
    useful = [hz for hz in centres if abs(hz - carrier_hz) < rate_hz / 2]
    spans = [
        replace(span, retune_hz=(hz or useful[0]) - useful[0])
        for span, hz in captures
        if hz is None or abs(hz - carrier_hz) < rate_hz / 2
    ]
    return spans, useful[0]
