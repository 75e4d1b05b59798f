"""`scatterfix calibrate`: recorded walks to a radio map."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options


def run(
    site_path: options.SitePath,
    walk_paths: Annotated[
        list[str],
        typer.Argument(metavar="WALK", help="Recordings or power logs.", show_default=False),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="MAP.json", help="Where to write the map."),
    ],
    truth: Annotated[
        list[Path] | None,
        typer.Option(
            "--truth",
            "--waypoints",
            metavar="FILE",
            help="A table of t, x and y: the whole path, or a few marked places. Repeat it in "
            "the order of the walks; walks left over have none.",
        ),
    ] = None,
    rate: options.Rate = None,
    centre: options.Centre = None,
    sample_format: options.SampleFormat = None,
    time_unit: options.TimeUnit = None,
    power_sign: options.PowerSign = None,
    columns: options.Columns = None,
) -> None:
    """Learn a radio map from recorded walks.

    `track` and `serve` load it with --map.
    """
    from scatterfix.cli.progress import followed, progress, reading
    from scatterfix.files.calibration_files import write_radio_map
    from scatterfix.output import atomic_output, refuse_overwriting
    from scatterfix.pipeline.layout import layout_of
    from scatterfix.pipeline.offline import RawFacts, open_walk
    from scatterfix.pipeline.offline.surveying import map_of, paired, surveyed
    from scatterfix.reports.calibrate import summary
    from scatterfix.site import load_site

    truth = truth or []
    raw = RawFacts(rate, centre, sample_format)
    facts = options.log_facts(time_unit, power_sign, columns)
    refuse_overwriting(output, site_path, *walk_paths, *truth)
    site = load_site(site_path)
    layout, walks = layout_of(site), []
    with atomic_output(output) as file:
        for name, truth_path in paired(walk_paths, truth):
            with reading(name):
                walk = open_walk(site, name, raw, facts)
            with followed(f"Reading {name}", walk.readings, walk.duration_s, output) as readings:
                survey = surveyed(layout, replace(walk, readings=readings), name, truth_path)
            walks.append((name, survey))
        with progress("Learning the map"):
            radio_map = map_of(layout, [survey for _, survey in walks])
        write_radio_map(file, radio_map)
    typer.echo(summary(layout, radio_map, walks), err=str(output) == "-")
