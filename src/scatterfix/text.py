"""The one place where users' bytes become text."""

import codecs
import io
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, TextIO

from scatterfix.errors import InputError

_MARKS = [  # UTF-32's mark begins as UTF-16's does, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")  # gzip, xz and zstd
_LISTED = 8
_HEAD_BYTES = 4096
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
# Western words have a few accents among plain letters. Other code pages give long runs of them.
_LONGEST_WESTERN_RUN = 3


def open_text(path: str | Path, max_bytes: int) -> TextIO:
    """A file in UTF-8, UTF-16 or Windows-1252, with every line end as a newline. `-` is stdin."""
    try:
        if str(path) == "-":
            data = _read(sys.stdin.buffer, "standard input", max_bytes)
        else:
            with open(path, "rb") as file:
                _check_size(str(path), Path(path).stat().st_size, max_bytes)
                data = _read(file, str(path), max_bytes)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: that is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    return io.TextIOWrapper(io.BytesIO(_as_utf8(data, str(path))), encoding="utf-8-sig")


def read_text(path: str | Path, max_bytes: int) -> str:
    """All of `open_text`."""
    with open_text(path, max_bytes) as file:
        return file.read()


def one_line(text: str) -> str:
    """Text with its control characters spelt out, so that a file cannot steer the terminal."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)


def quoted(text: str) -> str:
    """A user's text as messages show it: short, on one line, with no terminal codes."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def listed(texts: Sequence[str]) -> str:
    """The first few of a user's texts, for a message."""
    more = f" and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    return ", ".join(map(quoted, texts[:_LISTED])) + more


def _read(file: BinaryIO, name: str, max_bytes: int) -> bytes:
    head = file.read(_HEAD_BYTES)
    if head.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or an archive. Save it as text, such as CSV.")
    if head.startswith(_COMPRESSED):
        raise InputError(f"{name}: this file is compressed. Unpack it first.")
    if not _wide_encoding(head) and len(_CONTROL_BYTES.findall(head)) > 4 + len(head) // 50:
        raise InputError(
            f"{name}: this is not a text file. If it is a recording, give its type with "
            "--format, or by an extension such as .cf32 or .cu8."
        )
    data = io.BytesIO()
    piece = head
    while piece:
        data.write(piece)
        _check_size(name, data.tell(), max_bytes)
        piece = file.read(1 << 22)
    return data.getvalue()


def _check_size(name: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{name}: the file is larger than the limit of {max_bytes / 1e6:,.0f} MB. "
            "Check that it is the right one, or split it."
        )


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as plain letters with a zero byte beside each.
    for pattern, encoding in (rb"[\t-~]\x00", "utf-16-le"), (rb"\x00[\t-~]", "utf-16-be"):
        if re.match(b"(%b){8}" % pattern, head):
            return encoding
    return None


def _as_utf8(data: bytes, name: str) -> bytes:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{name}: the {encoding.upper()} text is damaged or cut off. Save it again."
            ) from None

    def transcode(run: re.Match[bytes]) -> bytes:
        for encoding in ["utf-8", "cp1252"] if len(run[0]) <= _LONGEST_WESTERN_RUN else ["utf-8"]:
            try:
                return run[0].decode(encoding).encode()
            except UnicodeError:
                continue
        raise InputError(
            f"{name}, line {len(data[: run.end()].splitlines())}: the text's encoding is not "
            "UTF-8, UTF-16 or Windows-1252. Save the file as UTF-8."
        )

    return data if data.isascii() else _HIGH_BYTES.sub(transcode, data)
