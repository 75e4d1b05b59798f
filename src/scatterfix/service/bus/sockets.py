"""The two ends of a ZeroMQ link. A stage listens on one inbox, and senders come in any order."""

import time
from contextlib import suppress
from functools import cache
from typing import Any

import zmq

from scatterfix.errors import InputError
from scatterfix.service.bus.addresses import LOOPBACK, LoopbackPort, local_address
from scatterfix.service.bus.link import Numbering, Tally
from scatterfix.service.bus.topics import Model
from scatterfix.service.bus.wire import MAX_MESSAGE_BYTES, Malformed, Message, decode, encode

__all__ = ["Inbox", "Outbox", "Socket", "local_address"]

INBOX_MESSAGES = 50  # from each sender; past this the sender's own queue fills
FOLLOW_PORT_S = 1.0  # how often a sender on loopback looks whether the port has changed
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


@cache
def _loopback_context() -> zmq.Context[Socket]:
    """Apart from the usual one, whose authenticator knows only the keys of other hosts."""
    return zmq.Context()


def _open(kind: int, address: str, options: dict[Any, Any]) -> Socket:
    port = LoopbackPort(address) if address.startswith(LOOPBACK) else None
    socket: Socket = (_loopback_context() if port else zmq.Context.instance()).socket(kind)
    options = {**options, **port.curve(kind == zmq.PULL)} if port else options
    for option, value in {**_TCP, zmq.LINGER: 0, zmq.IPV6: "://[" in address, **options}.items():
        socket.set(option, value)
    attach = socket.bind if kind == zmq.PULL else socket.connect
    try:
        if port:
            with suppress(zmq.ZMQError):
                attach(port.url())
                return socket
            port.give_up()
        attach(port.url() if port else address)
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
        self._numbering = Numbering()
        self._port = LoopbackPort(address) if address.startswith(LOOPBACK) else None
        self._follow_s = 0.0

    def has_room(self, timeout_s: float) -> bool:
        self._follow_port()
        return bool(self.socket.poll(round(timeout_s * 1000), zmq.POLLOUT))

    def send(self, body: Model, arrays: bytes = b"") -> bool:
        """Whether the message was queued."""
        return self.send_bytes(encode(self._numbering.next(body, arrays)))

    def send_bytes(self, data: bytes) -> bool:
        self._follow_port()
        try:
            self.socket.send(data, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _follow_port(self) -> None:
        if self._port and time.monotonic() >= self._follow_s:
            self._follow_s = time.monotonic() + FOLLOW_PORT_S
            with suppress(OSError):  # the listener is choosing another just now
                old, new = self.socket.get_string(zmq.LAST_ENDPOINT), self._port.url()
                if old != new:
                    self.socket.disconnect(old)
                    self.socket.connect(new)


class Inbox:
    """Takes a message from each sender in turn, and counts what is lost or malformed."""

    def __init__(self, stage: str) -> None:
        self.sockets: list[Socket] = []
        self.tally = Tally()
        self._stage = stage
        self._poller = zmq.Poller()

    def listen(self, address: str, curve: dict[Any, Any] | None = None) -> None:
        options = {zmq.RCVHWM: INBOX_MESSAGES, zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES, **(curve or {})}
        self.sockets.append(_open(zmq.PULL, address, options))
        self._poller.register(self.sockets[-1], zmq.POLLIN)

    def receive_bytes(self, timeout_s: float) -> list[bytes]:
        """At most one message a socket."""
        return [socket.recv() for socket, _ in self._poller.poll(round(timeout_s * 1000))]

    def receive(self, timeout_s: float) -> list[Message] | None:
        """Those of `receive_bytes` that can be used, or None if nothing came in time."""
        arrived, messages = self.receive_bytes(timeout_s), []
        for data in arrived:
            try:
                messages.append(decode(data, self._stage))
                self.tally.count(messages[-1])
            except Malformed as error:
                self.tally.drop(error)
        return messages if arrived else None

    def close(self) -> None:
        for socket in self.sockets:
            socket.close()
