"""SigMF recordings: a pair of files, or an archive of them, which is read in place."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from io import FileIO
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from scatterfix.errors import InputError
from scatterfix.hw.formats import SampleFormat, find_format, format_named
from scatterfix.hw.limits import checked_rate, describe
from scatterfix.hw.recordings.recording import Opener, Recording, Span
from scatterfix.hw.recordings.sigmf_meta import MAX_META_BYTES, Metadata, lay_out, parse_metadata
from scatterfix.hw.source import Tuning

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,  # zipfile's, for a password or an unknown compression
    UnicodeError,
)


@dataclass(frozen=True)
class _Member:
    """A file in a folder or in an archive."""

    name: str
    size: int
    open: Opener


def base_of(path: Path) -> Path:
    """A recording's path without its SigMF extension."""
    return path.with_suffix("") if path.suffix.lower() in (META, DATA) else path


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name, in any letter case."""
    try:
        if (folder / name).is_file():
            return folder / name
        alike = (path for path in sorted(folder.iterdir()) if path.name.lower() == name.lower())
        return next((path for path in alike if path.is_file()), None)
    except (OSError, ValueError):
        return None


def metadata_of(path: Path) -> Path | None:
    """The metadata file, given itself, its data file or their base name."""
    return find_file(path.parent, base_of(path).name + META)


def open_pair(path: Path, tuning: Tuning) -> Recording:
    def member(name: str) -> _Member | None:
        file = find_file(path.parent, name)
        return _Member(str(file), file.stat().st_size, partial(FileIO, file)) if file else None

    base = base_of(path).name
    metadata = member(base + META)
    if metadata is None:
        path.stat()  # a wrong name is the likelier fault
        raise InputError(
            f"{path}: there is no {base}{META} beside it. Copy both files of the recording, "
            "or give --format and --rate."
        )
    return _open(metadata, base, member, tuning)


def open_archive(path: Path, tuning: Tuning) -> Recording:
    with _archive(path) as (sizes, _):
        # macOS adds a hidden twin of every file.
        names = [n for n in sizes if not PurePosixPath(n).name.startswith("._")]
    recordings = [PurePosixPath(name) for name in names if name.lower().endswith(META)]
    if len(recordings) != 1:
        raise InputError(
            f"{path}: holds {len(recordings)} SigMF recordings, not one. "
            f"Unpack it and give the {META} file that you want."
        )

    @contextmanager
    def read(name: str) -> Iterator[IO[bytes]]:
        with _archive(path) as (_, extract), extract(name) as file:
            yield file

    def member(name: str) -> _Member | None:
        wanted = str(recordings[0].parent / name).lower()
        found = next((n for n in names if str(PurePosixPath(n)).lower() == wanted), None)
        return None if found is None else _Member(str(path), sizes[found], partial(read, found))

    metadata = member(recordings[0].name)
    assert metadata is not None
    return _open(metadata, recordings[0].name[: -len(META)], member, tuning)


@contextmanager
def _archive(path: Path) -> Iterator[tuple[dict[str, int], Callable[[str], IO[bytes]]]]:
    """The size of each file in a tar or zip archive, and a way to read one."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as zipped:
                yield {item.filename: item.file_size for item in zipped.infolist()}, zipped.open
        else:
            with tarfile.open(path) as tar:
                files = {item.name: item for item in tar if item.isfile()}
                sizes = {name: item.size for name, item in files.items()}
                yield sizes, lambda name: tarfile.ExFileObject(tar, files[name])
    except _DAMAGE as error:
        raise InputError(f"{path}: is not a whole SigMF archive. Copy it again.") from error


def _open(
    metadata: _Member, base: str, member: Callable[[str], _Member | None], tuning: Tuning
) -> Recording:
    name = metadata.name
    with metadata.open() as file:
        meta = parse_metadata(name, file.read(min(metadata.size, MAX_META_BYTES) + 1))
    sample_format = _format(name, meta, tuning)
    rate_hz = meta.globals.sample_rate if tuning.rate_hz is None else tuning.rate_hz
    rate_hz = checked_rate(name, rate_hz)
    data_name = PureWindowsPath(meta.globals.dataset or "").name or base + DATA  # either slash
    data = member(data_name) or member(base + DATA)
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
    return Recording(data.name, data.open, sample_format, spans, info)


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
