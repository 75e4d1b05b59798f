"""Whole records from a stream socket."""

import socket


def receive(connection: socket.socket, size: int) -> bytearray:
    """Exactly `size` bytes. Raises ConnectionError if the stream ends first."""
    data = bytearray(size)
    rest = memoryview(data)
    while rest:
        count = connection.recv_into(rest)
        if not count:
            raise ConnectionError("closed the connection")
        rest = rest[count:]
    return data
