"""Chooses the source that a path or a URI names."""

import os
from importlib import import_module
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.hw.recordings.containers import (
    Member,
    archive_members,
    file_member,
    is_archive,
    unpacked_name,
)
from scatterfix.hw.recordings.names import facts_in_name
from scatterfix.hw.recordings.raw import open_named_pipe, open_raw, open_stdin
from scatterfix.hw.recordings.recording import unreadable
from scatterfix.hw.recordings.sdriq import open_sdriq
from scatterfix.hw.recordings.sigmf_reader import DATA, META, metadata_of, open_sigmf
from scatterfix.hw.recordings.wav import open_wav
from scatterfix.hw.source import Source, Tuning

# A URI's scheme, and the module of this package whose `open_radio(uri, tuning)` serves it.
RADIOS = {
    "pluto": "pluto",
    "rtlsdr": "rtlsdr",
    "rtltcp": "rtltcp",
    "usrp": "usrp",
    "zmq": "gnuradio",
}

# An extension, and what opens a file with it. Any other file is bare samples.
RECORDINGS = {
    META: open_sigmf,
    ".sdriq": open_sdriq,
    **dict.fromkeys((".wav", ".wave", ".rf64"), open_wav),
}

_UNTYPED = (".raw", ".iq", ".bin")  # bare samples, in a format that a flag must give
_TABLES = (".csv", ".tsv", ".txt", ".log", ".json", ".jsonl")


def open_source(uri: str | Path, tuning: Tuning | None = None) -> Source:
    """Open a recording, `-` for standard input, or a radio's URI.

    A radio is not contacted until its blocks are asked for, so it may be absent.
    """
    uri, tuning = str(uri), tuning or Tuning()
    if uri == "-":
        return open_stdin(tuning)
    scheme, is_uri, _ = uri.partition("://")
    if not is_uri and uri.partition(":")[0].lower() in RADIOS and not os.path.exists(uri):
        raise InputError(f"{uri}: a radio is written NAME://ADDRESS, as in pluto://192.168.2.1.")
    if not is_uri:
        try:
            return _open_file(Path(uri), tuning)
        except OSError as error:
            raise unreadable(error.filename or uri, error) from error
    if scheme.lower() not in RADIOS:
        known = ", ".join(f"{name}://" for name in RADIOS)
        raise InputError(f"{uri}: no radio is called {scheme!r}. Use one of {known}.")
    driver = import_module(f"scatterfix.hw.radios.{RADIOS[scheme.lower()]}")
    radio: Source = driver.open_radio(uri, tuning)
    return radio


def is_recording(path: str | Path) -> bool:
    """Whether the name is that of IQ samples, and not of a table."""
    path = Path(path)
    if is_archive(path.name):
        try:
            return any(_names_samples(member.name) for member in archive_members(path))
        except (InputError, OSError):
            return True  # opening it will say what is wrong
    name = unpacked_name(path.name).lower()
    has_metadata = not name.endswith(_TABLES) and metadata_of(path) is not None
    return name == "-" or _names_samples(name) or has_metadata


def _names_samples(name: str) -> bool:
    name = name.lower()
    if name.endswith((*RECORDINGS, DATA, *_UNTYPED)):
        return True
    return not name.endswith(_TABLES) and facts_in_name(name).sample_format is not None


def _open_file(path: Path, tuning: Tuning) -> Source:
    name = unpacked_name(path.name).lower()
    is_part_of_pair = name.endswith((META, DATA)) or not os.path.isfile(path)
    if is_part_of_pair and (metadata := metadata_of(path)):
        return open_sigmf(file_member(metadata), tuning)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the recording in it.")
    size = path.stat().st_size
    if not path.is_file():
        return open_named_pipe(path, tuning)
    if not size:
        raise InputError(f"{path}: is empty, so it holds no samples. Record it or copy it again.")
    member = _recording_in(path) if is_archive(name) else file_member(path)
    extension = os.path.splitext(member.name)[1].lower()
    if extension == DATA and tuning.sample_format is None:
        raise InputError(
            f"{path}: there is no {member.name[: -len(DATA)]}{META} beside it. "
            "Copy both files of the recording, or give --format and --rate."
        )
    return RECORDINGS.get(extension, open_raw)(member, tuning)


def _recording_in(archive: Path) -> Member:
    members = archive_members(archive)
    found = [member for member in members if member.name.lower().endswith(META)]
    found = found or [member for member in members if _names_samples(member.name)]
    if len(found) != 1:
        raise InputError(
            f"{archive}: holds {len(found)} recordings, not one. "
            "Unpack it, and give the one that you want."
        )
    return found[0]
