"""`scatterfix keys`."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The tracker's key folder.", show_default=False)
    ],
    host: Annotated[
        str, typer.Argument(metavar="[HOST]", help="A name for the host that will capture.")
    ] = "remote",
) -> None:
    """Make the keys that let a capture on another host join the tracker."""
    from shlex import quote

    from scatterfix.service.bus.keys import make_keys

    own = make_keys(folder, host)
    print(
        f"On this host:\n"
        f"  scatterfix serve SITE --listen tcp://0.0.0.0:5556 --keys {quote(str(folder))}\n"
        f"Copy the site file and the folder {own} to the other host, and there:\n"
        f"  scatterfix capture SITE --source {host}=SOURCE --tracker tcp://THIS-HOST:5556 "
        f"--keys {host}"
    )
