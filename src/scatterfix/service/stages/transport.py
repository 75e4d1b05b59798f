"""Opens each stage's link on the transport that the settings choose. Only this knows of both.

Each transport is imported when it is chosen, since NATS is an extra.
"""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from scatterfix.service.bus.link import ApiLink, CaptureLink, TrackerLink
from scatterfix.service.bus.names import worker_name
from scatterfix.service.stages.settings import BusSettings
from scatterfix.service.stages.shared_site import BrokerSite, SharedSiteFile
from scatterfix.site.watch import SiteWatch

if TYPE_CHECKING:
    from scatterfix.service.api.state.hub import Hub
    from scatterfix.service.integrations.attach import Attached
    from scatterfix.service.storage.calibration_store import Records


def site_watch(
    path: Path, data_dir: Path, strict: bool, bus: BusSettings, shares: bool = False
) -> SiteWatch:
    """A stage that `shares` its file puts each edit of it on the broker."""
    if not bus.broker_address():
        return SiteWatch(path, data_dir, strict)
    return (SharedSiteFile if shares else BrokerSite)(path, data_dir, strict)


@contextmanager
def capture_links(
    receivers: list[str], data_dir: Path, bus: BusSettings, site: SiteWatch, supervised: bool
) -> Iterator[Mapping[str, CaptureLink]]:
    if address := bus.broker_address():
        from scatterfix.service.bus.nats.capture_link import nats_capture_links

        assert isinstance(site, BrokerSite)
        with nats_capture_links(address, receivers, site) as links:
            yield links
        return
    from scatterfix.service.bus.zeromq_capture_link import ZeromqCaptureLink

    yield {
        name: ZeromqCaptureLink(data_dir, bus.tracker, bus.keys, hint=not (supervised or number))
        for number, name in enumerate(receivers)
    }


@contextmanager
def tracker_link(
    data_dir: Path, bus: BusSettings, number: int | None, site: SiteWatch
) -> Iterator[tuple[TrackerLink, "Records"]]:
    """The link, and the place where calibration is kept."""
    if address := bus.broker_address():
        from scatterfix.service.bus.nats.tracker_link import NatsTrackerLink

        assert isinstance(site, BrokerSite)
        with closing(NatsTrackerLink(address, site)) as link:
            yield link, link
        return
    from scatterfix.service.bus.zeromq_links import ZeromqTrackerLink, tracker_inbox
    from scatterfix.service.storage.calibration_store import FolderRecords
    from scatterfix.service.storage.lock import hold_lock

    with (
        hold_lock(data_dir, worker_name(number)),
        tracker_inbox(bus.listen, bus.keys) as inbox,
        closing(FolderRecords(data_dir)) as records,
    ):
        yield ZeromqTrackerLink(inbox, data_dir, number), records


def api_link(
    data_dir: Path, bus: BusSettings, hub: "Hub", site: SiteWatch, attached: "Attached"
) -> ApiLink:
    if address := bus.broker_address():
        from scatterfix.service.bus.nats.api_link import NatsApiLink

        assert isinstance(site, SharedSiteFile)
        lead_mqtt = attached.mqtt.set_active if attached.mqtt else None
        return NatsApiLink(address, site, attached.history, hub.preview, lead_mqtt)
    from scatterfix.service.bus.zeromq_links import ZeromqApiLink

    return ZeromqApiLink(data_dir)
