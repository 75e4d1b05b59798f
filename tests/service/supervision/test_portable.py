"""The service on a Python that lacks what Windows lacks."""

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
