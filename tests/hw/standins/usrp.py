"""The radio behind the stand-in `MultiUSRP` of uhd_site/, which UHD's process reaches by TCP."""

import json
import struct
from pathlib import Path

from tests.hw.standins.air import Server

SITE = str(Path(__file__).with_name("uhd_site"))  # for PYTHONPATH


class Usrp(Server):
    def __init__(self, air):
        self.settings = {}
        self.samples_to_drop = 0
        super().__init__(air)
        self.uri = f"usrp://addr=127.0.0.1,port={self.port}?rate={air.rate_hz}"

    def serve(self, connection):
        connection.sendall(b"!")
        with connection.makefile("rb") as client:
            self.settings = json.loads(client.readline() or "{}")
        self.air.tune_in()
        while True:
            if self.samples_to_drop:
                self.air.take(self.samples_to_drop)
                self.samples_to_drop = 0
            counter, samples = self.air.take(10_000)
            connection.sendall(struct.pack("<qq", counter, len(samples)) + samples.tobytes())
