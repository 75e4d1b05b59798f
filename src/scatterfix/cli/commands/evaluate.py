"""`scatterfix evaluate`: tracks against the truth."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

_FIGURES = ("rows", "median_m", "p90_m", "coverage", "no_position")


def run(
    tracks: Annotated[list[Path], typer.Argument(metavar="TRACK...", help="One or more tracks.")],
    truth: Annotated[Path, typer.Argument(metavar="TRUTH", help="A table with t, x and y.")],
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
        Path | None, typer.Option("--site", metavar="SITE", help="Draw this floor plan too.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Score tracks against where the receiver really was.

    Prints each track's median and 90th-percentile error, how often its 95% radius held the truth,
    and the share of its rows with no position.
    """
    from scatterfix.cli.progress import reading
    from scatterfix.files.tracks import read_track
    from scatterfix.files.truth import read_truth
    from scatterfix.output import refuse_overwriting
    from scatterfix.reports.evaluate import score, score_table
    from scatterfix.text import one_line

    refuse_overwriting(output, *tracks, truth, site_path)
    with reading(truth, *tracks):
        truth_t, truth_xy = read_truth(truth)
        scores = [score(read_track(path), truth_t, truth_xy, from_s, str(path)) for path in tracks]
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
