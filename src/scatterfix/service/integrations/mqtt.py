"""Sends positions and zone events to an MQTT broker, from a thread of its own.

Of several API processes one is active, and the others stand by. Behind each fix's zone events
the active one leaves that fix's sequence number on the broker, retained. The process that takes
over reads it, and sends just the events that came later.
"""

import json
import threading
import time
from collections import deque
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from scatterfix.service.api.messages import Position
from scatterfix.service.api.state.hub import Update
from scatterfix.service.integrations import home_assistant
from scatterfix.service.integrations.mqtt_url import MqttSettings
from scatterfix.service.integrations.throttle import Throttle
from scatterfix.site.model import Site

_POLL_S = 0.05
_RETRY_S = 1.0
_KEEPALIVE_S = 5  # a broker sends the last will after one and a half of these in silence
_STOP_S = 1.0  # the longest wait for the thread to end
_SUBSCRIBING_S = 2.0  # Home Assistant subscribes to an entity's state only once it is announced
_FORGET_AFTER_S = 3600.0  # a receiver that has gone is no longer repeated
_MAX_WAITING = 1000  # fixes whose zone events wait for the broker; the oldest give way
_MAX_ENTITIES = 200_000  # more are announced, but not removed when they become obsolete
_TAKEOVER_S = 30.0  # with no sequence on the broker, events older than this count as sent


