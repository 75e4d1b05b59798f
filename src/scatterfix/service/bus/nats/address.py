"""Where the broker is, and how a stage proves who it is. No message here holds a secret."""

import ssl
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from scatterfix.errors import InputError
from scatterfix.service.bus.names import is_loopback

DEFAULT_PORT = 4222
NO_EXTRA = 'A broker needs the extra `nats`. Install it: pip install ".[nats]"'
# The files of a --keys folder. Each is optional.
AUTHORITY = "ca.pem"  # signs the broker's certificate; without it, the system's authorities do
CERTIFICATE = "client.pem"  # with its key
BROKER_NAME = "broker-name"  # the name in the broker's certificate, if it is not the host's


def require_extra(module: str) -> None:
    if not find_spec(module):
        raise InputError(NO_EXTRA)


class BrokerAddress:
    """One or more URLs, `nats://[USER:PASSWORD@]HOST[:PORT]`, or `tls://` to insist on TLS."""

    def __init__(self, urls: str, keys: Path | None = None, insecure: bool = False) -> None:
        require_extra("nats")
        parts = [parse_url(url, "--broker") for url in urls.split(",")]
        self.servers = [server_url(part) for part in parts]
        self.options: dict[str, Any] = {}  # of the client's `connect`
        for part in parts:
            if part.password is not None:
                self.options |= {
                    "user": unquote(part.username or ""),
                    "password": unquote(part.password),
                }
            elif part.username:
                self.options["token"] = unquote(part.username)
        has_credentials = bool(self.options)
        is_remote = not all(is_loopback(part.hostname or "") for part in parts)
        files = _files(keys) if keys else {}
        if is_remote and not (insecure or has_credentials or CERTIFICATE in files):
            raise InputError(
                f"{self}: off loopback a broker needs TLS and credentials. Give --keys with a "
                "folder from `scatterfix keys --broker`, or --insecure to go without."
            )
        if BROKER_NAME in files:
            self.options["tls_hostname"] = files[BROKER_NAME].read_text("utf-8").strip()
        asks_for_tls = files.keys() & {AUTHORITY, CERTIFICATE} or any(
            p.scheme == "tls" for p in parts
        )
        if asks_for_tls or (is_remote and not insecure):
            self.options["tls"] = _tls_context(files)
        self._may_leave_host = insecure or "tls" in self.options

    def __str__(self) -> str:
        return ",".join(self.servers)

    def allowed(self, discovered: list[SplitResult]) -> list[str]:
        """Of the servers that a cluster says it has, those that may be tried too."""
        return [
            server_url(part)
            for part in discovered
            if self._may_leave_host or is_loopback(part.hostname or "")
        ]


def parse_url(url: str, flag: str) -> SplitResult:
    try:
        part = urlsplit(url.strip())
        has_more = part.path not in ("", "/") or part.query or part.fragment
        if part.scheme in ("nats", "tls") and part.hostname and part.port != 0 and not has_more:
            return part
    except ValueError:
        pass
    raise InputError(
        f"{flag} is not a NATS address. Write it as nats://HOST:PORT, and percent-encode any "
        "of , / ? # @ in a password."
    )


def server_url(part: SplitResult, port: int | None = None) -> str:
    host = part.hostname or ""
    return f"nats://{f'[{host}]' if ':' in host else host}:{port or part.port or DEFAULT_PORT}"


def _files(keys: Path) -> dict[str, Path]:
    names = AUTHORITY, CERTIFICATE, BROKER_NAME
    files = {name: keys / name for name in names if (keys / name).is_file()}
    if not files or (keys / "service").is_dir():
        raise InputError(
            f"{keys}: holds no stage's keys. After `scatterfix keys DIR NAME --broker`, "
            "give a capture --keys DIR/receivers/NAME, and the other stages --keys DIR/service."
        )
    return files


def _tls_context(files: dict[str, Path]) -> ssl.SSLContext:
    path = files.get(AUTHORITY)
    try:
        context = ssl.create_default_context(cafile=path)
        if path := files.get(CERTIFICATE):
            context.load_cert_chain(path, password="")  # never prompt for one
    except OSError:
        raise InputError(
            f"{path}: cannot be read as PEM. {CERTIFICATE} holds a certificate and its key, "
            f"with no passphrase, and {AUTHORITY} a certificate."
        ) from None
    return context
