"""Writes the firmware of every tag in a site, and their sheet, into a folder."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.site import Site
from scatterfix.tagkit.nano import nano_files
from scatterfix.tagkit.pico import pico_files
from scatterfix.tagkit.sheet import Tag, sheet_html
from scatterfix.tagkit.timers import NANO, PICO, Setting, Timer

SHEET = "sheet.html"
MAX_SHIFT_ERROR = 0.005  # the extractor searches 2%, and the board's own clock needs the rest


@dataclass(frozen=True)
class Board:
    title: str
    pin: str  # that has the square wave
    timer: Timer
    files: Callable[[str, Setting], dict[str, bytes]]


BOARDS = {
    "nano": Board("Arduino Nano", "D9", NANO, nano_files),
    "pico": Board("Raspberry Pi Pico", "GP0", PICO, pico_files),
}


def write_kit(site: Site, board: Board, folder: Path) -> list[Tag]:
    """Nothing is written unless every tag's firmware can be made."""
    if not site.anchors or any(anchor.shift_hz is None for anchor in site.anchors):
        raise InputError(
            f"site {site.name!r} needs anchors, each with a shift_hz. Let `scatterfix plan` choose "
            "them: --anchors N for new ones, or --shifts --keep for missing shifts."
        )
    tags, files = [], dict[str, bytes]()
    for anchor, name in zip(site.anchors, _file_names(site), strict=True):
        wanted_hz = anchor.shift_hz or 0.0
        setting = board.timer.setting_for(wanted_hz)
        if abs(setting.shift_hz / wanted_hz - 1) > MAX_SHIFT_ERROR:
            raise InputError(
                f"anchor {anchor.id!r}: the {board.title} cannot make {wanted_hz:g} Hz. Give it "
                f"the nearest, {setting.shift_hz:.0f}, or choose all with `plan --shifts`."
            )
        own = board.files(name, setting)
        tags.append(Tag(anchor, setting.shift_hz, list(own)[-1]))
        files |= own
    _require_apart(tags, board)
    files[SHEET] = sheet_html(site, tags, f"{board.title}, pin {board.pin}").encode()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: that is a file. Name a folder for the tags' files.")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(folder / name, binary=True) as file:
            file.write(content)
    return tags


def _require_apart(tags: list[Tag], board: Board) -> None:
    """A timer's rounding must leave at least half of the gap between any two shifts."""
    for low, high in pairwise(sorted(tags, key=lambda tag: tag.anchor.shift_hz or 0.0)):
        gap_hz = (high.anchor.shift_hz or 0.0) - (low.anchor.shift_hz or 0.0)
        if high.shift_hz - low.shift_hz < gap_hz / 2:
            raise InputError(
                f"the {board.title} cannot keep the shifts of {low.anchor.id!r} and "
                f"{high.anchor.id!r} apart. Use --board pico, or choose all with `plan --shifts`."
            )


def _file_names(site: Site) -> list[str]:
    """Names that any system and the Arduino IDE take, and that differ in any letter case.

    Each holds its shift, so that a file from an earlier plan is not mistaken for a new one.
    """
    names: dict[str, str] = {}
    for number, anchor in enumerate(site.anchors, 1):
        stem = re.sub(r"[^A-Za-z0-9]+", "_", anchor.id).strip("_")[:40] or f"tag{number}"
        while (name := f"{stem}-{anchor.shift_hz:.0f}Hz").lower() in names:
            stem += f"_{number}"
        names[name.lower()] = name
    return list(names.values())
