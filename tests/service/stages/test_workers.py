"""One `serve` with two workers, in mode viterbi, on a power log and a recording."""

import os
import signal

import numpy as np
import pytest

import scatterfix
from tests.service.harness import Service, next_message, stage_of
from tests.service.senders import SITE, Sender

GUESTS = "a", "b", "c", "d"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Each anchor's power, five times a second, on a walk along the corridor."""
    path = tmp_path_factory.mktemp("log") / "powers.csv"
    rows = [
        f"{t:.2f},{anchor.id},{-40 - 20 * np.log10(np.hypot(anchor.x, 4 + t / 3 - anchor.y)):.1f}"
        for t in np.arange(0.05, 12, 0.2)
        for anchor in SITE.anchors
    ]
    path.write_text("\n".join(["t,anchor,power_db", *rows, ""]))
    return path


@pytest.fixture(scope="module")
def service(tmp_path_factory, log, recording):
    flags = ["--workers=2", "--mode=viterbi", "--speed=0"]
    sources = [f"log={log}", f"iq={recording}"]
    with Service(tmp_path_factory.mktemp("workers"), sources=sources, args=flags) as service:
        yield service


def loads(service):
    return [each.value for each in service.series("worker_receivers")]


@pytest.mark.parametrize("receiver", ["log", "iq"])
def test_a_replay_gives_what_track_gives_in_that_mode(service, log, recording, receiver):
    offline = scatterfix.track(SITE, log if receiver == "log" else recording, mode="viterbi")
    expected = offline.xy[np.isfinite(offline.xy[:, 0])]

    def stored():
        fixes = (service.get(f"/api/v1/receivers/{receiver}/track") or {}).get("fixes", [])
        return fixes and fixes[-1]["status"] == "ended" and fixes

    served = [(fix["x"], fix["y"]) for fix in service.wait_for(stored) if fix["x"] is not None]
    assert len(expected) >= len(served) >= len(expected) - 1 > 40
    assert np.median(np.hypot(*(expected[: len(served)] - served).T)) < 0.02


def test_receivers_are_spread_and_a_killed_worker_comes_back(service):
    with Sender(service.data_dir, "tracker") as sender:
        for name in GUESTS:
            sender.send_walk(name, slice(5))
        service.wait_for(lambda: loads(service) == [3, 3])
        worker = next(each for each in service.children() if stage_of(each) == "tracker")
        os.kill(worker.pid, signal.SIGKILL)
        service.wait_for(lambda: service.metric("restarts_total", stage="tracker") == 1)
        with service.feed(receivers=",".join(GUESTS)) as feed:
            for name in GUESTS:
                sender.send_walk(name, slice(5), stream="second")
                next_message(feed, receiver=name, stream="second", status="tracking")
