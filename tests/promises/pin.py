"""Writes the folder `release/` with the scatterfix of commit edf6f5c, from that one's simulator.

Run it with that release's Python, in an empty folder: `python -B PATH/tests/promises/pin.py`.
The files that it made stand for what users have stored, so they are never made again with a later
release. The keys are for these tests only.
"""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
import numpy as np
import surface
import zmq
import zmq.auth
from scatterfix.service.cli import build
from websockets.sync.client import connect

from scatterfix.examples import example_path

SCATTERFIX = [sys.executable, "-m", "scatterfix"]
RECORDING = "walk.sigmf-meta"
MORE_OF_THE_SITE = """
[transmitter]
x = 0.0
y = 0.0

[[walls]]
points = [[0.6, 9.5], [0.8, 9.5]]

[[zones]]
name = "everywhere"
outline = [[-1.0, 2.0], [1.0, 2.0], [1.0, 11.0], [-1.0, 11.0]]

[[control_points]]
x = 0.0
y = 0.0
latitude = 60.0
longitude = 25.0

[[control_points]]
x = 0.0
y = 100.0
latitude = 60.000898
longitude = 25.0
"""


def run(line):
    return subprocess.check_output([*SCATTERFIX, *line.split()], text=True)


@contextmanager
def running(line):
    with subprocess.Popen([*SCATTERFIX, *line.split()], stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()


def offline_files():
    Path("site.toml").write_text(example_path("corridor").read_text() + MORE_OF_THE_SITE)
    run("simulate site.toml --seconds 3 --rate 24k --format cs16 -o simulated")
    run("record site.toml --source simulated.sigmf-meta --seconds 2 -o walk")
    Path("simulated.truth.csv").rename("walk.truth.csv")
    for half in Path().glob("simulated.*"):
        half.unlink()
    run(f"extract site.toml {RECORDING} -o powers.csv")
    run(f"track site.toml {RECORDING} -o track.csv --save-calibration calibration.json")
    run(f"calibrate site.toml {RECORDING} --truth walk.truth.csv -o map.json")
    Path("scan.json").write_text(run(f"scan site.toml --source {RECORDING} --json"))
    Path("score.json").write_text(run("evaluate track.csv walk.truth.csv --json"))
    Path("plan.json").write_text(run("plan site.toml --json"))
    anchors = {"BD2": (1, 5), "BD3": (-1, 4.75), "BD4": (-1, 7.2), "BD5": (1, 8)}
    rows = [
        f"{x:g},{y:g},{name},{-20 * np.log10(np.hypot(x - at[0], y - at[1])):.1f},1\n"
        for x in (-0.6, 0, 0.6)
        for y in np.arange(3, 10.1, 0.5)
        for name, at in anchors.items()
    ]
    Path("fingerprints.csv").write_text("x,y,anchor,power_db,version\n" + "".join(rows))
    run("keys keys robot")


def bus_messages():
    """All that a capture sends for the recording, and one of each topic that goes to the API."""
    Path("bus").mkdir()
    with zmq.Context() as context, context.socket(zmq.PULL) as inbox:
        inbox.curve_secretkey = zmq.auth.load_certificate("keys/tracker.key_secret")[1]
        inbox.curve_server = True
        address = f"tcp://127.0.0.1:{inbox.bind_to_random_port('tcp://127.0.0.1')}"
        link = f"--tracker {address} --keys keys/robot --data-dir scratch"
        with running(f"capture site.toml --source robot={RECORDING} {link}"):
            for number in range(100):
                message = inbox.recv()
                Path(f"bus/tracker-{number:02}.bin").write_bytes(message)
                if b'"ended"' in message:
                    break
    Path("scratch/bus").mkdir(parents=True, exist_ok=True)
    with zmq.Context() as context, context.socket(zmq.PULL) as inbox:
        inbox.bind("ipc://scratch/bus/api")
        with (
            running("tracker site.toml --data-dir scratch"),
            running("capture site.toml --source sim --data-dir scratch"),
        ):
            wanted = {"fix": b'"tracking"', "report": b'"exponent"', "pulse": b"", "truth": b""}
            while wanted:
                message = inbox.recv()
                topic = message.split()[2].decode()
                if topic in wanted and wanted[topic] in message:
                    Path(f"bus/api-{topic}.bin").write_bytes(message)
                    del wanted[topic]
    shutil.rmtree("scratch")


def served_facts():
    """Also leaves a data directory, and the answers that its history gives."""
    flags = "--data-dir data --port 0 --lag 1"
    with running(f"serve site.toml --source old=sim {flags}") as server:
        host = re.search(r"127.0.0.1:\d+", server.stdout.readline().decode())[0]
        with connect(f"ws://{host}/api/v1/feed?types={','.join(surface.FEED_TYPES)}") as feed:
            yield from surface.feed_facts(feed)
        yield from surface.route_facts(httpx.get(f"http://{host}/openapi.json").json())
        yield from surface.metric_facts(httpx.get(f"http://{host}/metrics").text)
    with running("api site.toml --data-dir data --port 0") as server:
        host = re.search(r"127.0.0.1:\d+", server.stdout.readline().decode())[0]
        routes = "track", "track?format=csv", "track?format=geojson", "zone-events"
        answers = {to: httpx.get(f"http://{host}/api/v1/receivers/old/{to}").text for to in routes}
    Path("history.json").write_text(json.dumps(answers, indent=1) + "\n")
    with closing(sqlite3.connect("data/history.sqlite")) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    for path in Path("data").iterdir():
        if path.name not in ("history.sqlite", "calibration"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


if __name__ == "__main__":
    offline_files()
    bus_messages()
    lists = {
        "python": surface.python_facts(),
        "commands": surface.command_facts(build()),
        "service": served_facts(),
    }
    for name, facts in lists.items():
        Path(f"{name}.txt").write_text("".join(f"{fact}\n" for fact in sorted(set(facts))))
