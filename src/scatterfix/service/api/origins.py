"""Which web origins are the service's own: that which a request is addressed to, and a proxy's."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

from scatterfix.service.bus.names import is_loopback

_DEFAULT_PORTS = {"http": 80, "https": 443}


class Address(NamedTuple):
    """`[SCHEME://]NAME[:PORT]`, as in an Origin header, a Host header or --allow-host."""

    scheme: str
    name: str
    port: int | None

    @classmethod
    def parse(cls, text: str) -> "Address":
        try:
            parts = urlsplit(text if "://" in text else f"//{text}")
            return cls(parts.scheme, parts.hostname or "", parts.port)
        except ValueError:
            return cls("", "", None)

    def covers(self, origin: "Address") -> bool:
        """With no scheme it stands for both, and with no port for the scheme's default."""
        default = _DEFAULT_PORTS.get(origin.scheme)
        return (
            default is not None
            and self.scheme in ("", origin.scheme)
            and (self.name == origin.name != "" or all(map(is_loopback, (self.name, origin.name))))
            and (self.port or default) == (origin.port or default)
        )


class OwnOrigins:
    def __init__(self, allowed_hosts: Iterable[str]) -> None:
        self._allowed = [Address.parse(host) for host in allowed_hosts]

    def include(self, headers: Mapping[str, str]) -> bool:
        """Whether a request comes from one of the service's own pages, or from no page."""
        if "origin" not in headers:
            return True
        origin, host = Address.parse(headers["origin"]), Address.parse(headers.get("host", ""))
        if origin.scheme == "http" and came_by_tls(headers):
            return False
        # A Host header has no scheme, so one that --allow-host gives for that host stands.
        is_listed = any(each.scheme and each[1:] == host[1:] for each in self._allowed)
        own = self._allowed if is_listed else [*self._allowed, host]
        return any(each.covers(origin) for each in own)


def came_by_tls(headers: Mapping[str, str]) -> bool:
    """As the proxy nearest to the client says."""
    return headers.get("x-forwarded-proto", "").split(",")[0].strip().lower() in ("https", "wss")
