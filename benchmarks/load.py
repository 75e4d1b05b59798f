"""Many receivers and many WebSocket clients at once: loss and latency.

    python -m benchmarks.load [--receivers N] [--clients N] [--seconds N] [--rate HZ]

Each receiver is a real capture process that replays a simulated walk, and every client takes every
fix. The clients share the machine, so they only note when bytes came, and are parsed afterwards.
"""

import argparse
import json
import selectors
import socket
import tempfile
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

from benchmarks.measure import print_table
from benchmarks.service import Meter, record
from tests.service.harness import Service, sampled_at

SETTLE_S = 2.0  # at each end, so that every fix that counts could reach every client
START_S = 2.5  # the most that one more capture adds to the start, during which the others play


class Client:
    def __init__(self, service):
        self.protocol = ClientProtocol(parse_uri(service.feed_url(types="position")))
        self.protocol.send_request(self.protocol.connect())
        self.socket = socket.create_connection(("127.0.0.1", service.port))
        self.socket.sendall(b"".join(self.protocol.data_to_send()))
        self.chunks = []

    def read(self):
        """Whether the connection is still open."""
        data = self.socket.recv(2**16)
        self.chunks.append((time.time(), data))
        if (ping := data.find(b"\x89\x04")) >= 0:  # the feed's text is ASCII
            self.socket.sendall(Frame(Opcode.PONG, data[ping + 2 : ping + 6]).serialize(mask=True))
        return bool(data)

    def fixes(self):
        """Each as (receiver, t, when sampled, when received)."""
        for received_s, data in self.chunks:
            self.protocol.receive_data(data)
            for event in self.protocol.events_received():
                if getattr(event, "opcode", None) is Opcode.TEXT:
                    yield *parse(bytes(event.data)), received_s


@cache
def parse(text):
    fix = json.loads(text)
    return fix["receiver"], fix["t"] if fix["status"] == "tracking" else None, sampled_at(fix)


def listen(clients, seconds):
    until_s = time.monotonic() + seconds
    with selectors.DefaultSelector() as selector:
        for client in clients:
            selector.register(client.socket, selectors.EVENT_READ, client)
        while time.monotonic() < until_s:
            for key, _ in selector.select(0.1):
                if not key.data.read():
                    selector.unregister(key.fileobj)


def score(clients, receivers, from_s, to_s):
    """Latencies, and the count of fixes that are missing between two that came or at an end."""
    latencies_s, lost = [], 0
    for client in clients:
        times = defaultdict(list)
        for receiver, t, sampled_s, received_s in client.fixes():
            if t is not None and from_s <= sampled_s < to_s:
                times[receiver].append(sampled_s)
                latencies_s.append(received_s - sampled_s)
        step_s = np.median(np.concatenate([np.diff(each) for each in times.values()]))
        for receiver in receivers:
            inner = np.rint(np.diff(times[receiver]) / step_s) - 1
            first_s, last_s = min(times[receiver], default=to_s), max(times[receiver], default=to_s)
            ends = np.array([first_s - from_s, to_s - last_s]) // (1.05 * step_s)
            lost += int(inner.clip(0).sum() + ends.sum())
    return np.array(latencies_s), lost


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--receivers", type=int, default=20)
    parser.add_argument("--clients", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rate", type=float, default=32e3, help="of each receiver's samples")
    given = parser.parse_args()
    receivers = [f"rx{number + 1}" for number in range(given.receivers)]
    with tempfile.TemporaryDirectory() as name:
        length_s = given.seconds + 2 * SETTLE_S + START_S * (given.receivers + 4)
        recording = record(Path(name, "walk"), length_s, given.rate)
        with Service(Path(name), sources=[recording] * given.receivers) as service:
            for receiver in receivers:
                service.wait_for_fix(receiver)
            clients = [Client(service) for _ in range(given.clients)]
            meter, from_s = Meter(service), time.time() + SETTLE_S
            listen(clients, given.seconds + 2 * SETTLE_S)
            meter.stop()
            on_bus = service.metric("lost_messages_total")
    latencies_s, lost = score(clients, receivers, from_s, from_s + given.seconds)
    median_ms, high_ms = 1000 * np.percentile(latencies_s, [50, 99])
    print_table(
        [f"{given.receivers} receivers, {given.clients} clients", "Measured", "Target"],
        [
            ("Fixes delivered", f"{len(latencies_s):,}", ""),
            ("Fixes lost (bus messages lost)", f"{lost} ({on_bus:.0f})", 0),
            ("Latency, 99% (median)", f"{high_ms:.0f} ms ({median_ms:.0f} ms)", "100 ms"),
            ("CPU, of one core", meter.cpu_text(), ""),
            ("Memory, resident (shared once)", meter.memory_text(), ""),
        ],
    )


if __name__ == "__main__":
    main()
