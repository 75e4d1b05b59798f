"""`scatterfix demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    host: opt.Host = "127.0.0.1",
    port: opt.Port = 8000,
    receivers: Annotated[
        int, typer.Option(metavar="N", min=1, max=32, help="How many walk about.")
    ] = 1,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep history and your edits to the site here."),
    ] = None,
) -> None:
    """Serve a built-in site with a simulated walk. Needs no hardware."""
    from tempfile import TemporaryDirectory

    from scatterfix.service.serve import serve
    from scatterfix.service.stages.settings import (
        ApiSettings,
        BusSettings,
        CaptureSettings,
        TrackerSettings,
    )
    from scatterfix.service.supervision.locations import DEMO

    sources = ["sim", *(f"sim:?seed={100 + number}" for number in range(1, receivers))]
    with TemporaryDirectory(prefix="scatterfix-demo-") as temporary:
        folder = data_dir or Path(temporary)
        serve(
            DEMO,
            folder,
            sources,
            CaptureSettings(),
            TrackerSettings(),
            ApiSettings(host, port),
            BusSettings(),
        )
