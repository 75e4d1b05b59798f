"""Where the stages on one host find each other, out of reach of its other users.

That is a Unix socket in a private folder. Where ZeroMQ has none, as on Windows, it is a port on
loopback, and CURVE admits only those who can read a key in that folder.
"""

import os
import secrets
import socket
import stat
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import zmq

from scatterfix.errors import InputError

LOOPBACK = "loopback://"  # followed by the path of the file that holds the port
_LONGEST_NAME = "tracker-256"


def local_address(data_dir: Path, stage: str) -> str:
    """Where a stage listens on this host."""
    folder = data_dir.resolve() / "bus"
    has_ipc = zmq.has("ipc") and hasattr(os, "getuid")
    if has_ipc and len(os.fsencode(folder / _LONGEST_NAME)) > zmq.IPC_PATH_MAX_LEN:
        name = f"scatterfix-{os.getuid()}-{zlib.crc32(os.fsencode(folder)):08x}"
        folder = Path(tempfile.gettempdir(), name)
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make the bus here ({error.strerror}). Choose another --data-dir."
        ) from None
    is_own = not hasattr(os, "getuid") or found.st_uid == os.getuid()
    if not (is_own and stat.S_ISDIR(found.st_mode)):
        raise InputError(f"{folder}: is another user's. Run every stage as the same user.")
    return f"ipc://{folder / stage}" if has_ipc else f"{LOOPBACK}{folder / stage}.port"


class LoopbackPort:
    """A stage's port, which whoever starts first chooses, and the key that guards it."""

    def __init__(self, address: str) -> None:
        self._path = Path(address.removeprefix(LOOPBACK))

    def url(self) -> str:
        return f"tcp://127.0.0.1:{_agreed(self._path, _free_port).decode()}"

    def give_up(self) -> None:
        """Another program has the port, so the next `url` is a new one."""
        self._path.unlink(missing_ok=True)

    def curve(self, listens: bool) -> dict[Any, Any]:
        """Socket options. No handshake succeeds without the listener's public key."""
        secret = _agreed(self._path.with_name("key"), lambda: zmq.curve_keypair()[1])
        if listens:
            return {zmq.CURVE_SECRETKEY: secret, zmq.CURVE_SERVER: True}
        own_public, own_secret = zmq.curve_keypair()
        return {
            zmq.CURVE_PUBLICKEY: own_public,
            zmq.CURVE_SECRETKEY: own_secret,
            zmq.CURVE_SERVERKEY: zmq.curve_public(secret),
        }


def _free_port() -> bytes:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return b"%d" % probe.getsockname()[1]


def _agreed(path: Path, make: Callable[[], bytes]) -> bytes:
    """A private file's contents. Of several processes that make it at once, one succeeds."""
    if not path.exists():
        draft = path.with_name(f".{secrets.token_hex(4)}.part")
        draft.touch(0o600)
        draft.write_bytes(make())
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
    return path.read_bytes()
