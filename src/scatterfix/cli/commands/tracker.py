"""`scatterfix tracker`."""

from scatterfix.cli import service_options as opt


def run(
    site: opt.Site,
    data_dir: opt.DataDir = None,
    map: opt.Map = None,
    fingerprints: opt.Fingerprints = None,
    lag: opt.Lag = 0.0,
    listen: opt.Listen = None,
    keys: opt.Keys = None,
) -> None:
    """Run the tracker stage alone. Stages find each other by --data-dir."""
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.settings import TrackerSettings
        from scatterfix.service.stages.tracker.worker import run_tracker
        from scatterfix.service.supervision.locations import locate

        settings = TrackerSettings(map, fingerprints, lag, listen, keys)
        run_tracker(heartbeat, *locate(site, data_dir), settings)
