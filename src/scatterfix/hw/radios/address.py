"""A radio's URI: `SCHEME://WHERE?option=value&...`."""

import math
import re
from dataclasses import dataclass, replace
from urllib.parse import unquote

from scatterfix.errors import InputError
from scatterfix.hw.source import Tuning

_NUMBER = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)([kKMG]?)")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_HOST_PORT = re.compile(r"(?P<host>\[[\w:.%]+\]|[\w.-]{1,253})(?::(?P<port>\d{1,5}))?", re.ASCII)


@dataclass(frozen=True)
class Address:
    name: str  # the URI without its options, for messages
    where: str
    options: dict[str, str]
    example: str

    @classmethod
    def parse(cls, uri: str, example: str, *known: str, needs_where: bool = True) -> "Address":
        """`known` names the options that this radio takes."""
        name, _, query = uri.partition("?")
        where = name.partition("://")[2].rstrip("/")
        # Given no address, libiio and UHD would search the network.
        if not where.isprintable() or (needs_where and not where.strip()):
            raise InputError(f"{name}: has no address. Give one, as in {example}.")
        options = {}
        for item in filter(None, query.split("&")):
            key, _, value = item.partition("=")
            key = key.lower().replace("center", "centre")
            if key not in known:
                raise InputError(f"{name}: has no option {key!r}. It takes {', '.join(known)}.")
            options[key] = unquote(value)
        return cls(name, where, options, example)

    def host_and_port(self, default_port: int | None) -> tuple[str, int]:
        """An IPv6 host keeps its brackets."""
        match = _HOST_PORT.fullmatch(self.where)
        port = match and int(match["port"] or default_port or 0)
        if not (match and port and port < 65536):
            raise InputError(f"{self.name}: is not a host and a port. Write it as {self.example}.")
        return match["host"], port

    def number(self, key: str, default: float | None = None) -> float | None:
        if key not in self.options:
            return default
        match = _NUMBER.fullmatch(self.options[key].replace("E", "e"))
        try:
            if match and math.isfinite(value := float(match[1]) * _PREFIXES[match[2]]):
                return value
        except ValueError:
            pass
        raise InputError(
            f"{self.name}: {key}={self.options[key]!r} is not a number, such as 30 or 2.4e6."
        )

    def applied_to(self, tuning: Tuning) -> Tuning:
        """The URI belongs to one radio, so its options go before the flags, which all share."""
        return replace(
            tuning,
            rate_hz=self.number("rate", tuning.rate_hz),
            centre_hz=self.number("centre", tuning.centre_hz),
            gain_db=self.number("gain", tuning.gain_db),
        )
