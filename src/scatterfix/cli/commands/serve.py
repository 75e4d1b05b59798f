"""`scatterfix serve`."""

from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    site: opt.Site,
    source: opt.Sources = None,
    host: opt.Host = "127.0.0.1",
    port: opt.Port = 8000,
    data_dir: opt.DataDir = None,
    new: Annotated[
        bool, typer.Option("--new", help="Start SITE, if it is missing, to draw it on the map.")
    ] = False,
    speed: opt.Speed = 1.0,
    loop: opt.Loop = False,
    rate: opt.Rate = None,
    centre: opt.Centre = None,
    gain: opt.Gain = None,
    format: opt.Format = None,
    map: opt.Map = None,
    fingerprints: opt.Fingerprints = None,
    lag: opt.Lag = 0.0,
    listen: opt.Listen = None,
    keys: opt.Keys = None,
    allow_host: opt.AllowHost = None,
    history_days: opt.HistoryDays = 30.0,
    history_mb: opt.HistoryMb = 1024.0,
    mqtt: opt.Mqtt = None,
    broker: opt.Broker = None,
    insecure: opt.Insecure = False,
    workers: opt.Workers = None,
    mode: opt.Mode = "live",
    antenna: opt.Antennas = None,
) -> None:
    """Track receivers live, and serve the map, REST and the feed.

    Each option can also be set in the environment: --data-dir as SCATTERFIX_DATA_DIR.
    """
    from scatterfix.service.serve import serve
    from scatterfix.service.stages import settings
    from scatterfix.service.supervision import locations

    if new and not locations.is_example(site):
        locations.start_site(site)
    serve(
        site,
        data_dir,
        source or [],
        settings.CaptureSettings(rate, centre, gain, format, speed, loop),
        settings.TrackerSettings(map, fingerprints, lag, mode, tuple(antenna or ())),
        settings.ApiSettings(host, port, tuple(allow_host or ()), history_days, history_mb, mqtt),
        settings.BusSettings(keys, listen=listen, broker=broker, insecure=insecure),
        workers,
    )
