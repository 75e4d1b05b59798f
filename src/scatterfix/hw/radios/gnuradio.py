"""Any radio that GNU Radio drives, through its ZMQ PUB Sink: zmq://HOST:PORT?rate=&centre=

The flowgraph does the tuning, so the rate and the centre are only declared here. With "Pass Tags"
on, each message says which sample it starts at, and messages that were dropped are counted exactly.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import zmq

from scatterfix.hw.limits import describe
from scatterfix.hw.radios.address import Address
from scatterfix.hw.radios.radio import STALL_S, Chunk, Chunks, Radio
from scatterfix.hw.source import BLOCK_S, REPORT_S, Tuning

MAX_MESSAGE_BYTES = 16 << 20

_HEADER = struct.Struct("<3sQQ")  # magic and version, the first sample's number, the count of tags
_MAGIC = b"\xf0\x5f\x01"
# One untagged message in 16 million starts with the magic, but not with a small count after it.
_MAX_TAGS = 1 << 16

# GNU Radio's serialised values (PMTs), by their first byte.
_SYMBOL, _UNIFORM_VECTOR = 2, 10
_PAIRS, _SEQUENCES = (7, 9), (8, 12)  # pair and dict; vector and tuple
_SCALAR_BYTES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # of a uniform vector: u8, s8, ... c64


def open_radio(uri: str, tuning: Tuning) -> Radio:
    address = Address.parse(uri, "zmq://127.0.0.1:5555?rate=1e6&centre=865.8e6", "rate", "centre")
    host, port = address.host_and_port(None)
    tuning = address.applied_to(tuning)
    info = describe(address.name, tuning.rate_hz, tuning.centre_hz, paced=True)
    return Radio(address.name, info, partial(_stream, f"tcp://{host}:{port}", info.rate_hz))


def parse_message(message: bytes) -> Chunk:
    """A message's samples, with their number if it has a tag header."""
    start, counter = 0, None
    if message.startswith(_MAGIC) and len(message) >= _HEADER.size:
        _, offset, tags = _HEADER.unpack_from(message)
        if tags < _MAX_TAGS:
            start, counter = _HEADER.size, offset
            for _ in range(tags):
                start = _skip_values(message, start + 8, 3)  # its offset; key, value and source
    if start > len(message) or (len(message) - start) % 8:
        raise ConnectionError("sends something other than samples. Set the sink's type to complex.")
    return Chunk(np.frombuffer(message, "<c8", offset=start), counter)


def _skip_values(message: bytes, at: int, count: int) -> int:
    """Where `count` serialised values end. Nothing says how long they are but their contents."""
    with suppress(LookupError, struct.error):
        while count:
            kind, at, count = message[at], at + 1, count - 1
            if kind == _SYMBOL:
                at += 2 + struct.unpack_from(">H", message, at)[0]
            elif kind in _PAIRS:
                count += 2
            elif kind in _SEQUENCES:
                count += struct.unpack_from(">I", message, at)[0]
                at += 4
            elif kind == _UNIFORM_VECTOR:
                item, length, padding = struct.unpack_from(">BIB", message, at)
                at += 6 + padding + length * _ITEM_BYTES[item]
            else:
                at += _SCALAR_BYTES[kind]
        return at
    raise ConnectionError('sends a tag that cannot be read. Turn "Pass Tags" off in the sink.')


def _stream(endpoint: str, rate_hz: float) -> Chunks:
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.linger, subscriber.ipv6 = 0, "[" in endpoint
        subscriber.maxmsgsize = MAX_MESSAGE_BYTES
        subscriber.subscribe(b"")
        subscriber.connect(endpoint)
        yield from _gathered(_messages(subscriber), BLOCK_S * rate_hz)
    raise ConnectionError("publishes nothing. Is the flowgraph running?")


def _messages(subscriber: zmq.Socket[bytes]) -> Iterator[Chunk]:
    """Until a stall. An empty chunk marks each pause."""
    while subscriber.poll(round(1000 * STALL_S)):
        while subscriber.poll(round(1000 * REPORT_S)):
            yield parse_message(subscriber.recv_multipart()[-1])  # a key may come first
        yield parse_message(b"")


def _gathered(chunks: Iterator[Chunk], least: float) -> Iterator[Chunk]:
    """Join a flowgraph's small messages, since every block costs the reader a call."""
    run: list[Chunk] = []
    count = 0
    for chunk in chunks:
        following = None if not run or run[0].counter is None else run[0].counter + count
        if run and (chunk.counter != following or not len(chunk.samples)):
            yield _joined(run)
            run, count = [], 0
        if len(chunk.samples):
            run.append(chunk)
            count += len(chunk.samples)
        if count >= least:
            yield _joined(run)
            run, count = [], 0
    if run:
        yield _joined(run)


def _joined(run: list[Chunk]) -> Chunk:
    return Chunk(np.concatenate([chunk.samples for chunk in run]), run[0].counter)
