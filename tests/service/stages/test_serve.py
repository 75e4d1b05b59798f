"""`serve` as a user runs it: the main job, a second start, and stopping."""

import json
import os
import re
import signal

import numpy as np
import pytest
from typer.testing import CliRunner

import scatterfix
from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.pipeline.layout import layout_of
from scatterfix.tracker import LiveTracker
from tests.service.harness import Command, Service, next_message
from tests.service.senders import SITE

LAG_S = 2
DIAGNOSTICS = "/api/v1/receivers/rx1/diagnostics"


def until_ended(feed):
    messages = [next_message(feed)]
    while messages[-1].get("status") != "ended":
        messages.append(next_message(feed))
    return messages


@pytest.fixture(scope="module")
def served(tmp_path_factory, recording):
    """A service that has been fed the whole recording through a named pipe."""
    folder = tmp_path_factory.mktemp("served")
    os.mkfifo(pipe := folder / "pipe")
    rate_hz = json.loads(recording.read_text())["global"]["core:sample_rate"]
    flags = [f"--rate={rate_hz}", "--centre=866.3M", "--format=cf32", "--speed=8", f"--lag={LAG_S}"]
    with Service(folder, sources=[pipe], args=flags) as service, service.feed() as feed:
        service.pipe, service.flags = pipe, flags
        service.before = service.wait_for_status("source_lost")
        pipe.write_bytes(recording.with_suffix(".sigmf-data").read_bytes())
        service.messages = until_ended(feed)
        yield service


def tracked(service, kind):
    return [each for each in service.messages if each["type"] == kind and each["x"] is not None]


def columns(fixes, *names):
    return np.array([[fix[name] for name in names] for fix in fixes], float)


def errors_m(fixes, recording):
    truth = np.loadtxt(recording.with_suffix(".truth.csv"), delimiter=",", skiprows=1)
    t, x, y = columns(fixes, "t", "x", "y").T
    return np.hypot(x - np.interp(t, *truth.T[[0, 1]]), y - np.interp(t, *truth.T[[0, 2]]))


def test_the_feed_gives_four_fixes_a_second_near_the_truth(served, recording):
    fixes = tracked(served, "position")
    assert len(fixes) >= 4 * 20
    assert np.median(errors_m(fixes[len(fixes) // 2 :], recording)) < 1
    assert served.metric("lost_messages_total") == served.metric("restarts_total") == 0


def test_the_feed_gives_what_track_gives(served, recording):
    offline = scatterfix.track(SITE, recording)
    live = columns(tracked(served, "position"), "t", "x", "y")
    rows = np.searchsorted(offline.t, live[:, 0] - 1e-3)
    assert np.median(np.hypot(*(offline.xy[rows] - live[:, 1:]).T)) < 0.02


def test_fixes_have_speed_and_heading(served):
    moving = [fix for fix in tracked(served, "position") if fix["heading_deg"] is not None]
    assert 0.1 < np.median(columns(moving, "speed_m_s")) < 2
    assert np.median(np.abs(np.sin(np.radians(columns(moving, "heading_deg"))))) > 0.7  # along y


def test_smoothed_fixes_follow_by_the_lag(served):
    latest_t, lags_s = None, []
    for message in served.messages:
        if message["type"] == "position":
            latest_t = message["t"]
        elif message["type"] == "smoothed":
            lags_s.append(latest_t - message["t"])
    assert len(tracked(served, "smoothed")) >= 4 * (20 - LAG_S)
    assert np.median(lags_s) == pytest.approx(LAG_S, abs=0.25)


def test_there_is_no_position_before_the_signal_or_after_its_end(served):
    assert served.before["x"] is served.wait_for_status("ended")["x"] is None


def test_a_second_serve_on_the_directory_is_refused(served, tmp_path):
    flags = ["--source=sim", "--port=0", "--data-dir", served.data_dir]
    with Command(tmp_path / "log", "serve", served.site_path, *flags) as second:
        assert second.process.wait() == 1
    assert "already in use by another `scatterfix serve`" in second.log()


def test_ctrl_c_stops_every_stage_and_the_next_start_is_warm_for_the_same_source(served):
    children = served.children()
    assert served.stop(signal.SIGINT) == 0
    assert [child.is_running() for child in children] == [False] * 3
    assert "Traceback" not in served.log()
    saved = json.loads((served.data_dir / "calibration" / "rx1.json").read_text())
    assert saved["anchors"].keys() == {anchor.id for anchor in SITE.anchors}

    # Nothing is heard this time, so whatever the tracker knows, it has loaded.
    learnt = (served.data_dir / "calibration" / "rx1.json").read_text()
    (served.data_dir / "calibration" / "rx2.json").write_text(learnt)
    pipe, sources = served.pipe, [served.pipe, "sim:?fault=carried@0-9999"]
    rng = np.random.default_rng(0)
    with Service(pipe.parent, sources=sources, args=served.flags) as again, pipe.open("wb") as fed:

        def belief(path):
            fed.write(rng.normal(0, 1e-3, 2**15).astype("<f4").tobytes())
            return (found := again.get(path))["exponent"] and found

        known = again.wait_for(lambda: belief(DIAGNOSTICS))
        other = again.wait_for(lambda: belief(DIAGNOSTICS.replace("rx1", "rx2")))
    assert again.process.returncode == 0
    cold = LiveTracker(layout_of(SITE)).diagnosis()
    assert known["exponent"] == pytest.approx(saved["shared"]["exponent"]["value"], abs=0.01)
    assert known["calibration_progress"] > cold.progress + 0.05
    assert other["calibration_progress"] == pytest.approx(cold.progress, abs=0.01)


def test_a_radio_map_is_loaded_and_a_recording_loops_as_new_streams(tmp_path, recording):
    path, truth = tmp_path / "map.json", recording.with_suffix(".truth.csv")
    arguments = ["calibrate", example_path("corridor"), recording, "--truth", truth, "-o", path]
    assert CliRunner().invoke(build(), list(map(str, arguments))).exit_code == 0
    learnt = json.loads(path.read_text())
    learnt["calibration"]["shared"]["exponent"] = {"value": 3.7, "spread": 0.001}  # a marker
    path.write_text(json.dumps(learnt))
    flags = ["--map", path, "--loop", "--speed=20"]
    with Service(tmp_path, sources=[f"cart={recording}"], args=flags) as service:
        first = service.wait_for_fix("cart")["stream"]
        service.wait_for(lambda: service.wait_for_fix("cart")["stream"] != first)
        route = "/api/v1/receivers/cart/diagnostics"
        assert service.wait_for(lambda: service.get(route)["exponent"]) > 3.2
        assert service.metric("malformed_messages_total") == 0


def test_the_demo_of_the_building_has_floors_is_quiet_and_leaves_nothing_behind(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    demo = Service(tmp_path, sources=(), command="demo", env={"TMPDIR": str(temporary)})
    demo.args = ["demo", "building"]  # with no --data-dir
    with demo, demo.feed(types="position,truth") as feed:
        for receiver in ("rx1", "robot1"):
            assert next_message(feed, status="tracking", receiver=receiver)["floor"]
            assert next_message(feed, type="truth", receiver=receiver)["floor"]
        assert any(temporary.iterdir())
    assert demo.process.returncode == 0
    assert "warning" not in demo.log() or re.search("too busy|too slow|overloaded", demo.log())
    assert not any(temporary.glob("scatterfix-demo-*"))
