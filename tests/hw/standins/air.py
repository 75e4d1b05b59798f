"""The signal at a stand-in radio's antenna, and a loopback server that can be unplugged."""

import socket
import socketserver
import threading
import time
from contextlib import suppress

import numpy as np

CLOCK_LEVEL = 0.9
CLOCK_TURN_S = 32.0


class Air:
    """In real time, a slow tone whose phase is the time. What is `play`ed comes at full speed."""

    def __init__(self, rate_hz):
        self.rate_hz = rate_hz
        self._began_s = time.monotonic()
        self._counter = 0
        self._playing = np.empty(0, np.complex64)
        self._lock = threading.Lock()

    def play(self, samples):
        with self._lock:
            self._playing = samples

    def tune_in(self):
        """Forget what nobody was there to receive."""
        with self._lock:
            self._counter = round((time.monotonic() - self._began_s) * self.rate_hz)

    def take(self, count):
        """The next `count` samples, and the number of the first."""
        with self._lock:
            counter, played = self._counter, self._playing[:count]
            self._counter += count
            self._playing = self._playing[count:]
            self._began_s -= len(played) / self.rate_hz
            due_s = self._began_s + self._counter / self.rate_hz
        time.sleep(max(due_s - time.monotonic(), 0))
        clock = CLOCK_LEVEL * np.exp(2j * np.pi * counter / self.rate_hz / CLOCK_TURN_S)
        return counter, np.concatenate([played, np.full(count - len(played), clock, np.complex64)])


def seconds_between(earlier, later):
    """The time that passed on the air between two samples of its clock."""
    return float(np.angle(later / earlier) % (2 * np.pi) / (2 * np.pi) * CLOCK_TURN_S)


class Server:
    """Calls `serve(connection)` for each client. Unplugged, it keeps its port and hangs up."""

    def __init__(self, air):
        self.air = air
        self._plugged = True
        self._connections = set()
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), self._handle)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def _handle(self, connection, *_):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections.add(connection)
        with suppress(OSError):
            if self._plugged:
                self.serve(connection)
        self._connections.discard(connection)

    def unplug(self):
        self._plugged = False
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def plug_in(self):
        self._plugged = True

    def close(self):
        self.unplug()
        self._server.shutdown()
        self._server.server_close()
