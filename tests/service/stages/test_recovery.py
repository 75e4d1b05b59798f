"""`serve` brings back a stage that dies or hangs, and no stage outlives it."""

import json
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.service.harness import POSITION, Service, next_message, sampled_at, wait_for

KILL, FREEZE, SPIN, BLOCK = signal.SIGKILL, signal.SIGSTOP, signal.SIGUSR1, signal.SIGUSR2


@pytest.fixture(scope="module")
def service(tmp_path_factory, recording):
    folder, env = tmp_path_factory.mktemp("serve"), {"PYTHONPATH": Path(__file__).parent / "faults"}
    with Service(folder, sources=[recording], args=["--loop"], env=env) as service:
        yield service


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def wait_for_fix_after(service, since_s):
    """Meanwhile, no answer may pass off an old position as current."""

    def has_come():
        asked_s, fix = time.time(), service.get(POSITION)
        if not fix or fix["status"] != "tracking":
            assert not fix or fix["x"] is None
            return False
        sampled_s = sampled_at(fix)
        assert asked_s - sampled_s < 2
        return sampled_s > since_s

    service.wait_for(has_come)


def harm(service, stage, how):
    service.wait_for_fix()
    pids = {child.pid for child in service.children()}
    victim = psutil.Process(service.pid(stage))
    victim.send_signal(how)
    service.wait_for(lambda: is_gone(victim))
    wait_for_fix_after(service, time.time())
    assert pids - {child.pid for child in service.children()} == {victim.pid}


def test_a_killed_tracker_comes_back_with_its_calibration(service):
    path = service.data_dir / "calibration" / "rx1.json"
    service.wait_for(path.exists)
    # A value that no walk would teach it shows that the file is where it got it from.
    os.kill(service.pid("tracker"), FREEZE)
    saved = json.loads(path.read_text())
    saved["shared"]["exponent"] = {"value": 3.7, "spread": 0.001}
    path.write_text(json.dumps(saved))
    os.kill(service.pid("tracker"), KILL)
    diagnostics = "/api/v1/receivers/rx1/diagnostics"
    service.wait_for(lambda: (service.get(diagnostics)["exponent"] or 0) > 3.2)
    assert service.metric("restarts_total", stage="tracker") == 1


@pytest.mark.parametrize(
    ("stage", "how", "status"),
    [
        ("capture", KILL, "source_lost"),
        ("tracker", FREEZE, "tracker_lost"),
        ("capture", BLOCK, "source_lost"),
    ],
)
def test_a_lost_stage_is_replaced_and_the_feed_stays_open(service, stage, how, status):
    service.wait_for_fix()
    restarts = service.metric("restarts_total", stage=stage)
    with service.feed() as feed:
        harm(service, stage, how)
        if how == FREEZE:  # the others may be mended before they are missed
            assert next_message(feed, status=status)["x"] is None
        assert next_message(feed, status="tracking")
    service.wait_for(lambda: service.metric("restarts_total", stage=stage) == restarts + 1)


def test_a_stage_that_compiles_is_left_to_finish(service):
    service.wait_for_fix()
    with service.feed() as feed:
        os.kill(pid := service.pid("tracker"), signal.SIGURG)
        next_message(feed, status="tracker_lost")
        next_message(feed, status="tracking")
    assert service.pid("tracker") == pid


@pytest.mark.parametrize("how", [KILL, SPIN])
def test_a_lost_api_is_replaced_on_the_same_port(service, how):
    restarts = service.metric("restarts_total", stage="api")
    harm(service, "api", how)
    assert service.metric("restarts_total", stage="api") == restarts + 1


def test_a_bad_edit_keeps_the_old_site_and_a_good_one_needs_no_restart(service):
    good, pids = service.site_path.read_text(), {child.pid for child in service.children()}
    service.site_path.write_text(good.replace("outline", "outlien"))
    service.wait_for(lambda: "outlien" in str(service.get("/api/v1/warnings")))
    wait_for_fix_after(service, time.time())
    service.site_path.write_text(good.replace('"BD5"', '"door"'))

    def knows_the_door():
        door = service.get("/api/v1/receivers/rx1/diagnostics")["anchors"][-1]
        return door["id"] == "door" and None not in (door["snr_db"], door["offset_db"])

    service.wait_for(knows_the_door)
    assert service.get("/api/v1/warnings") == []
    assert {child.pid for child in service.children()} == pids


def test_no_stage_outlives_a_killed_serve_not_even_one_that_hangs(service):
    children = service.children()
    os.kill(service.pid("tracker"), FREEZE)
    service.stop(KILL)
    wait_for(lambda: all(map(is_gone, children)))
    assert len(children) == 3
    assert "Traceback" not in service.log()
