"""The two ends of a link. A stage listens on one inbox, and senders may come in any order."""

import logging
import os
import secrets
import stat
import tempfile
import time
import zlib
from collections import OrderedDict
from pathlib import Path
from typing import Any

import zmq

from scatterfix.errors import InputError
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import Model
from scatterfix.service.bus.wire import MAX_MESSAGE_BYTES, Malformed, Message, decode, encode

log = logging.getLogger(__name__)

INBOX_MESSAGES = 50  # from each sender; past this the sender's own queue fills
COMPLAIN_EVERY_S = 60.0
# A link whose other host has vanished is given up after about five seconds, and tried again.
_TCP = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 2,
    zmq.TCP_KEEPALIVE_INTVL: 1,
    zmq.TCP_KEEPALIVE_CNT: 3,
    zmq.TCP_MAXRT: 5000,
    zmq.CONNECT_TIMEOUT: 2000,
}

Socket = zmq.Socket[bytes]


def local_address(data_dir: Path, stage: str) -> str:
    """Where a stage listens on this host. Only the user who runs it can reach the socket."""
    folder = data_dir.resolve() / "bus"
    if len(os.fsencode(folder / "tracker")) > zmq.IPC_PATH_MAX_LEN:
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
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode):
        raise InputError(f"{folder}: is another user's. Run every stage as the same user.")
    return f"ipc://{folder / stage}"


def _open(kind: int, address: str, options: dict[Any, Any]) -> Socket:
    socket: Socket = zmq.Context.instance().socket(kind)
    for option, value in {**_TCP, zmq.LINGER: 0, zmq.IPV6: "[" in address, **options}.items():
        socket.set(option, value)
    try:
        (socket.bind if kind == zmq.PULL else socket.connect)(address)
    except zmq.ZMQError as error:
        socket.close()
        cause = zmq.strerror(error.errno or 0)
        raise InputError(
            f"{address}: cannot be used ({cause}). Check the address and port."
        ) from None
    return socket


class Outbox:
    """Sends without ever blocking. What does not fit its queue is dropped, and seen as lost."""

    def __init__(
        self, address: str, size: int, *, hold: bool = False, curve: dict[Any, Any] | None = None
    ) -> None:
        """With `hold`, messages also queue while the other stage is away."""
        options = {zmq.SNDHWM: size, zmq.IMMEDIATE: not hold, **(curve or {})}
        self.socket = _open(zmq.PUSH, address, options)
        self._sender = secrets.token_hex(6)
        self._number = 0

    def has_room(self, timeout_s: float) -> bool:
        return bool(self.socket.poll(round(timeout_s * 1000), zmq.POLLOUT))

    def send(self, body: Model, arrays: bytes = b"") -> bool:
        """Whether the message was queued."""
        data = encode(Message(self._sender, self._number, body, arrays))
        self._number += 1
        try:
            self.socket.send(data, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True


class Inbox:
    """Takes a message from each sender in turn, and counts what is lost or malformed."""

    def __init__(self, stage: str) -> None:
        self.sockets: list[Socket] = []
        self.lost = 0
        self.malformed = 0
        self._stage = stage
        self._poller = zmq.Poller()
        self._next_numbers: OrderedDict[str, int] = OrderedDict()
        self._quiet_until_s = 0.0

    def listen(self, address: str, curve: dict[Any, Any] | None = None) -> None:
        options = {zmq.RCVHWM: INBOX_MESSAGES, zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES, **(curve or {})}
        self.sockets.append(_open(zmq.PULL, address, options))
        self._poller.register(self.sockets[-1], zmq.POLLIN)

    def receive(self, timeout_s: float) -> list[Message] | None:
        """At most one message a socket, or None if nothing came in time."""
        ready = self._poller.poll(round(timeout_s * 1000))
        if not ready:
            return None
        messages = []
        for socket, _ in ready:
            try:
                messages.append(self._counted(decode(socket.recv(), self._stage)))
            except Malformed as error:
                self.drop(error)
        return messages

    def drop(self, why: Malformed) -> None:
        self.malformed += 1
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + COMPLAIN_EVERY_S
            log.warning("A bus message was dropped: %s.", why)

    def _counted(self, message: Message) -> Message:
        expected = self._next_numbers.pop(message.sender, message.number)
        self.lost += max(0, message.number - expected)
        self._next_numbers[message.sender] = message.number + 1
        if len(self._next_numbers) > 2 * MAX_RECEIVERS:
            self._next_numbers.popitem(last=False)
        return message
