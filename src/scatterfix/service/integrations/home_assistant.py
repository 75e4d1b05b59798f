"""Home Assistant's MQTT discovery: one device a receiver, and the state that its entities read.

Home Assistant runs the templates, so no name from the site file is ever written into one.
"""

import hashlib
import json
import re
from importlib.metadata import version
from typing import Any

from scatterfix.service.api.messages import Position
from scatterfix.service.integrations.mqtt_url import MqttSettings
from scatterfix.service.integrations.throttle import REPEAT_S
from scatterfix.site.model import Site

Config = dict[str, Any]

_LONGEST_STATE = 255  # Home Assistant's limit
_METRES = {"unit_of_measurement": "m", "suggested_display_precision": 1}


def state_topic(settings: MqttSettings, receiver: str) -> str:
    return f"{settings.prefix}/{receiver}/home_assistant"


def state(site: Site, position: Position) -> Config:
    """Rounded to 0.1 m, so that the recorder sees no change in a receiver at rest."""
    zones = position.zones or []
    metres = {"x": position.x, "y": position.y, "radius": position.radius_95_m}
    rounded = {name: None if value is None else round(value, 1) for name, value in metres.items()}
    gps = {}
    if position.latitude is not None and position.longitude is not None:
        gps = {
            "latitude": round(position.latitude, 6),
            "longitude": round(position.longitude, 6),
            "gps_accuracy": rounded["radius"],
        }
    return {
        "status": position.status,
        "zone": ", ".join(zones)[:_LONGEST_STATE] or "no zone",
        "floor": position.floor,
        "gps": gps,
        **rounded,
        **{_zone_key(zone.name): "ON" if zone.name in zones else "OFF" for zone in site.zones},
    }


def discovery(settings: MqttSettings, site: Site, receiver: str) -> dict[str, Config]:
    """Each entity's configuration, by its topic."""
    node = identifier(f"{settings.prefix}_{receiver}")
    topic = state_topic(settings, receiver)
    running = {"topic": settings.availability_topic}
    tracking = {
        "topic": topic,
        "value_template": "{{ 'online' if value_json.status == 'tracking' else 'offline' }}",
    }
    release = version("scatterfix")
    common = {
        "device": {
            "identifiers": [node],
            "name": f"{site.name} {receiver}",
            "manufacturer": "scatterfix",
            "model": "Receiver",
            "sw_version": release,
        },
        "origin": {"name": "scatterfix", "sw_version": release},
        "availability": [running, tracking],
        "availability_mode": "all",
    }
    configs = {}
    for (platform, key), own in _entities(site).items():
        if platform == "device_tracker":
            reads: Config = {
                "json_attributes_topic": topic,
                "json_attributes_template": "{{ value_json.gps | tojson }}",
            }
        else:
            reads = {
                "state_topic": topic,
                "value_template": f"{{{{ value_json.{key} }}}}",
                "expire_after": round(3 * max(REPEAT_S, settings.interval_s)),
            }
        if key == "status":  # it says why the others are unavailable
            reads["availability"] = [running]
        config = common | reads | own | {"unique_id": f"{node}_{key}"}
        configs[f"{settings.discovery}/{platform}/{node}/{key}/config"] = config
    return configs


def is_ours(settings: MqttSettings, config: bytes | bytearray) -> bool:
    """Whether a configuration on the broker was announced by a service with these settings."""
    try:
        found = json.loads(config)
        marks = found["origin"]["name"], found["availability"][0]["topic"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return False
    return marks == ("scatterfix", settings.availability_topic)


def obsolete(site: Site, topics: set[str]) -> set[str]:
    """Those of our configurations' topics whose entity the site does not have."""
    entities = _entities(site)
    return {topic for topic in topics if tuple(topic.split("/")[-4::2]) not in entities}


def _entities(site: Site) -> dict[tuple[str, str], Config]:
    """What is each entity's own, by its platform and its key."""
    entities: dict[tuple[str, str], Config] = {
        ("sensor", "status"): {"name": "Status", "entity_category": "diagnostic"},
        ("sensor", "x"): {"name": "X", **_METRES},
        ("sensor", "y"): {"name": "Y", **_METRES},
        ("sensor", "radius"): {"name": "95% radius", "entity_category": "diagnostic", **_METRES},
    }
    if site.floors:
        entities["sensor", "floor"] = {"name": "Floor", "icon": "mdi:stairs"}
    if site.zones:
        entities["sensor", "zone"] = {"name": "Zone", "icon": "mdi:floor-plan"}
    for zone in site.zones:
        key = _zone_key(zone.name)
        entities["binary_sensor", key] = {"name": zone.name, "device_class": "occupancy"}
    if site.control_points:
        entities["device_tracker", "location"] = {"name": "Location", "source_type": "gps"}
    return entities


def _zone_key(name: str) -> str:
    return identifier(f"in_{name}")


def identifier(text: str) -> str:
    """Letters, digits and underscores. Texts that differ only in other characters stay apart."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", text)[:48]
    return plain if plain == text else f"{plain}_{hashlib.sha256(text.encode()).hexdigest()[:8]}"
