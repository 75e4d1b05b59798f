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
    extra_source: opt.ExtraSources = None,
    broker: opt.Broker = None,
    insecure: opt.Insecure = False,
) -> None:
    """Run the capture stage alone, and feed a running tracker.

    On the tracker's host, give the same --data-dir. Elsewhere, give --tracker and --keys, or
    --broker.
    """
    from scatterfix.service.supervision.heartbeat import Heartbeat

    with Heartbeat() as heartbeat:
        from scatterfix.service.stages.capture.process import run_capture
        from scatterfix.service.stages.settings import BusSettings, CaptureSettings, name_sources
        from scatterfix.service.supervision.locations import locate

        sources = name_sources([source, *(extra_source or ())])
        settings = CaptureSettings(rate, centre, gain, format, speed, loop)
        bus = BusSettings(keys, tracker=tracker, broker=broker, insecure=insecure)
        run_capture(heartbeat, *locate(site, data_dir), sources, settings, bus)
