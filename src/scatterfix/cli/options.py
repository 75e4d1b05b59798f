"""Arguments and options that several commands share. Give each option the default None."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scatterfix.examples import example_names, example_path

if TYPE_CHECKING:
    from scatterfix.files.power_log import LogFacts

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


def antenna_m(text: str | None) -> tuple[float, float] | None:
    """Two lengths, as in `0.2,-0.1`."""
    try:
        forward, left = map(float, (text or "0,0").split(","))
    except ValueError:
        message = f"{text!r} is not two lengths in metres. Write it like 0.2,-0.1."
        raise typer.BadParameter(message, param_hint="--antenna") from None
    return None if text is None else (forward, left)


def site_at(path: Path | None) -> Path | None:
    """An example's name, such as `demo`, is that example, unless a file has the name."""
    is_example = path is not None and str(path) in example_names() and not path.is_file()
    return example_path(str(path)) if is_example else path


def log_facts(
    time_unit: str | None, power_sign: str | None, columns: list[str] | None
) -> "LogFacts":
    """What the options `TimeUnit`, `PowerSign` and `Columns` say."""
    from scatterfix.files.power_log import LogFacts

    pairs = [column.partition("=")[::2] for column in columns or ()]
    if not all(heading for _, heading in pairs):
        raise typer.BadParameter("write it like anchor=HEADING.", param_hint="--column")
    return LogFacts(time_unit, power_sign, dict(pairs))


SitePath = Annotated[
    Path,
    typer.Argument(
        metavar="SITE",
        help=f"The site file, or an example: {', '.join(example_names())}.",
        show_default=False,
        callback=site_at,
    ),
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
TimeUnit = Annotated[
    str | None,
    typer.Option("--time-unit", metavar="UNIT", help="Of a log's times: s, ms, us or ns."),
]
PowerSign = Annotated[
    str | None,
    typer.Option(
        "--power-sign",
        metavar="keep|flip",
        help="Of a log's powers: flip if 60 means -60 dBm, keep if larger is stronger.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Which column of a log is t, anchor or power_db. Repeats.",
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
