"""`scatterfix api`."""

from typing import Annotated

import typer

from scatterfix.cli import service_options as opt


def run(
    site: opt.Site,
    data_dir: opt.DataDir = None,
    host: opt.Host = "127.0.0.1",
    port: opt.Port = 8000,
    allow_host: opt.AllowHost = None,
    history_days: opt.HistoryDays = 30.0,
    history_mb: opt.HistoryMb = 1024.0,
    mqtt: opt.Mqtt = None,
    keys: opt.Keys = None,
    broker: opt.Broker = None,
    insecure: opt.Insecure = False,
    expect: Annotated[list[str] | None, typer.Option(hidden=True)] = None,  # `serve`'s receivers
) -> None:
    """Run the API stage alone. Stages find each other by --data-dir or --broker."""
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.api import run_api
        from scatterfix.service.stages.settings import ApiSettings, BusSettings
        from scatterfix.service.supervision.locations import locate

        settings = ApiSettings(host, port, tuple(allow_host or ()), history_days, history_mb, mqtt)
        bus = BusSettings(keys, broker=broker, insecure=insecure)
        run_api(heartbeat, *locate(site, data_dir), settings, bus, expect or ())
