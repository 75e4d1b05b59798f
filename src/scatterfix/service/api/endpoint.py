"""The listening socket, the token that guards it, and the link that opens it."""

import errno
import ipaddress
import logging
import os
import re
import secrets
import socket
import sys
from pathlib import Path
from typing import Self

from scatterfix.errors import InputError
from scatterfix.service.bus.names import is_loopback

log = logging.getLogger(__name__)

TOKEN_VARIABLE = "SCATTERFIX_TOKEN"
SOCKET_VARIABLE = "SCATTERFIX_LISTEN_FD"  # `serve` holds the port while the API restarts
_TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,256}")  # needs no quoting in a link or a cookie


class Endpoint:
    """Has a token if one is given, or if clients can come from beyond this host."""

    def __init__(
        self, data_dir: Path, host: str, port: int, allowed_hosts: tuple[str, ...] = ()
    ) -> None:
        self._path = data_dir / "token"
        self._is_new = False
        self.token = _checked(os.environ.get(TOKEN_VARIABLE), TOKEN_VARIABLE)
        self._is_given = self.token is not None
        inherited = os.environ.get(SOCKET_VARIABLE)
        self.socket = (
            socket.socket(fileno=int(inherited)) if inherited else _listen(host.strip("[]"), port)
        )
        self._host, self._port = self.socket.getsockname()[:2]
        # A name is allowed for a reverse proxy, whose clients are not on this host.
        if self.token is None and (allowed_hosts or not is_loopback(self._host)):
            self.token = self._stored_token()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def announce(self) -> None:
        """Print the link. Only a terminal is shown the token, since others may read a log."""
        host = "127.0.0.1" if ipaddress.ip_address(self._host).is_unspecified else self._host
        link = f"http://{f'[{host}]' if ':' in host else host}:{self._port}/"
        if self._is_new:
            self._store_token()
        if self.token and sys.stdout.isatty():
            link += f"?token={self.token}"
        elif self.token:
            log.info("The token is in %s.", TOKEN_VARIABLE if self._is_given else self._path)
        print(f"The map is at {link}", flush=True)

    def _stored_token(self) -> str:
        try:
            stored = self._path.read_text(encoding="utf-8-sig", errors="replace").strip()
        except (FileNotFoundError, NotADirectoryError):
            stored = ""
        self._is_new = not stored
        return _checked(stored, str(self._path)) or secrets.token_urlsafe(24)

    def _store_token(self) -> None:
        try:
            with open(self._path, "w", opener=lambda p, flags: os.open(p, flags, 0o600)) as file:
                file.write(f"{self.token}\n")
        except OSError as error:
            log.warning("%s: %s. The next start makes a new token.", self._path, error.strerror)


def _checked(token: str | None, place: str) -> str | None:
    if token and not _TOKEN.fullmatch(token):
        raise InputError(
            f"{place}: a token is 16 to 256 letters, digits, '-', '_', '.' or '~'. "
            "Remove it to have one made."
        )
    return token or None


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        both = host == "::" and socket.has_dualstack_ipv6()
        listener = socket.create_server(
            (host, port), family=family, backlog=1024, dualstack_ipv6=both
        )
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cause = f"port {port} is already in use. Stop what uses it, or choose another --port."
        elif isinstance(error, PermissionError):
            cause = f"this user may not use port {port}. Choose a --port above 1023."
        else:
            cause = f"--host {host!r} is no address of this machine. Try 127.0.0.1, or 0.0.0.0."
        raise InputError(cause) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener
