"""`scatterfix demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    example: Annotated[
        str,
        typer.Argument(
            metavar="[EXAMPLE]", help="demo, building (three floors), corridor, hall or l-shape."
        ),
    ] = "demo",
    host: opt.Host = "127.0.0.1",
    port: opt.Port = 8000,
    receivers: Annotated[
        int, typer.Option(metavar="N", min=1, max=32, help="How many walk about.")
    ] = 1,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep history and your edits to the site here."),
    ] = None,
    robots: Annotated[
        int, typer.Option(metavar="N", min=0, max=32, help="How many drive about, with odometry.")
    ] = 1,
) -> None:
    """Serve a built-in site with a simulated walker and robot. Needs no hardware."""
    from tempfile import TemporaryDirectory

    from scatterfix.examples import example_path
    from scatterfix.service.serve import serve
    from scatterfix.service.stages.settings import (
        ApiSettings,
        BusSettings,
        CaptureSettings,
        TrackerSettings,
    )
    from scatterfix.service.supervision.locations import copy_example

    sources = ["sim", *(f"sim:?seed={100 + number}" for number in range(1, receivers))]
    sources += [
        f"robot{number + 1}=sim:?walk=robot&seed={200 + number}" for number in range(robots)
    ]
    example_path(example)  # refuses an unknown one
    with TemporaryDirectory(prefix="scatterfix-demo-") as temporary:
        folder = data_dir or Path(temporary)
        serve(
            copy_example(example, folder),
            folder,
            sources,
            CaptureSettings(),
            TrackerSettings(),
            ApiSettings(host, port),
            BusSettings(),
        )
