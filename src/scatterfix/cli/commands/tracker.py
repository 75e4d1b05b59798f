"""`scatterfix tracker`."""

from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    site: opt.Site,
    data_dir: opt.DataDir = None,
    map: opt.Map = None,
    fingerprints: opt.Fingerprints = None,
    lag: opt.Lag = 0.0,
    listen: opt.Listen = None,
    keys: opt.Keys = None,
    broker: opt.Broker = None,
    insecure: opt.Insecure = False,
    mode: opt.Mode = "live",
    antenna: opt.Antennas = None,
    worker: Annotated[int | None, typer.Option(hidden=True)] = None,  # its number under `serve`
) -> None:
    """Run the tracker stage alone. Stages find each other by --data-dir or --broker.

    Any number of trackers on one broker share its receivers.
    """
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.settings import BusSettings, TrackerSettings
        from scatterfix.service.stages.tracker.worker import run_tracker
        from scatterfix.service.supervision.locations import locate

        settings = TrackerSettings(map, fingerprints, lag, mode, tuple(antenna or ()))
        bus = BusSettings(keys, listen=listen, broker=broker, insecure=insecure)
        run_tracker(heartbeat, *locate(site, data_dir), settings, bus, worker)
