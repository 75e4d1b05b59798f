"""The API stage: hands the tracker's messages to the hub, and serves HTTP and the feed."""

import asyncio
from collections.abc import Iterable
from pathlib import Path

import zmq

from scatterfix.service.api.app import make_app
from scatterfix.service.api.endpoint import Endpoint
from scatterfix.service.api.server import make_server
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.sockets import Inbox, local_address
from scatterfix.service.integrations.attach import attach
from scatterfix.service.stages.settings import ApiSettings
from scatterfix.service.storage.lock import hold_lock
from scatterfix.service.supervision.heartbeat import Heartbeat
from scatterfix.site.watch import SiteWatch

TICK_S = 0.1
MESSAGES_A_TURN = 50  # then requests get theirs


def run_api(
    heartbeat: Heartbeat, site: Path, data_dir: Path, settings: ApiSettings, expected: Iterable[str]
) -> None:
    watch = SiteWatch(site, data_dir, heartbeat.is_first)
    with (
        Endpoint(data_dir, settings.host, settings.port, settings.allow_host) as endpoint,
        hold_lock(data_dir, "api"),
    ):
        address = local_address(data_dir, "api")
        watch.remember()
        hub = Hub(watch, expected)
        hub.metrics.restarts.labels("api").inc(heartbeat.restarts)
        # Windows's default loop cannot watch ZeroMQ's socket.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_serve(heartbeat, hub, endpoint, data_dir, settings, address))


async def _serve(
    heartbeat: Heartbeat,
    hub: Hub,
    endpoint: Endpoint,
    data_dir: Path,
    settings: ApiSettings,
    address: str,
) -> None:
    with attach(
        hub, data_dir, settings.history_days, settings.history_mb, settings.mqtt
    ) as attached:
        server = make_server(make_app(hub, attached.routers, endpoint.token, settings.allow_host))
        reader = _Reader(hub, address)
        if not heartbeat.supervised:
            endpoint.announce()
        serving = asyncio.create_task(server.serve([endpoint.socket]))
        while not serving.done():
            server.should_exit |= not heartbeat.beat()
            reader.read()
            hub.tick()
            await asyncio.wait([serving], timeout=TICK_S)
        await serving


class _Reader:
    def __init__(self, hub: Hub, address: str) -> None:
        self._hub, self._inbox = hub, Inbox("api")
        self._inbox.listen(address)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(int(self._inbox.sockets[0].get(zmq.FD)), self.read)
        self._more: asyncio.Handle | None = None

    def read(self) -> None:
        """ZeroMQ signals only the first of several messages, so read until there are none."""
        inbox, metrics = self._inbox, self._hub.metrics
        if self._more:
            self._more.cancel()
        for _ in range(MESSAGES_A_TURN):
            if (messages := inbox.receive(0)) is None:
                break
            for message in messages:
                self._hub.take(message)
        else:
            self._more = self._loop.call_soon(self.read)
        if inbox.lost or inbox.malformed:
            metrics.lost.labels("api").inc(inbox.lost)
            metrics.malformed.labels("api").inc(inbox.malformed)
            inbox.lost = inbox.malformed = 0
