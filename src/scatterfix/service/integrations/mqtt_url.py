"""Every MQTT setting, from one URL. No message quotes the URL, since it may hold a password."""

import math
import os
import re
import ssl
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

from scatterfix.errors import InputError

PASSWORD_VARIABLE = "SCATTERFIX_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DEFAULTS = {"interval_s": "1", "distance_m": "0.25", "discovery": "homeassistant"}
_TLS_OPTIONS = ("ca", "cert", "key")
_TOPIC = re.compile(r"[\w. -]+(/[\w. -]+)*")
_LONGEST_TOPIC = 200


@dataclass(frozen=True)
class MqttSettings:
    host: str
    port: int
    prefix: str
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None
    interval_s: float  # least time between two positions of a receiver
    distance_m: float  # least move that is worth one
    discovery: str | None  # Home Assistant's discovery prefix

    @property
    def availability_topic(self) -> str:
        return f"{self.prefix}/availability"


def parse_mqtt_url(url: str) -> MqttSettings:
    """Read `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/PREFIX][?OPTION=VALUE&...]`."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port or _PORTS[parts.scheme]
        host = (parts.hostname or "").encode("idna").decode()
        if not host or parts.scheme not in _PORTS or parts.fragment or "@" in parts.path:
            raise ValueError
    except (ValueError, KeyError):
        raise InputError(
            "--mqtt: not a broker's address. Write mqtt://HOST or mqtts://USER@HOST:PORT/PREFIX, "
            f"and put a password with special characters in {PASSWORD_VARIABLE}."
        ) from None
    options = _DEFAULTS | dict(parse_qsl(parts.query, keep_blank_values=True))
    known = [*_DEFAULTS, *_TLS_OPTIONS]
    if options.keys() - known:
        raise InputError(f"--mqtt: unknown option after `?`. There are {', '.join(known)}.")
    if parts.scheme == "mqtt" and options.keys() & _TLS_OPTIONS:
        raise InputError("--mqtt: certificates need TLS. Begin the address with mqtts://.")
    password = unquote(parts.password or "") or os.environ.get(PASSWORD_VARIABLE) or None
    if password and not parts.username:
        raise InputError("--mqtt: a password needs a user. Write mqtt://USER@HOST.")
    discovery = options["discovery"]
    return MqttSettings(
        host=host,
        port=port,
        prefix=_topic("the topic prefix", unquote(parts.path).strip("/") or "scatterfix"),
        username=unquote(parts.username or "") or None,
        password=password,
        tls=_tls(options) if parts.scheme == "mqtts" else None,
        interval_s=_amount(options, "interval_s"),
        distance_m=_amount(options, "distance_m"),
        discovery=None if discovery == "off" else _topic("discovery", discovery),
    )


def _topic(what: str, text: str) -> str:
    if len(text) > _LONGEST_TOPIC or not _TOPIC.fullmatch(text):
        raise InputError(
            f"--mqtt: {what} must be 1 to {_LONGEST_TOPIC} letters, digits, spaces or `_ . - /`."
        )
    return text


def _amount(options: dict[str, str], name: str) -> float:
    try:
        amount = float(options[name])
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"--mqtt: {name} must be a number, 0 or more.")
    return amount


def _tls(options: dict[str, str]) -> ssl.SSLContext:
    name = "ca"
    try:
        context = ssl.create_default_context(cafile=options.get("ca"))
        if "cert" in options or "key" in options:
            name = "cert or key"
            context.load_cert_chain(options.get("cert", ""), options.get("key"), password="")
    except (OSError, ValueError) as error:
        raise InputError(
            f"--mqtt: cannot load the {name} file ({error}). Name a PEM file with no passphrase."
        ) from None
    return context
