"""CURVE keys, by which a capture on another host and the tracker know each other.

DIR/tracker.key, tracker.key_secret            stay with the tracker
DIR/HOST/capture.key, capture.key_secret       the folder is copied to that host
DIR/HOST/tracker.key
"""

import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator

from scatterfix.errors import InputError
from scatterfix.service.bus.names import RECEIVER_PATTERN

log = logging.getLogger(__name__)


def make_keys(folder: Path, host: str) -> Path:
    """Add a host's keys, and the tracker's if there are none yet. Never replaces a key."""
    own = folder / host
    if not re.fullmatch(RECEIVER_PATTERN, host):
        raise InputError(f"{host!r} cannot name a host. Use letters, digits, '-', '_' and '.'.")
    if own.exists():
        raise InputError(f"{own}: already exists. Choose another name, or delete it to revoke it.")
    mask = os.umask(0o077)
    try:
        own.mkdir(parents=True)
        if not (folder / "tracker.key_secret").exists():
            zmq.auth.create_certificates(folder, "tracker")
        shutil.copy(folder / "tracker.key", own)
        zmq.auth.create_certificates(own, "capture")
    except OSError as error:
        shutil.rmtree(own, ignore_errors=True)
        raise InputError(f"{error.filename}: cannot make keys ({error.strerror}).") from None
    finally:
        os.umask(mask)
    return own


def check_address(address: str, keys: Path | None) -> Path:
    """The keys for a link between hosts, which is never made without them."""
    match = re.fullmatch(r"tcp://(\[[0-9a-fA-F:.]+\]|[\w.*-]+):([0-9]{1,5})", address)
    if not match or not 0 < int(match[2]) < 65536:
        raise InputError(f"{address!r} is not a bus address. Write it as tcp://HOST:PORT.")
    if keys is None:
        raise InputError(f"{address} needs --keys. Make them with `scatterfix keys DIR HOST`.")
    return keys


def capture_curve(folder: Path) -> dict[Any, Any]:
    """Socket options for a capture."""
    public, secret = _load(folder / "capture.key_secret")
    server, _ = _load(folder / "tracker.key")
    return {zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret, zmq.CURVE_SERVERKEY: server}


@contextmanager
def tracker_curve(folder: Path) -> Iterator[dict[Any, Any]]:
    """Socket options for the tracker. While this lasts, only captures in `folder` get in."""
    _, secret = _load(folder / "tracker.key_secret")
    authenticator = ThreadAuthenticator(zmq.Context.instance())
    authenticator.start()
    authenticator.configure_curve_callback(credentials_provider=_Known(folder))
    try:
        yield {zmq.CURVE_SECRETKEY: secret, zmq.CURVE_SERVER: True}
    finally:
        authenticator.stop()


class _Known:
    """Reads the folder at each handshake, so that a new host needs no restart."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._complain_once = lru_cache(maxsize=64)(self._complain)

    def callback(self, domain: str, key: bytes) -> bool:
        for path in self._folder.glob("*/capture.key"):
            with suppress(InputError):
                if _load(path)[0] == key:
                    return True
        self._complain_once(key)
        return False

    def _complain(self, key: bytes) -> None:
        log.warning("A capture was refused: its key is in no folder of %s.", self._folder)


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        public, secret = b"", None
    if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
        raise InputError(
            f"{path}: is missing or is no key. After `scatterfix keys DIR HOST`, "
            "give the tracker --keys DIR and the capture --keys DIR/HOST."
        )
    return public, secret
