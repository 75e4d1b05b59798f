"""Joins history, zones, latitude and longitude, and MQTT to the hub."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from prometheus_client import Counter

from scatterfix.service.api.editor import routes as editor
from scatterfix.service.api.messages import Position
from scatterfix.service.api.routes import history_routes, omlox
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.integrations.mqtt import MqttBridge
from scatterfix.service.integrations.mqtt_url import parse_mqtt_url
from scatterfix.service.api.state.zones import ZoneWatch
from scatterfix.service.storage.history import History, UnavailableError
from scatterfix.site.geo import georeference


@contextmanager
def attach(
    hub: Hub, data_dir: Path, history_days: float, history_mb: float, mqtt: str | None
) -> Iterator[list[APIRouter]]:
    """Gives the routes that go with them."""
    with ExitStack() as stack:
        history = stack.enter_context(History(data_dir, history_days, history_mb))
        _record(hub, history)
        if mqtt:
            _forward(hub, stack.enter_context(MqttBridge(parse_mqtt_url(mqtt), hub.site)))
        _place(hub, ZoneWatch(hub.site.zones, _entered(history)))
        yield [history_routes.router(hub, history), omlox.router(hub), editor.router(hub, data_dir)]


def _record(hub: Hub, history: History) -> None:
    lost = Counter(
        "scatterfix_history_lost",
        "Fixes and events that were not saved",
        registry=hub.metrics.registry,
    )

    def add(message: Any) -> None:
        if not history.add(message.model_dump(mode="json")):
            lost.inc()

    if history.enabled:
        hub.subscribe("position", add, late=True)
        hub.subscribe("zone", add)
        hub.watch("history", lambda: history.problem)


def _forward(hub: Hub, bridge: MqttBridge) -> None:
    hub.subscribe("position", bridge.add_position)
    hub.subscribe("zone", bridge.add_event)
    hub.subscribe("site", lambda _: setattr(bridge, "site", hub.site))
    hub.watch("mqtt", lambda: bridge.problem)


def _place(hub: Hub, zones: ZoneWatch) -> None:
    def enrich(fix: Position) -> Position:
        if fix.x is None or fix.y is None:
            return fix
        extras: dict[str, Any] = {"zones": zones.inside(fix.receiver)}
        if earth := georeference(hub.site):
            extras["latitude"], extras["longitude"] = earth.to_wgs84(fix.x, fix.y)
        return fix.model_copy(update=extras)

    def announce(fix: Position) -> None:
        for event in zones.update(fix):
            hub.publish(event)

    hub.enrich = enrich
    hub.subscribe("position", announce, late=True)
    hub.subscribe("site", lambda _: zones.set_zones(hub.site.zones))


def _entered(history: History) -> list[tuple[str, str]]:
    """So that a restart makes no second `enter`, and loses no `leave`."""
    if history.enabled:
        with suppress(UnavailableError), history.read() as reader:
            return reader.entered()
    return []
