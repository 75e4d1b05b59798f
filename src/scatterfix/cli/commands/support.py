"""`scatterfix support`: what a maintainer needs, in one file."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options

LONGEST_S = 120.0


def run(
    site_path: options.SitePath,
    uri: Annotated[
        str,
        typer.Option("--source", metavar="SOURCE", help="A radio's URI, a recording, sim, or -."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.zip", help="Where to write.")
    ] = Path("scatterfix-support.zip"),
    seconds: Annotated[float, typer.Option(metavar="N", help="How much signal to pack.")] = 10.0,
    rate: options.Rate = None,
    centre: options.Centre = None,
    gain: options.Gain = None,
    sample_format: options.SampleFormat = None,
) -> None:
    """Pack the site, some signal, its scan and the versions, for a bug report.

    The zip holds no token or key, and nothing is sent. Stop `serve` first if it has the radio.
    """
    import logging
    from functools import partial

    from scatterfix.cli.progress import progress
    from scatterfix.errors import InputError
    from scatterfix.output import refuse_overwriting
    from scatterfix.pipeline.sources import source_for
    from scatterfix.reports.support_bundle import write_bundle

    if not 0 < seconds <= LONGEST_S:
        raise InputError(f"--seconds {seconds:g}: give a time above 0 and up to {LONGEST_S:g}.")
    if output.suffix.lower() != ".zip":
        raise InputError(f"{output}: the bundle is a zip file. End its name in .zip.")
    refuse_overwriting(output, site_path, uri)
    open_for = partial(
        source_for,
        uri=uri,
        rate_hz=rate,
        centre_hz=centre,
        gain_db=gain,
        sample_format=sample_format,
    )
    with progress("Listening", seconds) as show:
        names = write_bundle(output, site_path, uri, open_for, seconds, show)
    logging.getLogger(__name__).info(
        "Wrote %s (%.1f MB): %s. The site file shows your floor plan, so look before you share it.",
        *(output, output.stat().st_size / 1e6, ", ".join(names)),
    )
