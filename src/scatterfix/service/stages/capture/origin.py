"""Tells sources apart, so that what was learnt from one is not used for another."""

import os
import re
import zlib
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from scatterfix.pipeline.sources import is_simulated
from scatterfix.service.bus.topics import Origin

_OF_THE_WALK = ("seed", "seconds", "walk", "fault")  # options that leave the simulated room as is
_LONGEST = 150


def origin_of(uri: str) -> Origin:
    """A radio's settings are no part of it, nor is the walk through a simulated room."""
    if is_simulated(uri):
        options = sorted(pair for pair in sim_options(uri) if pair[0] not in _OF_THE_WALK)
        return Origin(kind="simulator", name=_text(urlencode(options)))
    path = Path(uri)
    if match := re.match(r"([\w+-]{2,}://)(?:[^/@]*@)?([^?]*)", uri):
        return Origin(kind="radio", name=_text(match[1].lower() + match[2].rstrip("/")))
    if uri == "-" or (os.path.exists(uri) and not path.is_file()):  # a pipe
        return Origin(kind="radio", name=_text(path.name))
    folder = zlib.crc32(os.fsencode(path.resolve().parent))
    return Origin(kind="recording", name=f"{_text(path.stem)} ({folder:08x})")


def sim_options(uri: str) -> list[tuple[str, str]]:
    return parse_qsl(uri[3:].lstrip(":/?"))


def _text(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="replace").decode()[:_LONGEST]
