"""Two hosts, each a network namespace of the test's own, joined by one virtual cable."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.service.bus.keys import make_keys
from tests.service.harness import Command, Service

SERVER, ROBOT = "192.0.2.1", "192.0.2.2"
TRACKER = f"tcp://{SERVER}:5556"
FETCH = """\
import http.client, sys
link = http.client.HTTPConnection(sys.argv[1], int(sys.argv[2]), timeout=120)
link.request("GET", sys.argv[3])
print(link.getresponse().read().decode())
"""


@pytest.fixture(scope="module")
def hosts():
    """For each address, the words that run a command on its host."""
    if not shutil.which("ip"):
        pytest.skip("needs the package iproute2")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("needs root, to make network namespaces")
    with ExitStack() as stack:
        pids = {}
        for address in (SERVER, ROBOT):  # a namespace lasts until the input of its `cat` closes
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            holder = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; exec cat"], **pipes)
            stack.enter_context(holder).stdout.readline()
            pids[address] = holder.pid
        on = {address: ["nsenter", f"--target={pid}", "--net"] for address, pid in pids.items()}
        cable = f"ip link add cable type veth peer name cable netns {pids[ROBOT]}"
        subprocess.run([*on[SERVER], *cable.split()], check=True)
        for address, host in on.items():
            script = f"address add {address}/30 dev cable\nlink set cable up\nlink set lo up\n"
            subprocess.run([*host, "ip", "-batch", "-"], input=script, text=True, check=True)
        yield on


@pytest.fixture(scope="module")
def server(hosts, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    keys = folder / "keys"
    assert CliRunner().invoke(build(), ["keys", str(keys), "first"]).exit_code == 0
    flags = ["--listen", TRACKER, "--keys", keys, "--host", SERVER]
    with Service(folder, sources=(), args=flags, prefix=hosts[SERVER]) as service:
        service.keys = keys
        yield service


def fetch(hosts, server, path):
    command = [*hosts[SERVER], sys.executable, "-S", "-c", FETCH, SERVER, str(server.port), path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def statuses(hosts, server):
    receivers = fetch(hosts, server, f"/api/v1/receivers?token={server.token}")
    return {each["id"]: each["status"] for each in receivers}


def capture(hosts, server, keys, recording):
    flags = [f"--source={keys.name}={recording}", "--loop", "--tracker", TRACKER, "--keys", keys]
    flags += ["--data-dir", keys / "unused"]
    return Command(keys / "log", "capture", server.site_path, *flags, prefix=hosts[ROBOT])


def test_off_loopback_the_api_needs_its_token(hosts, server):
    assert f"http://{SERVER}:{server.port}/\n" in server.log()
    assert "Send the token" in fetch(hosts, server, "/api/v1/receivers")["detail"]


def test_a_capture_with_the_wrong_key_cannot_feed_the_tracker(hosts, server, tmp_path, recording):
    keys = make_keys(tmp_path, "stranger")
    shutil.copy(server.keys / "tracker.key", keys)  # which is public
    with capture(hosts, server, keys, recording) as stranger:
        stranger.wait_for(lambda: "refuses this capture's key" in stranger.log())
        server.wait_for(lambda: "A capture was refused" in server.log())
        assert statuses(hosts, server) == {}


def test_a_capture_with_a_new_key_joins_and_outlasts_a_cut_cable(hosts, server, recording):
    with capture(hosts, server, make_keys(server.keys, "robot"), recording) as robot:
        robot.wait_for(lambda: statuses(hosts, server) == {"robot": "tracking"})
        for state, status in (("down", "source_lost"), ("up", "tracking")):
            subprocess.run([*hosts[ROBOT], "ip", "link", "set", "cable", state], check=True)
            robot.wait_for(lambda status=status: statuses(hosts, server) == {"robot": status})
    assert robot.process.returncode == 0
