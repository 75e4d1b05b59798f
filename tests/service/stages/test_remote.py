"""A capture on another host, over ZeroMQ."""

import shutil

import httpx
import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.service.bus.keys import make_keys
from tests.service.harness import Command, Service
from tests.service.network import HUB, private_network

TRACKER = f"tcp://{HUB}:5556"


@pytest.fixture(scope="module")
def host():
    with private_network(1) as hosts:
        yield hosts[0]


@pytest.fixture(scope="module")
def server(host, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    keys = folder / "keys"
    assert CliRunner().invoke(build(), ["keys", str(keys), "first"]).exit_code == 0
    flags = ["--listen", TRACKER, "--keys", keys, "--host", HUB]
    service = Service(folder, sources=(), args=flags)
    service.address, service.keys = HUB, keys
    with service:
        yield service


def capture(host, server, keys, recording):
    flags = [f"--source={keys.name}={recording}", "--loop", "--tracker", TRACKER, "--keys", keys]
    flags += ["--data-dir", keys / "unused"]
    return Command(keys / "log", "capture", server.site_path, *flags, prefix=host.prefix)


def test_off_loopback_the_api_needs_its_token(server):
    assert f"http://{HUB}:{server.port}/\n" in server.log()
    answer = httpx.get(f"{server.url}/api/v1/receivers", timeout=None, trust_env=False)
    assert "Send the token" in answer.json()["detail"]


def test_a_capture_with_the_wrong_key_cannot_feed_the_tracker(host, server, tmp_path, recording):
    keys = make_keys(tmp_path, "stranger")
    shutil.copy(server.keys / "tracker.key", keys)  # which is public
    with capture(host, server, keys, recording) as stranger:
        stranger.wait_for(lambda: "refuses this capture's key" in stranger.log())
        server.wait_for(lambda: "A capture was refused" in server.log())
        assert server.statuses() == {}


def test_a_capture_with_a_new_key_joins_and_outlasts_a_cut_cable(host, server, recording):
    with capture(host, server, make_keys(server.keys, "robot"), recording) as robot:
        robot.wait_for(lambda: server.statuses() == {"robot": "tracking"})
        host.cut()
        robot.wait_for(lambda: server.statuses() == {"robot": "source_lost"})
        host.mend()
        robot.wait_for(lambda: server.statuses() == {"robot": "tracking"})
    assert robot.process.returncode == 0
