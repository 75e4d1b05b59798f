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
    expect: Annotated[list[str] | None, typer.Option(hidden=True)] = None,  # `serve`'s receivers
) -> None:
    """Run the API stage alone. Stages find each other by --data-dir."""
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.api import run_api
        from scatterfix.service.stages.settings import ApiSettings
        from scatterfix.service.supervision.locations import locate

        settings = ApiSettings(host, port, tuple(allow_host or ()), history_days, history_mb, mqtt)
        run_api(heartbeat, *locate(site, data_dir), settings, expect or ())
