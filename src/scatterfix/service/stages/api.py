"""The API stage: hands the tracker's messages to the hub, and serves HTTP and the feed."""

import asyncio
from collections.abc import Iterable
from pathlib import Path

from scatterfix.service.api.app import make_app
from scatterfix.service.api.endpoint import Endpoint
from scatterfix.service.api.server import make_server
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.link import ApiLink
from scatterfix.service.integrations.attach import Attached, attach
from scatterfix.service.stages.settings import ApiSettings, BusSettings
from scatterfix.service.stages.transport import api_link, site_watch
from scatterfix.service.storage.lock import hold_lock
from scatterfix.service.supervision.heartbeat import Heartbeat

TICK_S = 0.1


def run_api(
    heartbeat: Heartbeat,
    site: Path,
    data_dir: Path,
    settings: ApiSettings,
    bus: BusSettings,
    expected: Iterable[str],
) -> None:
    watch = site_watch(site, data_dir, heartbeat.is_first, bus, shares=True)
    with (
        Endpoint(data_dir, settings.host, settings.port, settings.allow_host) as endpoint,
        hold_lock(data_dir, "api"),
    ):
        hub = Hub(watch, expected)
        hub.metrics.restarts.labels("api").inc(heartbeat.restarts)

        async def serve() -> None:
            days, mb, standby = settings.history_days, settings.history_mb, bool(bus.broker)
            with attach(hub, data_dir, days, mb, settings.mqtt, standby) as attached:
                link = api_link(data_dir, bus, hub, watch, attached)
                watch.remember()
                await _serve(heartbeat, hub, link, endpoint, attached, settings)

        # Windows's default loop cannot watch ZeroMQ's socket.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve())


async def _serve(
    heartbeat: Heartbeat,
    hub: Hub,
    link: ApiLink,
    endpoint: Endpoint,
    attached: Attached,
    settings: ApiSettings,
) -> None:
    hub.to_tracker, hub.broker_problem = link.send, link.problem
    server = make_server(make_app(hub, attached.routers, endpoint.token, settings.allow_host))
    if not heartbeat.supervised:
        endpoint.announce()
    reading = asyncio.create_task(link.run(hub.take))
    serving = asyncio.create_task(server.serve([endpoint.socket]))
    while not serving.done():
        server.should_exit |= reading.done() or not heartbeat.beat()
        hub.tick()
        lost, malformed = link.tally.take()
        hub.metrics.lost.labels("api").inc(lost)
        hub.metrics.malformed.labels("api").inc(malformed)
        await asyncio.wait([serving], timeout=TICK_S)
    await serving
    if reading.done():
        reading.result()  # it has failed
    while reading.cancel():  # a library that is connecting can swallow a cancellation
        await asyncio.wait([reading], timeout=5 * TICK_S)
