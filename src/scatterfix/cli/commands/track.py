"""`scatterfix track`: a recording or a power log to positions."""

import json
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options


def run(
    site_path: options.SitePath,
    walk_path: Annotated[
        str,
        typer.Argument(metavar="INPUT", help="A recording, or a log with t, anchor and power_db."),
    ],
    output: options.CsvOutput = Path("-"),
    mode: Annotated[
        str,
        typer.Option(
            "--mode",
            metavar="MODE",
            help="live: what `serve` would publish. smoothed: the best that the whole input "
            "allows. paper: Algorithm 1 as published. centroid: the paper's baseline.",
        ),
    ] = "live",
    radio_map: options.RadioMapPath = None,
    fingerprints: options.FingerprintsPath = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start warm, from a saved calibration.")
    ] = None,
    save_calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save what the walk teaches the tracker.")
    ] = None,
    rate: options.Rate = None,
    centre: options.Centre = None,
    sample_format: options.SampleFormat = None,
) -> None:
    """Turn a recording or a power log into a track.

    Writes t, x, y, radius_95_m, status, speed_m_s and heading_deg. x and y are empty unless the
    status is `tracking`.
    """
    from scatterfix.cli.progress import followed, reading
    from scatterfix.errors import InputError
    from scatterfix.files.tracks import write_track
    from scatterfix.output import atomic_output, refuse_overwriting
    from scatterfix.pipeline.file_tracker import FileTracker
    from scatterfix.pipeline.offline import RawFacts, open_walk
    from scatterfix.site import load_site

    inputs = site_path, walk_path, radio_map, fingerprints
    refuse_overwriting(output, *inputs, calibration, save_calibration)
    refuse_overwriting(save_calibration, *inputs)  # it may bring --calibration's file up to date
    if str(output) == str(save_calibration) == "-":
        raise InputError("the track and the calibration cannot share standard output. Add -o FILE.")
    site = load_site(site_path)
    tracker = FileTracker(
        site,
        mode,
        radio_map=radio_map,
        fingerprints=fingerprints,
        calibration=calibration,
        learn=save_calibration is not None,
    )
    # Both outputs are opened first, so that a wrong name shows before the work and not after it.
    with ExitStack() as stack:
        file = stack.enter_context(atomic_output(output))
        saved = stack.enter_context(atomic_output(save_calibration)) if save_calibration else None
        with reading(walk_path):
            walk = open_walk(site, walk_path, RawFacts(rate, centre, sample_format))
        with followed("Tracking", walk.readings, walk.duration_s, output) as readings:
            write_track(file, tracker.fixes(replace(walk, readings=readings)), walk.start_time)
        if saved:
            print(json.dumps(tracker.learnt().to_dict(), indent=2), file=saved)
