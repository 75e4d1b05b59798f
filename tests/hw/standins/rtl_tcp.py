"""Speaks rtl_tcp's protocol, with its bursts: the real one sends 256 kB at a time."""

import struct

import numpy as np

from tests.hw.standins.air import Server

BURST = 131_072


class RtlTcp(Server):
    greeting = b"RTL0" + struct.pack(">II", 5, 29)  # an R820T, with its 29 gains

    def __init__(self, air):
        self.commands = {}
        super().__init__(air)
        self.uri = f"rtltcp://127.0.0.1:{self.port}?rate={air.rate_hz}"

    def serve(self, connection):
        connection.sendall(self.greeting)
        with connection.makefile("rb") as client:
            code = None
            while code != 1 and len(command := client.read(5)) == 5:  # until it is tuned
                code, value = struct.unpack(">BI", command)
                self.commands[code] = value
        self.air.tune_in()
        while True:
            pairs = self.air.take(BURST)[1].view(np.float32)
            connection.sendall(np.rint(pairs * 127.5 + 127.5).astype(np.uint8))
