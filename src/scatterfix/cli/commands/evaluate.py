"""`scatterfix evaluate`: tracks against the truth."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options

_FIGURES = (
    "rows",
    "median_m",
    "p90_m",
    "coverage",
    "no_position",
    "rmse_m",
    "wrong_floor",
    "yaw_median_deg",
    "yaw_p90_deg",
    "ellipse_coverage",
)


def run(
    tracks: Annotated[
        list[Path], typer.Argument(metavar="TRACK", help="Tables, TUM files or bags.")
    ],
    truth: Annotated[
        Path, typer.Argument(metavar="TRUTH", help="A table of t, x and y, TUM or a bag.")
    ],
    from_s: Annotated[
        float | None,
        typer.Option("--from", metavar="SECONDS", help="Score only the rows from this t on."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FIGURE",
            help="Draw the paths and the errors, as .png, .svg or .pdf.",
        ),
    ] = None,
    site_path: Annotated[
        Path | None,
        typer.Option(
            "--site", metavar="SITE", help="Draw this floor plan too.", callback=options.site_at
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    truth_topic: Annotated[
        str | None, typer.Option(metavar="TOPIC", help="Which, if the truth's bag has several.")
    ] = None,
    tum: Annotated[
        Path | None,
        typer.Option(
            metavar="BASE",
            help="Write one track's scored rows to BASE.tum, and the truth at their times to "
            "BASE.truth.tum, as evo reads them.",
        ),
    ] = None,
) -> None:
    """Score tracks against where the receiver really was.

    Prints each track's median and 90th-percentile error, how often its 95% radius held the truth,
    and the share of its rows with no position. Where both have them, it also scores the floor and
    the yaw.
    """
    from scatterfix.cli.progress import reading
    from scatterfix.errors import InputError
    from scatterfix.files.tracks import read_track
    from scatterfix.files.truth import load_truth
    from scatterfix.output import refuse_overwriting
    from scatterfix.reports.evaluate import score, score_table, write_scored_rows
    from scatterfix.text import one_line

    if tum and len(tracks) > 1:
        raise InputError("--tum writes one track. Give one at a time.")
    base = str(tum).removesuffix(".tum")
    tum_paths = [Path(base + ending) for ending in (".tum", ".truth.tum") if tum]
    for written in output, *tum_paths:
        refuse_overwriting(written, *tracks, truth, site_path)
    with reading(truth, *tracks):
        true_poses = load_truth(truth, truth_topic)
        scores = [score(read_track(path), true_poses, from_s, str(path)) for path in tracks]
    if tum:
        write_scored_rows(scores[0], *tum_paths)
    are_distinct = len({path.name for path in tracks}) == len(tracks)
    names = [one_line(path.name if are_distinct else str(path)) for path in tracks]
    if output:
        from scatterfix.reports.evaluate_figure import evaluation_figure
        from scatterfix.reports.figures import save_figure
        from scatterfix.site import load_site

        site = load_site(site_path) if site_path else None
        save_figure(output, lambda: evaluation_figure(names, scores, site))
    if not as_json:
        print(score_table(names, scores))
        return
    for path, each in zip(tracks, scores, strict=True):
        figures = {name: getattr(each, name) for name in _FIGURES}
        known = {name: None if math.isnan(x) else round(x, 4) for name, x in figures.items()}
        print(json.dumps({"track": str(path), **known}))
