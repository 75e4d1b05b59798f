"""Saves a figure in the project's style, in the format that its name asks for."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.reports.fonts import add_fallback_fonts

_FORMATS = ("png", "svg", "pdf")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "grid.alpha": 0.3,
    "agg.path.chunksize": 10_000,  # a day's track in one piece overflows the renderer
}


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: name the figure .png, .svg or .pdf, to choose its format.")
    return kind


def save_figure(path: Path, draw: Callable[[], Figure]) -> None:
    """`draw` is called here, because a figure takes its style as it is made."""
    kind = figure_format(path)
    with matplotlib.rc_context(_STYLE), atomic_output(path, binary=True) as file:
        figure = draw()
        add_fallback_fonts(figure)
        with warnings.catch_warnings():  # matplotlib would repeat that warning for every letter
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(file, format=kind, dpi=130)
