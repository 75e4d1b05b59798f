"""Arguments and options that several commands share. Give each option the default None."""

from pathlib import Path
from typing import Annotated

import typer

_MULTIPLES = {"k": 1e3, "m": 1e6, "g": 1e9}


def hertz(text: str | float) -> float:
    """A positive frequency, as in `2400000`, `2.4e6`, `2.4M` or `866 MHz`."""
    digits = str(text).strip().lower().removesuffix("hz").removesuffix("sps").removesuffix("s/s")
    multiple = _MULTIPLES.get(digits[-1:], 1.0)
    try:
        value = float(digits if multiple == 1 else digits[:-1]) * multiple
    except ValueError:
        value = 0.0
    if not 0 < value < float("inf"):
        raise typer.BadParameter(f"{text!r} is not a frequency. Write it like 250e3 or 2.4M.")
    return round(value, 6)


SitePath = Annotated[
    Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)
]
Rate = Annotated[
    float | None,
    typer.Option(
        "--rate",
        parser=hertz,
        metavar="HZ",
        help="Samples a second, of a radio or a raw recording.",
    ),
]
Centre = Annotated[
    float | None,
    typer.Option(
        "--centre",
        "--center",
        parser=hertz,
        metavar="HZ",
        help="The radio frequency at the middle of the band.",
    ),
]
Gain = Annotated[
    float | None,
    typer.Option("--gain", metavar="DB", help="A radio's fixed gain."),
]
SampleFormat = Annotated[
    str | None,
    typer.Option(
        "--format", metavar="TYPE", help="The type of raw samples: cf32, cs16, cs8 or cu8."
    ),
]
RadioMapPath = Annotated[
    Path | None, typer.Option("--map", metavar="FILE", help="A radio map made by `calibrate`.")
]
FingerprintsPath = Annotated[
    Path | None,
    typer.Option("--fingerprints", metavar="FILE", help="A table of expected power by position."),
]
CsvOutput = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="OUT.csv", help="Where to write; - is standard output."),
]
