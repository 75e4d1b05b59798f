"""Names and limits on the bus. They stand apart so that the supervisor need not load pydantic."""

import ipaddress

MAX_RECEIVERS = 16_384  # that an API process keeps
MAX_SOURCES = 256  # receivers of one `serve`, and of one tracker worker
RECEIVER_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"  # safe in a path, a URL and an MQTT topic


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def worker_name(number: int | None) -> str:
    """Of the socket and the lock of one of several tracker workers, or of the only one."""
    return f"tracker-{number}" if number else "tracker"
