"""Finds fonts for the names in a figure, whatever their script, or warns that there are none."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from scatterfix.text import listed

log = logging.getLogger(__name__)

_FIRST_TO_SHAPE = (3, 11)  # the matplotlib that joins letters and sets them from right to left


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that have the letters which the usual one lacks."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    missing = letters - _letters_in(font_manager.findfont(font_manager.FontProperties()), letters)
    families = []
    for font in _installed_fonts() if missing else ():
        if found := _letters_in(font.fname, missing):
            families.append(font.name)
            if not (missing := missing - found):
                break
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])

    def having(some: set[str]) -> str:
        return listed(sorted({text.get_text() for text in texts if some & set(text.get_text())}))

    if missing:
        log.warning(
            "the figure shows boxes in %s, because no installed font has those letters. Install "
            "one for that script, such as Noto Sans (on Debian, fonts-noto and fonts-noto-cjk).",
            having(missing),
        )
    backwards = {letter for letter in letters if unicodedata.bidirectional(letter) in ("R", "AL")}
    if backwards and matplotlib.__version_info__ < _FIRST_TO_SHAPE:
        log.warning(
            "the figure shows %s from left to right. Upgrade matplotlib to 3.11 or later.",
            having(backwards),
        )


def _installed_fonts() -> Iterator[font_manager.FontEntry]:
    """One font of each family, sans-serif first. Those newer than matplotlib's cache count too."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # such as a font of coloured bitmaps
            manager.addfont(path)
    # The font of last resort claims every letter, and draws a box for each.
    usable = {
        font.name: font
        for font in manager.ttflist
        if (font.style, font.weight) == ("normal", 400)
        and "lastresort" not in font.name.lower().replace(" ", "")
    }
    yield from sorted(usable.values(), key=lambda font: ("Sans" not in font.name, font.name))


def _letters_in(path: str, letters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {letter for letter in letters if font.get_char_index(ord(letter))}
