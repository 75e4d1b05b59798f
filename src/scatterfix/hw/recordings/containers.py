"""The files of a recording, wherever they are kept: in a folder, compressed, or in an archive.

Nothing is unpacked to disk. Each file is read in place, as a stream.
"""

import bz2
import gzip
import io
import logging
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from scatterfix.errors import InputError

log = logging.getLogger(__name__)

COMPRESSIONS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}
ARCHIVES = (".zip", ".tar", ".tgz", ".sigmf")  # each may have a compression's extension after it
MAX_MEMBERS = 1000
MAX_UNPACKED_BYTES = 256 << 30
# Samples hold noise, and shrink to a tenth at best. Small files may shrink by any amount.
MAX_RATIO, SMALL_BYTES = 200, 64 << 20
_MAX_INDEX_BYTES = 1 << 20  # of a zip's list of members, or of one header in a tar

_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,  # zipfile's, for a password or an unknown compression
    UnicodeError,
)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Member:
    """A file in a folder or in an archive."""

    label: str  # what the user knows it by, for messages
    name: str  # with no folder, and no extension of a compression
    size: int  # unpacked
    open: Opener
    beside: Callable[[str], "Member | None"]  # finds another in the same folder, in any letter case


def unpacked_name(name: str) -> str:
    return name.rpartition(".")[0] if name.lower().endswith(tuple(COMPRESSIONS)) else name


def is_archive(name: str) -> bool:
    return unpacked_name(name).lower().endswith(ARCHIVES)


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name in any letter case, or else its compressed copy."""
    try:
        if (folder / name).is_file():
            return folder / name
        alike = (
            p for p in sorted(folder.iterdir()) if unpacked_name(p.name).lower() == name.lower()
        )
        return next((path for path in alike if path.is_file()), None)
    except (OSError, ValueError):
        return None


def file_member(path: Path) -> Member:
    def beside(name: str) -> Member | None:
        found = find_file(path.parent, name)
        return file_member(found) if found else None

    if (name := unpacked_name(path.name)) == path.name:
        return Member(str(path), name, path.stat().st_size, partial(io.FileIO, path), beside)
    return Member(str(path), name, _unpacked_size(path), partial(_unpacking, path), beside)


def archive_members(path: Path) -> list[Member]:
    """The files in a zip or a tar, but for the hidden twin that macOS adds to each."""

    def member(place: PurePosixPath) -> Member | None:
        if (found := entries.get(str(place).lower())) is None:
            return None
        name, size, entry = found
        opener = partial(_reading, path, entry)
        return Member(str(path), name, size, opener, lambda other: member(place.parent / other))

    entries: dict[str, tuple[str, int, Any]] = {}
    with _unpacking(path) as file:
        unpacked = 0
        for count, (name, size, entry) in enumerate(_entries(path, _IndexReader(path, file))):
            if count >= MAX_MEMBERS:
                raise _too_many(path)
            _check_size(path, unpacked := unpacked + size, path.stat().st_size)
            place = PurePosixPath(name)
            if entry and not place.name.startswith("._"):
                entries[str(place).lower()] = place.name, size, entry
    return [found for key in entries if (found := member(PurePosixPath(key)))]


def _entries(path: Path, file: Any) -> Iterator[tuple[str, int, Any]]:
    """Each name and size, with what opens it if it is a file."""
    if unpacked_name(path.name).lower().endswith(".zip"):
        for zipped in zipfile.ZipFile(file).infolist():
            yield zipped.filename, zipped.file_size, None if zipped.is_dir() else zipped
    else:
        for item in tarfile.TarFile(fileobj=file):
            yield item.name, max(item.size, 0), item if item.isfile() else None


@contextmanager
def _reading(path: Path, entry: zipfile.ZipInfo | tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with _unpacking(path) as file:
        if isinstance(entry, zipfile.ZipInfo):
            with zipfile.ZipFile(file) as archive, archive.open(entry) as member:
                yield member
        else:
            with tarfile.TarFile(fileobj=file) as tar:
                yield tarfile.ExFileObject(tar, entry)


@contextmanager
def _unpacking(path: Path) -> Iterator[IO[bytes]]:
    extension = path.suffix.lower().replace(".tgz", ".gz")
    try:
        with COMPRESSIONS.get(extension, open)(path, "rb") as file:
            yield file
    except _DAMAGE as error:
        kind = "SigMF archive" if ".sigmf" in path.name.lower() else f"{path.suffix} file"
        raise InputError(f"{path}: is not a whole {kind}. Copy it again.") from error


def _unpacked_size(path: Path) -> int:
    """It takes a pass through the file, since a gzip's own count stops at 4 GB."""
    size = 0
    with _unpacking(path) as file:
        try:
            while piece := file.read1(1 << 20):  # type: ignore[attr-defined]
                _check_size(path, size := size + len(piece), path.stat().st_size)
        except EOFError:
            log.warning("%s: is cut short. Reading what is there.", path)
    return size


def _check_size(path: Path, unpacked: int, packed: int) -> None:
    if unpacked > min(max(MAX_RATIO * packed, SMALL_BYTES), MAX_UNPACKED_BYTES):
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_RATIO} times its size, or "
            f"{MAX_UNPACKED_BYTES >> 30} GB. If it is a recording, unpack it yourself."
        )


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path}: lists more than the limit of {MAX_MEMBERS:,} files, or "
        f"{_MAX_INDEX_BYTES >> 20} MB of names. Unpack the recording that you want."
    )


class _IndexReader:
    """Refuses a long read, since zipfile and tarfile load an index whole, however large it is."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path, self._file = path, file
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int = -1) -> bytes:
        if size > _MAX_INDEX_BYTES:
            raise _too_many(self._path)
        return self._file.read(size)
