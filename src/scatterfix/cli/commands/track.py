"""`scatterfix track`: a recording or a power log to positions."""

import json
from contextlib import ExitStack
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
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.csv",
            help="Where to write; - is standard output. A name in .bag (ROS 1), .mcap or .db3 "
            "(ROS 2) or .tum gets poses in that format.",
        ),
    ] = Path("-"),
    mode: Annotated[
        str,
        typer.Option(
            "--mode",
            metavar="MODE",
            help="live: what `serve` would publish. smoothed: the best that the whole input "
            "allows. viterbi: the likeliest path over a sliding window, from powers alone. "
            "paper: Algorithm 1 as published. centroid: the paper's baseline.",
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
    odometry: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The robot's own poses: a table of t, x, y and yaw_deg, or a bag."
        ),
    ] = None,
    odometry_topic: Annotated[
        str | None, typer.Option(metavar="TOPIC", help="Which, if the bag has several.")
    ] = None,
    odometry_start: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The input's t at the first pose, if clocks differ."),
    ] = None,
    antenna: Annotated[
        str | None,
        typer.Option(metavar="FORWARD,LEFT", help="Metres from the robot's origin to its antenna."),
    ] = None,
    rate: options.Rate = None,
    centre: options.Centre = None,
    sample_format: options.SampleFormat = None,
    time_unit: options.TimeUnit = None,
    power_sign: options.PowerSign = None,
    columns: options.Columns = None,
) -> None:
    """Turn a recording or a power log into a track.

    Writes t, x, y, radius_95_m, status, speed_m_s, heading_deg, floor, yaw_deg and the covariance.
    x and y are empty unless the status is `tracking`.
    """
    from scatterfix.cli.progress import progress, reading
    from scatterfix.errors import InputError
    from scatterfix.files.pose_writer import holds_poses, write_poses
    from scatterfix.files.tracks import track_of, write_track
    from scatterfix.output import atomic_output, refuse_overwriting
    from scatterfix.pipeline.offline import RawFacts, open_walk
    from scatterfix.pipeline.offline.file_tracker import FileTracker, Robot
    from scatterfix.site import load_site

    inputs = site_path, walk_path, radio_map, fingerprints, odometry
    refuse_overwriting(output, *inputs, calibration, save_calibration)
    refuse_overwriting(save_calibration, *inputs)  # it may bring --calibration's file up to date
    if str(output) == str(save_calibration) == "-":
        raise InputError("the track and the calibration cannot share standard output. Add -o FILE.")
    facts = options.log_facts(time_unit, power_sign, columns)
    site = load_site(site_path)
    tracker = FileTracker(
        site,
        mode,
        radio_map=radio_map,
        fingerprints=fingerprints,
        calibration=calibration,
        robot=Robot(odometry, odometry_topic, odometry_start, options.antenna_m(antenna)),
        learn=save_calibration is not None,
    )
    # Both outputs are opened first, so that a wrong name shows before the work and not after it.
    with ExitStack() as stack:
        file = stack.enter_context(atomic_output(output, binary=holds_poses(output)))
        saved = stack.enter_context(atomic_output(save_calibration)) if save_calibration else None
        with reading(walk_path):
            walk = open_walk(site, walk_path, RawFacts(rate, centre, sample_format), facts)
        with progress("Tracking", 1 if walk.duration_s else None, output) as show:
            fixes = tracker.fixes(walk, show)
            if holds_poses(output):
                write_poses(file, output, track_of(fixes, walk.start_time))
            else:
                write_track(file, fixes, walk.start_time, with_pose=odometry is not None)
        if saved:
            print(json.dumps(tracker.learnt().to_dict(), indent=2), file=saved)
