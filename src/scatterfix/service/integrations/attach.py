"""Joins history, MQTT and the routes that need them to the hub."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fastapi import APIRouter

from scatterfix.service.api.editor import routes as editor
from scatterfix.service.api.messages import SiteChanged
from scatterfix.service.api.routes import history_routes
from scatterfix.service.api.state.hub import Hub, Update
from scatterfix.service.api.state.zones import FIXES_TO_CHANGE
from scatterfix.service.storage.history import History, UnavailableError
from scatterfix.service.storage.history_reader import Span

if TYPE_CHECKING:
    from scatterfix.service.integrations.mqtt import MqttBridge


class Attached(NamedTuple):
    routers: list[APIRouter]
    history: History
    mqtt: "MqttBridge | None"


@contextmanager
def attach(
    hub: Hub,
    data_dir: Path,
    history_days: float,
    history_mb: float,
    mqtt: str | None,
    standby: bool = False,
) -> Iterator[Attached]:
    """With `standby`, nothing goes to MQTT until the bridge is made active."""
    with ExitStack() as stack:
        history = stack.enter_context(History(data_dir, history_days, history_mb))
        if history.enabled:
            _resume_zones(hub, history)
            _record(hub, history)
        bridge = stack.enter_context(_bridge(hub, mqtt, standby)) if mqtt else None
        routers = [history_routes.router(hub, history), editor.router(hub, data_dir)]
        yield Attached(routers, history, bridge)


def _resume_zones(hub: Hub, history: History) -> None:
    """So that a restart makes no second `enter`, and loses no `leave`."""
    with suppress(UnavailableError), history.read() as reader:
        for extent in reader.extents():
            for origin in (None, *extent["origins"]):
                span = Span(extent["receiver"], origin=origin)
                latest = reader.latest_places(span, FIXES_TO_CHANGE - 1)
                hub.zones.resume(span.receiver, origin, reader.entered(span), latest)


def _record(hub: Hub, history: History) -> None:
    def add(update: Update) -> None:
        rows = [vars(update.position), *map(vars, update.events)]
        if not history.add(*rows, sequence=update.sequence):
            hub.metrics.history_lost.inc(len(rows))

    hub.subscribe(Update, add)
    hub.watch("history", lambda: history.problem)


def _bridge(hub: Hub, url: str, standby: bool) -> "MqttBridge":
    from scatterfix.service.integrations.mqtt import MqttBridge
    from scatterfix.service.integrations.mqtt_url import parse_mqtt_url

    bridge = MqttBridge(parse_mqtt_url(url), hub.site, is_active=not standby)
    hub.subscribe(Update, bridge.add)
    hub.subscribe(SiteChanged, lambda _: setattr(bridge, "site", hub.site))
    hub.watch("mqtt", lambda: bridge.problem)
    return bridge
