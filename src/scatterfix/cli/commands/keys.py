"""`scatterfix keys`."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of all keys.", show_default=False)
    ],
    host: Annotated[
        str, typer.Argument(metavar="[HOST]", help="A name for the host that will capture.")
    ] = "remote",
    broker: Annotated[
        bool, typer.Option("--broker", help="Make TLS certificates for NATS. HOST is the receiver.")
    ] = False,
) -> None:
    """Make the keys that let a capture on another host join the tracker, or the broker."""
    from shlex import quote

    if broker:
        from scatterfix.service.bus.nats.certificates import make_certificates

        own, url = make_certificates(folder, host), "nats://THIS-HOST:4222"
        print(
            f"On this host, start the broker, or start it again:\n"
            f"  scatterfix broker --host 0.0.0.0 --keys {quote(str(folder))}\n"
            f"Copy the folder {folder / 'service'} to each host that tracks or serves, and there:\n"
            f"  scatterfix serve SITE --broker {url} --keys service\n"
            f"Copy the folder {own} to the receiver's host, and there:\n"
            f"  scatterfix capture SITE --source {host}=SOURCE --broker {url} --keys {host}"
        )
        return
    from scatterfix.service.bus.keys import make_keys

    own = make_keys(folder, host)
    print(
        f"On this host:\n"
        f"  scatterfix serve SITE --listen tcp://0.0.0.0:5556 --keys {quote(str(folder))}\n"
        f"Copy the site file and the folder {own} to the other host, and there:\n"
        f"  scatterfix capture SITE --source {host}=SOURCE --tracker tcp://THIS-HOST:5556 "
        f"--keys {host}"
    )
