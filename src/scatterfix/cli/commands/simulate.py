"""`scatterfix simulate`: a site to a recording of a walk, with its truth."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from scatterfix.cli import options


def run(
    site_path: options.SitePath,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="BASE",
            help="Writes BASE.sigmf-meta, BASE.sigmf-data and BASE.truth.csv, "
            "and for a robot BASE.odometry.csv.",
        ),
    ],
    seconds: Annotated[float, Option(metavar="N", help="How long.")] = 60.0,
    seed: Annotated[int, Option(metavar="N", help="Picks the walk and the noise.")] = 0,
    world: Annotated[int, Option(metavar="N", help="Picks the building and the tags.")] = 1,
    walk: Annotated[
        str,
        Option(
            metavar="KIND",
            help="normal, slow, fast, pausing, still, robot, or a table of t, x, y and any floor.",
        ),
    ] = "normal",
    room: Annotated[
        str,
        Option(
            metavar="KIND", help="empty, lived-in (people, weaker tags) or metal (mostly echoes)."
        ),
    ] = "empty",
    bearer: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="What carries the antenna: mast, person or robot. "
            "[default: a robot on its own walk, a person in a lived-in room, or else a mast]",
        ),
    ] = None,
    receiver: Annotated[str, Option(metavar="KIND", help="ideal, good or rough.")] = "good",
    faults: Annotated[
        list[str] | None,
        Option(
            "--fault",
            metavar="KIND[:ANCHOR][@START[-END]][=SIZE]",
            help="dead, blocked, moved, gain, power or carried, as in dead:A2@30. Repeats.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=NUMBER",
            help="One property of the building, the bearer or the receiver, as in bits=8. Repeats.",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        Option(parser=options.hertz, metavar="HZ", help="Samples a second. [default: a low rate]"),
    ] = None,
    sample_format: Annotated[
        str, Option("--format", metavar="TYPE", help="cf32, cs16, cs8 or cu8.")
    ] = "cf32",
    force: Annotated[
        bool, Option("--force", help="Replace a recording even if it is not simulated.")
    ] = False,
) -> None:
    """Simulate a walk through a site, and save its IQ and its true path.

    The same arguments give the same files.
    """
    from scatterfix.cli.progress import progress
    from scatterfix.files.simulated import write_simulation
    from scatterfix.hw.recordings.sigmf_reader import base_of
    from scatterfix.output import refuse_overwriting
    from scatterfix.pipeline.simulated_source import walk_named
    from scatterfix.pipeline.simulation import Scenario, number, simulation_for
    from scatterfix.site import load_site

    site, base = load_site(site_path), base_of(output)
    route = walk_named(walk, site)
    for table in "truth", "odometry":
        refuse_overwriting(f"{base}.{table}.csv", None if isinstance(route, str) else walk)
    pairs = (setting.partition("=") for setting in settings or ())
    scenario = Scenario(
        seed=seed,
        world=world,
        walk=route,
        receiver=receiver,
        rate_hz=rate,
        faults=faults or (),
        settings={name: number(name, value) for name, _, value in pairs},
        room=room,
        bearer=bearer,
    )
    simulation = simulation_for(site, scenario)
    with progress("Simulating", seconds) as show:
        write_simulation(
            base,
            simulation,
            seconds,
            floor_names=[floor.name or "" for floor in site.floors],
            sample_format=sample_format,
            overwrite=force,
            show=show,
        )
    odometry = f"the odometry to {base}.odometry.csv, " if simulation.wheels else ""
    typer.echo(
        f"Wrote {seconds:g} s at {simulation.rate_hz / 1e3:g} kS/s to {base}.sigmf-meta, "
        f"{odometry}and the true path to {base}.truth.csv.",
        err=True,
    )
