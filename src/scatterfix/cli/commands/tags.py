"""`scatterfix tags`: each tag's firmware, and a sheet of labels."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from scatterfix.cli import options

log = logging.getLogger(__name__)


class BoardName(StrEnum):
    NANO = "nano"
    PICO = "pico"


def run(
    site_path: options.SitePath,
    board: Annotated[
        BoardName, Option(help="An Arduino Nano or Uno, or a Raspberry Pi Pico.")
    ] = BoardName.NANO,
    folder: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to write.")
    ] = Path("tags"),
) -> None:
    """Make each tag's firmware, and a sheet of labels to print."""
    from scatterfix.reports.text_tables import aligned
    from scatterfix.site import load_site
    from scatterfix.tagkit.kit import BOARDS, SHEET, write_kit

    tags = write_kit(load_site(site_path), BOARDS[board], folder)
    rows = [[t.anchor.id, f"{t.anchor.shift_hz:g}", f"{t.shift_hz:.1f}", t.file] for t in tags]
    print(aligned([["id", "shift_hz", "the board makes", "file"], *rows]))
    if tags[0].file.endswith(".ino"):
        log.info("Upload each sketch with the Arduino IDE. With avr-gcc, you get .hex files too.")
    log.info("The files are in %s. Print %s for the labels.", folder, folder / SHEET)