class MqttBridge:
    """Nothing here blocks the caller. `site` may be replaced at any time."""

    def __init__(self, settings: MqttSettings, site: Site, is_active: bool = True) -> None:
        self.site = site
        self.problem: str | None = None
        self._settings = settings
        self._is_active = is_active
        self._sequence_topic = f"{settings.prefix}/zone_sequence"
        self._lock = threading.Lock()  # guards the throttles
        self._throttles: dict[str, Throttle] = {}
        self._waiting: deque[Update] = deque(maxlen=_MAX_WAITING)
        self._sent_sequence = -1
        self._has_read_sequence = False
        self._announced: dict[str, Site] = {}  # what Home Assistant was last told, by receiver
        self._config_topics: set[str] = set()  # of our entities, from this run and earlier ones
        self._pruned_for: Site | None = None
        self._refusal: str | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(_STOP_S)  # if the broker is too slow, it still sends the last will

    def set_active(self, is_active: bool) -> None:
        """A bridge that stands by is not connected, but keeps up with what it would send."""
        if is_active and not self._is_active:
            old_s = time.time() - _TAKEOVER_S
            for update in self._waiting.copy():
                if update.sequence is not None and update.position.time.timestamp() < old_s:
                    self._sent_sequence = max(self._sent_sequence, update.sequence)
        self._is_active = is_active

    def add(self, update: Update) -> None:
        if update.events:
            self._waiting.append(update)
        if not update.is_late:
            with self._lock:
                fresh = Throttle(self._settings.interval_s, self._settings.distance_m)
                throttle = self._throttles.setdefault(update.position.receiver, fresh)
                throttle.offer(update.position, time.monotonic())

    def _run(self) -> None:
        while not self._stop.is_set():
            if self._is_active:
                self._stay_connected(self._make_client())
            self.problem = None
            self._stop.wait(_POLL_S)

    def _make_client(self) -> Client:
        # The same id each time: the broker then ends a dead connection, and sends its will,
        # before we say that we are back, not after.
        name = home_assistant.identifier(f"scatterfix_{self._settings.prefix}")
        client = Client(CallbackAPIVersion.VERSION2, client_id=name)
        client.will_set(self._settings.availability_topic, "offline", qos=1, retain=True)
        client.max_queued_messages_set(10 * _MAX_WAITING)
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._settings.password)
        if self._settings.tls:
            client.tls_set_context(self._settings.tls)
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.on_unsubscribe = self._on_sequence_read
        return client

    def _stay_connected(self, client: Client) -> None:
        """Until the bridge stops or stands by."""
        host, port = self._settings.host, self._settings.port
        while self._is_active and not self._stop.is_set():
            try:
                self._refusal, self._has_read_sequence = None, False
                client.connect(host, port, _KEEPALIVE_S)
                if self._serve(client):
                    return
                cause = self._refusal or "the connection was lost"
            except OSError as error:
                cause = error.strerror or str(error)
            self.problem = f"MQTT broker {host}:{port}: {cause}. Trying again each second."
            self._stop.wait(_RETRY_S)

    def _serve(self, client: Client) -> bool:
        """Whether the bridge itself ended the connection."""
        while client.loop(_POLL_S) == MQTTErrorCode.MQTT_ERR_SUCCESS:
            if not self._is_active:
                client.disconnect()  # with no last will, since another process carries on
                return True
            if client.is_connected() and not client.want_write():  # no backlog of old positions
                self._send_events(client)
                self._send_positions(client)
                self._remove_obsolete_entities(client)
            if self._stop.is_set():
                if (sock := client.socket()) is not None:
                    sock.close()  # with no DISCONNECT, so that the broker sends the last will
                return True
        return False

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = f"refused us ({reason}); check the user and the password"
            return
        self.problem = None
        client.publish(self._settings.availability_topic, "online", qos=1, retain=True)
        # A retained message answers the first request, so it comes before the second's answer.
        client.subscribe(self._sequence_topic)
        client.unsubscribe(self._sequence_topic)
        if discovery := self._settings.discovery:
            client.subscribe([(f"{discovery}/status", 0), (f"{discovery}/+/+/+/config", 0)])
        self._send_all_again()

    def _on_sequence_read(self, client: Client, *_: Any) -> None:
        self._has_read_sequence = True
        if self._sent_sequence >= 0:  # a broker that has restarted may have lost it
            client.publish(self._sequence_topic, str(self._sent_sequence), qos=1, retain=True)

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        if message.topic == self._sequence_topic:
            if message.payload.isdigit():
                self._sent_sequence = int(message.payload[:19])
        elif message.topic.endswith("/config"):
            if message.retain and home_assistant.is_ours(self._settings, message.payload):
                self._remember_config(message.topic)
                self._pruned_for = None
        elif message.payload == b"online":  # Home Assistant has started
            self._send_all_again()

    def _send_all_again(self) -> None:
        self._announced.clear()
        with self._lock:
            for throttle in self._throttles.values():
                throttle.repeat_at(time.monotonic())

    def _send_events(self, client: Client) -> None:
        while self._waiting and (self._has_read_sequence or self._waiting[0].sequence is None):
            position, events, sequence, _ = self._waiting.popleft()
            if sequence is not None and sequence <= self._sent_sequence:
                continue
            topic = f"{self._settings.prefix}/{position.receiver}/zone"
            for event in events:
                client.publish(topic, event.model_dump_json(), qos=1)
            if sequence is not None:
                self._sent_sequence = sequence
                client.publish(self._sequence_topic, str(sequence), qos=1, retain=True)

    def _send_positions(self, client: Client) -> None:
        prefix, site, now = self._settings.prefix, self.site, time.monotonic()
        for position in self._due_positions(now):
            receiver = position.receiver
            client.publish(f"{prefix}/{receiver}/position", position.model_dump_json())
            if not self._settings.discovery:
                continue
            if self._announced.get(receiver) is not site:
                self._announce(client, site, receiver)
                with self._lock:
                    self._throttles[receiver].repeat_at(now + _SUBSCRIBING_S)
            topic = home_assistant.state_topic(self._settings, receiver)
            client.publish(topic, json.dumps(home_assistant.state(site, position)))

    def _due_positions(self, now: float) -> list[Position]:
        with self._lock:
            for receiver, throttle in list(self._throttles.items()):
                if now - throttle.offered_at > _FORGET_AFTER_S:
                    del self._throttles[receiver]
                    self._announced.pop(receiver, None)
            due = [throttle.take(now) for throttle in self._throttles.values()]
        return [position for position in due if position is not None]

    def _announce(self, client: Client, site: Site, receiver: str) -> None:
        for topic, config in home_assistant.discovery(self._settings, site, receiver).items():
            client.publish(topic, json.dumps(config), qos=1, retain=True)
            self._remember_config(topic)
        self._announced[receiver] = site

    def _remember_config(self, topic: str) -> None:
        if len(self._config_topics) < _MAX_ENTITIES:
            self._config_topics.add(topic)

    def _remove_obsolete_entities(self, client: Client) -> None:
        if self._pruned_for is not (site := self.site):
            self._pruned_for = site
            for topic in home_assistant.obsolete(site, self._config_topics):
                client.publish(topic, b"", qos=1, retain=True)
                self._config_topics.remove(topic)
