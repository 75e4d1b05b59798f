"""What the docs promise to those who build on the libraries."""

import re
import sys
from contextlib import closing
from pathlib import Path
from socketserver import TCPServer
from threading import Thread
from types import ModuleType

import numpy as np

from scatterfix.hw import catalogue, open_source
from tests.hw.standins import first, has_samples

ROOT = Path(__file__).parents[1]
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()


def test_the_modules_on_the_path_of_a_sample_exist():
    section = ARCHITECTURE.partition("## One sample")[2].partition("\n## ")[0]
    paths = re.findall(r"`(\S+\.py)`", section)
    assert paths
    assert [path for path in paths if not (ROOT / "src/scatterfix" / path).exists()] == []


def test_the_example_of_a_new_radio_receives(monkeypatch):
    module = ModuleType("scatterfix.hw.radios.tcp")
    exec(re.search(r"```python\n(.*?)```", ARCHITECTURE, re.DOTALL)[1], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(catalogue.RADIOS, "tcp", "tcp")

    def send(connection, *_):
        connection.sendall(np.tile(np.array([16384, -8192], "<i2"), 512).tobytes())

    with TCPServer(("127.0.0.1", 0), send) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        source = open_source(f"tcp://127.0.0.1:{server.server_address[1]}?rate=32k")
        with closing(source.blocks()) as blocks:
            block = first(blocks, has_samples)
        server.shutdown()
    assert block.samples.tolist() == [0.5 - 0.25j] * 512
