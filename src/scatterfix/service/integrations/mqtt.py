"""Sends the feed to an MQTT broker, from a thread of its own."""

import json
import threading
import time
from collections import deque
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from scatterfix.service.api.messages import Position, ZoneEvent
from scatterfix.service.integrations import home_assistant
from scatterfix.service.integrations.mqtt_url import MqttSettings
from scatterfix.service.integrations.throttle import Throttle
from scatterfix.site.model import Site

_POLL_S = 0.05
_RETRY_S = 1.0
_KEEPALIVE_S = 5  # a broker sends the last will after one and a half of these in silence
_GOODBYE_S = 1.0
_SUBSCRIBING_S = 2.0  # Home Assistant subscribes to an entity's state only once it is announced
_FORGET_AFTER_S = 3600.0  # a receiver that has gone is no longer repeated
_MOST_WAITING = 1000  # zone events while the broker is away; the oldest give way


class MqttBridge:
    """Nothing here blocks the caller. `site` may be replaced at any time."""

    def __init__(self, settings: MqttSettings, site: Site) -> None:
        self.site = site
        self.problem: str | None = None
        self._settings = settings
        self._availability = f"{settings.prefix}/availability"
        self._lock = threading.Lock()  # guards the throttles
        self._throttles: dict[str, Throttle] = {}
        self._events: deque[ZoneEvent] = deque(maxlen=_MOST_WAITING)
        self._announced: dict[str, Site] = {}  # what Home Assistant was last told, by receiver
        self._entities: dict[str, set[str]] = {}  # their discovery topics
        self._refusal: str | None = None
        self._client = self._make_client()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(_GOODBYE_S)  # if the broker is too slow, the last will speaks for us

    def add_position(self, position: Position) -> None:
        with self._lock:
            fresh = Throttle(self._settings.interval_s, self._settings.distance_m)
            self._throttles.setdefault(position.receiver, fresh).offer(position, time.monotonic())

    def add_event(self, event: ZoneEvent) -> None:
        self._events.append(event)

    def _make_client(self) -> Client:
        # The same id each time: the broker then ends a dead connection, and sends its will,
        # before we say that we are back, not after.
        name = home_assistant.identifier(f"scatterfix_{self._settings.prefix}")
        client = Client(CallbackAPIVersion.VERSION2, client_id=name)
        client.will_set(self._availability, "offline", qos=1, retain=True)
        client.max_queued_messages_set(10 * _MOST_WAITING)
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._settings.password)
        if self._settings.tls:
            client.tls_set_context(self._settings.tls)
        client.on_connect = self._on_connect
        client.on_message = self._on_birth
        return client

    def _run(self) -> None:
        host, port = self._settings.host, self._settings.port
        while not self._stop.is_set():
            try:
                self._refusal = None
                self._client.connect(host, port, _KEEPALIVE_S)
                self._serve()
                cause = self._refusal or "the connection was lost"
            except OSError as error:
                cause = error.strerror or str(error)
            if not self._stop.is_set():
                self.problem = f"MQTT broker {host}:{port}: {cause}. Trying again each second."
            self._stop.wait(_RETRY_S)

    def _serve(self) -> None:
        """Until the connection ends."""
        client = self._client
        while client.loop(_POLL_S) == MQTTErrorCode.MQTT_ERR_SUCCESS:
            if client.is_connected() and not client.want_write():  # no backlog of old positions
                self._send_due()
            if self._stop.is_set():
                sock = client.socket()
                if sock is not None:
                    sock.close()  # with no goodbye, so that the broker sends the last will
                return

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = f"refused us ({reason}); check the user and the password"
            return
        self.problem = None
        client.publish(self._availability, "online", qos=1, retain=True)
        if self._settings.discovery:
            client.subscribe(f"{self._settings.discovery}/status")
        self._say_all_again()

    def _on_birth(self, _: Client, __: Any, message: MQTTMessage) -> None:
        if message.payload == b"online":
            self._say_all_again()

    def _say_all_again(self) -> None:
        self._announced.clear()
        with self._lock:
            for throttle in self._throttles.values():
                throttle.repeat_at(time.monotonic())

    def _send_due(self) -> None:
        prefix, site, now = self._settings.prefix, self.site, time.monotonic()
        while self._events:
            event = self._events.popleft()
            self._client.publish(f"{prefix}/{event.receiver}/zone", event.model_dump_json(), qos=1)
        for position in self._take_positions(now):
            receiver = position.receiver
            self._client.publish(f"{prefix}/{receiver}/position", position.model_dump_json())
            if not self._settings.discovery:
                continue
            if self._announced.get(receiver) is not site:
                self._announce(site, receiver)
                with self._lock:
                    self._throttles[receiver].repeat_at(now + _SUBSCRIBING_S)
            topic = home_assistant.state_topic(self._settings, receiver)
            self._client.publish(topic, json.dumps(home_assistant.state(site, position)))

    def _take_positions(self, now: float) -> list[Position]:
        with self._lock:
            for receiver, throttle in list(self._throttles.items()):
                if now - throttle.offered_at > _FORGET_AFTER_S:
                    for table in (self._throttles, self._announced, self._entities):
                        table.pop(receiver, None)
            due = [throttle.take(now) for throttle in self._throttles.values()]
        return [position for position in due if position is not None]

    def _announce(self, site: Site, receiver: str) -> None:
        configs = home_assistant.discovery(self._settings, site, receiver)
        for topic in self._entities.get(receiver, set()) - configs.keys():
            self._client.publish(topic, b"", qos=1, retain=True)  # removes the entity
        for topic, config in configs.items():
            self._client.publish(topic, json.dumps(config), qos=1, retain=True)
        self._announced[receiver], self._entities[receiver] = site, set(configs)
