"""`scatterfix broker`."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    flags: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- FLAG...]", help="More flags for nats-server."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Off loopback it needs --keys.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="Where to listen.")
    ] = 4222,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="For fixes, calibration and the site. By default under ~/.local/state/scatterfix.",
        ),
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT,...", help="All servers of a cluster, this one included."),
    ] = None,
    keys: opt.Keys = None,
    insecure: opt.Insecure = False,
) -> None:
    """Run a NATS server with JetStream, for stages that are given --broker."""
    from scatterfix.service.bus.nats.server import run_broker
    from scatterfix.service.supervision.locations import state_dir

    folder = data_dir or state_dir(f"broker-{port}")
    run_broker(host, port, folder, keys, insecure, cluster, flags or [])
