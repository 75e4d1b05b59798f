"""Writes files so that a failure leaves nothing half written, and text that stays text."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from scatterfix.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
# EBUSY: a file mounted into a container by itself cannot be replaced.
_NOT_WRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


class ReadOnlyError(InputError):
    """The file or its folder may not be written."""


def csv_text(value: str) -> str:
    """`value` as a cell that no spreadsheet runs as a formula. Quoting is the CSV writer's job."""
    is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def refuse_overwriting(output: str | Path | None, *inputs: str | Path | None) -> None:
    """Stop if `output` is one of `inputs` under any name, or the other half of a SigMF pair."""
    if output is None or str(output) == "-":
        return
    for path in (Path(name) for name in inputs if name is not None):
        halves = [
            Path(f"{base}.sigmf-{half}") for base in _bases(path) for half in ("meta", "data")
        ]
        # A recording is found in any letter case, so its halves are kept safe in any.
        is_half = _folded(Path(output)) in map(_folded, halves)
        if is_half or any(_same_file(Path(output), other) for other in [path, *halves]):
            raise InputError(f"{output}: this command also uses that file. Choose another name.")


def _bases(path: Path) -> list[Path]:
    return [path, path.with_suffix("")] if path.suffix.lower().startswith(".sigmf") else [path]


def _folded(path: Path) -> tuple[str, str]:
    return os.path.realpath(path.parent), path.name.lower()


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.is_file() and one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def atomic_output(path: str | Path, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only if the block ends well. `-` is standard output."""
    path = Path(path)
    if str(path) in ("-", "/dev/stdout"):
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
    elif path.is_dir():
        raise InputError(f"{path}: that is a folder. Name a file to write.")
    elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with _naming_a_full_disk(path), _open(path, "w", binary) as file:
            yield file
    else:
        with _naming_a_full_disk(path), _replacing(path, binary) as file:
            yield file


@contextmanager
def _naming_a_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(f"{path}: {error.strerror}. Free some space and try again.") from None
        raise


@contextmanager
def _replacing(path: Path, binary: bool) -> Iterator[IO[Any]]:
    target = Path(os.path.realpath(path))  # a symbolic link stays one
    if not target.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Create it first.")
    require_writable(path)
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        with _open(draft, "x", binary) as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename != str(draft):
            raise
        if error.errno in _NOT_WRITABLE:
            raise _read_only(path) from None
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Save it somewhere else."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()


def require_writable(path: Path) -> None:
    """Respect a file's write protection, which replacing it, or being root, would get round."""
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise _read_only(path)


def _read_only(path: Path) -> ReadOnlyError:
    return ReadOnlyError(f"{path}: the file or its folder is read-only. Save it somewhere else.")


def _open(path: Path, mode: str, binary: bool) -> IO[Any]:
    return path.open(f"{mode}b") if binary else path.open(mode, encoding="utf-8", newline="")
