"""Chooses the source that a path or a URI names."""

import os
from importlib import import_module
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.hw.recordings.names import facts_in_name
from scatterfix.hw.recordings.raw import open_raw, open_stdin
from scatterfix.hw.recordings.recording import unreadable
from scatterfix.hw.recordings.sigmf_reader import (
    ARCHIVES,
    DATA,
    META,
    metadata_of,
    open_archive,
    open_pair,
)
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

_WAV = (".wav", ".wave", ".rf64")
_UNTYPED = (".raw", ".iq", ".bin")  # bare samples, in a format that a flag must give
_TABLES = (".csv", ".tsv", ".txt", ".log")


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
    name = path.name.lower()
    if name.endswith(_TABLES):
        return False
    return (
        name == "-"
        or name.endswith((META, DATA, *ARCHIVES, *_WAV, *_UNTYPED))
        or facts_in_name(name).sample_format is not None
        or metadata_of(path) is not None
    )


def _open_file(path: Path, tuning: Tuning) -> Source:
    name = path.name.lower()
    is_base_name = not os.path.isfile(path)
    if name.endswith(META) or ((is_base_name or name.endswith(DATA)) and metadata_of(path)):
        return open_pair(path, tuning)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the recording in it.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path}: is empty, so it holds no samples. Record it or copy it again.")
    if name.endswith(ARCHIVES):
        return open_archive(path, tuning)
    if tuning.sample_format is None and name.endswith(DATA):
        return open_pair(path, tuning)
    if name.endswith(_WAV):
        return open_wav(path, tuning)
    return open_raw(path, tuning)
