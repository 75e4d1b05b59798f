"""Runs flowgraph.py, and feeds it the air. Unplugging kills it."""

import subprocess
from pathlib import Path

from tests.hw.standins.air import Server


class GnuRadio(Server):
    mode = "plain"

    def __init__(self, air):
        super().__init__(air)
        self._endpoint = "tcp://127.0.0.1:*"
        self.plug_in()
        self.uri = f"{self._endpoint.replace('tcp', 'zmq')}?rate={air.rate_hz}&centre=866.1e6"

    def serve(self, connection):
        self.air.tune_in()
        while True:
            connection.sendall(self.air.take(4000)[1])

    def plug_in(self):
        script = Path(__file__).with_name("flowgraph.py")
        command = ["/usr/bin/python3", "-I", script, str(self.port), self._endpoint, self.mode]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        with self._process.stdout as lines:
            self._endpoint = next(line.strip() for line in lines if line.startswith("tcp://"))

    def unplug(self):
        self._process.kill()
        self._process.wait()


class TaggedGnuRadio(GnuRadio):
    mode = "tags"
