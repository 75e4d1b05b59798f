"""`scatterfix scan`: is the set-up working?"""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options

LONGEST_S = 600.0


def run(
    site_path: options.SitePath,
    uri: Annotated[
        str,
        typer.Option("--source", metavar="SOURCE", help="A radio's URI, a recording, sim, or -."),
    ],
    seconds: Annotated[float, typer.Option(metavar="N", help="How long to listen.")] = 3.0,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FIGURE", help="Draw the spectrum, as .png, .svg or .pdf."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a report.")] = False,
    rate: options.Rate = None,
    centre: options.Centre = None,
    gain: options.Gain = None,
    sample_format: options.SampleFormat = None,
) -> None:
    """Check that the carrier and the anchors are heard.

    Prints each carrier's offset and level, the gain to use, each anchor's real shift and SNR,
    carriers and tags that the site does not list, the spectrum, and what to do about any fault.
    """
    from contextlib import closing

    from scatterfix.cli.progress import progress
    from scatterfix.errors import InputError
    from scatterfix.output import refuse_overwriting
    from scatterfix.pipeline.scan import scan
    from scatterfix.pipeline.sources import source_for
    from scatterfix.reports.scan_text import scan_json, scan_text
    from scatterfix.site import load_site

    if not 0 < seconds <= LONGEST_S:
        raise InputError(f"--seconds {seconds:g}: give a time above 0 and up to {LONGEST_S:g}.")
    refuse_overwriting(output, site_path, uri)
    if output:
        from scatterfix.reports.figures import figure_format, save_figure
        from scatterfix.reports.scan_figure import scan_figure

        figure_format(output)
    site = load_site(site_path)
    source = source_for(
        site, uri, rate_hz=rate, centre_hz=centre, gain_db=gain, sample_format=sample_format
    )
    with closing(source), progress("Listening", seconds) as show:
        result = scan(site, source, seconds, show=show, uri=uri)
    print(scan_json(result) if as_json else scan_text(result))
    if output:
        save_figure(output, lambda: scan_figure(result))
