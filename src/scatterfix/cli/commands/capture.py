"""`scatterfix capture`."""

from scatterfix.cli import service_options as opt


def run(
    site: opt.Site,
    source: opt.Source = "sim",
    data_dir: opt.DataDir = None,
    tracker: opt.Tracker = None,
    keys: opt.Keys = None,
    speed: opt.Speed = 1.0,
    loop: opt.Loop = False,
    rate: opt.Rate = None,
    centre: opt.Centre = None,
    gain: opt.Gain = None,
    format: opt.Format = None,
) -> None:
    """Run one receiver's stage alone, and feed a running tracker.

    On the tracker's host, give the same --data-dir. Elsewhere, give --tracker and --keys.
    """
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.capture.reader import Capture
        from scatterfix.service.stages.links import Links
        from scatterfix.service.stages.settings import CaptureSettings, name_sources
        from scatterfix.service.supervision.locations import locate
        from scatterfix.site.watch import SiteWatch

        settings = CaptureSettings(rate, centre, gain, format, speed, loop)
        [(receiver, uri)] = name_sources([source]).items()
        site, data_dir = locate(site, data_dir)
        watch = SiteWatch(site, data_dir, heartbeat.is_first)
        Capture(
            heartbeat, watch, receiver, uri, settings, Links(heartbeat, data_dir, tracker, keys)
        ).run()
