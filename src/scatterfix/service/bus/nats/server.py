"""Runs PyPI's `nats-server`, configured for scatterfix."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any, NoReturn

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.service.bus.names import is_loopback
from scatterfix.service.bus.nats.address import (
    AUTHORITY,
    DEFAULT_PORT,
    NO_EXTRA,
    parse_url,
    server_url,
)
from scatterfix.service.bus.nats.certificates import (
    BROKER_CERTIFICATE,
    CLUSTER_AUTHORITY,
    cluster_certificate,
    users_in,
)
from scatterfix.service.bus.nats.subjects import capture_permissions

MAX_PAYLOAD_BYTES = 4 * 2**20  # holds the largest site file
PEER_PORT_OFFSET = 2000  # servers talk to each other on their port plus this, as 4222 and 6222


def run_broker(
    host: str,
    port: int,
    data_dir: Path,
    keys: Path | None,
    insecure: bool,
    cluster: str | None,
    flags: list[str],
) -> NoReturn:
    """Become the server, where the system can. `flags` are handed to it as they are."""
    if not (keys or insecure or is_loopback(host)):
        raise InputError(
            f"--host {host}: off loopback a broker needs TLS and credentials. Give --keys with a "
            "folder from `scatterfix keys --broker`, or --insecure to go without."
        )
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if not (program := shutil.which("nats-server", path=folders)):
        raise InputError(NO_EXTRA)
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{data_dir}: {error.strerror}. Choose another --data-dir.") from None
    config: dict[str, Any] = {
        "host": host,
        "port": port,
        "max_payload": MAX_PAYLOAD_BYTES,
        "ping_interval": "3s",  # so that a client that is frozen or cut off is dropped soon
        "jetstream": {"store_dir": str(data_dir.resolve())},
        **(_access(keys.resolve()) if keys else {}),
        **(_cluster(host, port, cluster, keys, data_dir) if cluster else {}),
    }
    with atomic_output(data_dir / "nats.conf") as file:
        json.dump(config, file, indent=2, ensure_ascii=False)
    command = [program, "--config", str(data_dir / "nats.conf"), *flags]
    if os.name == "posix":
        os.execv(program, command)
    sys.exit(subprocess.call(command))


def _access(keys: Path) -> dict[str, Any]:
    """A client's certificate names its user, and a capture's user has only its receiver."""
    users = [
        {"user": user, **({"permissions": capture_permissions(name)} if name else {})}
        for user, name in users_in(keys).items()
    ]
    tls = _tls(keys / BROKER_CERTIFICATE, keys / AUTHORITY)
    return {"tls": {**tls, "verify_and_map": True}, "authorization": {"users": users}}


def _cluster(host: str, port: int, urls: str, keys: Path | None, folder: Path) -> dict[str, Any]:
    servers = [
        parse_url(url if "//" in url else f"nats://{url}", "--cluster") for url in urls.split(",")
    ]
    cluster: dict[str, Any] = {
        "name": "scatterfix",
        "host": host,
        "port": _peer_port(port),
        "routes": [server_url(each, _peer_port(each.port or DEFAULT_PORT)) for each in servers],
    }
    if keys:
        own = folder.resolve() / "route.pem"
        certificate = cluster_certificate(keys, [each.hostname or "" for each in servers])
        own.touch(0o600)
        own.write_bytes(certificate)
        cluster["tls"] = _tls(own, keys.resolve() / CLUSTER_AUTHORITY)
    name = re.sub(r"[^A-Za-z0-9]", "-", f"{socket.gethostname()}-{host}-{port}")
    return {"server_name": name, "cluster": cluster}


def _peer_port(port: int) -> int:
    if port + PEER_PORT_OFFSET > 65535:
        raise InputError(f"port {port} is too high for a cluster, which also uses that plus 2000.")
    return port + PEER_PORT_OFFSET


def _tls(own: Path, authority: Path) -> dict[str, Any]:
    return {"cert_file": str(own), "key_file": str(own), "ca_file": str(authority)}
