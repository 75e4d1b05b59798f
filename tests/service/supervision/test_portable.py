"""The service on a Python that lacks what Windows lacks."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from tests.service.harness import POSITION, Service, sampled_at

BARE = {"PYTHONPATH": Path(__file__).parent / "bare"}


def test_serve_brings_back_killed_stages_and_stops_them_in_order(tmp_path):
    with Service(tmp_path, env=BARE) as service:
        service.wait_for_fix()
        for stage in ("api", "tracker"):
            psutil.Process(service.pid(stage)).kill()
        killed_s = time.time()

        def is_back():
            fix = service.get(POSITION)
            return fix and fix["status"] == "tracking" and sampled_at(fix) > killed_s

        service.wait_for(is_back)
        stages = service.children()
        assert service.stop() == 0
    assert not any(stage.is_running() for stage in stages)
    assert service.log().count("Starting it again") == 2
    assert "Traceback" not in service.log()


COMMANDS = """
import pkgutil, scatterfix
from scatterfix.cli import build

for module in pkgutil.walk_packages(scatterfix.__path__, "scatterfix."):
    if not module.name.endswith("__main__"):
        __import__(module.name)
for line in (
    "record corridor --source sim:?rate=32e3 --seconds 2 -o walk",
    "track corridor walk.sigmf-meta -o track.csv",
    "support corridor --source - --format cf32 --rate 32e3 --seconds 1",
    "tags corridor",
    "keys keys",
):
    assert not build()(line.split(), standalone_mode=False), line
"""


def test_every_module_loads_and_commands_read_pipes_and_write_files(tmp_path):
    run = [sys.executable, "-c", COMMANDS]
    subprocess.run(run, env=os.environ | BARE, cwd=tmp_path, input=bytes(1 << 19), check=True)
    assert "tracking" in (tmp_path / "track.csv").read_text()
    assert (tmp_path / "scatterfix-support.zip").stat().st_size
