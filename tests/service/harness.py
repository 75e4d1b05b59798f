"""Runs the real `scatterfix` processes for tests and benchmarks."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import datetime

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families
from websockets.sync.client import connect

from scatterfix.examples import example_path

SCATTERFIX = [sys.executable, "-m", "scatterfix"]
POSITION = "/api/v1/receivers/rx1/position"
PATIENCE_S = 120  # a first start compiles, perhaps on a busy machine


def wait_for(condition, timeout_s=PATIENCE_S, what=None):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(what() if what else f"waited {timeout_s} s for {condition}")
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def next_message(feed, timeout_s=PATIENCE_S, **fields):
    """The next message on a feed that has these fields."""
    deadline = time.monotonic() + timeout_s
    while True:
        if time.monotonic() > deadline:
            raise TimeoutError(f"no message with {fields}")
        message = json.loads(feed.recv(timeout_s))
        if fields.items() <= message.items():
            return message


def sampled_at(fix):
    """The Unix time of a fix's last sample."""
    return datetime.fromisoformat(fix["time"]).timestamp()


def stage_of(process):
    """`serve`, `capture`, `tracker` or `api`."""
    words = process.cmdline()
    return words[words.index("scatterfix") + 1] if "scatterfix" in words else None


class Command:
    """One `scatterfix` process, whose output is kept in `log_path`."""

    def __init__(self, log_path, *args, env=None, prefix=(), stdin=subprocess.DEVNULL):
        self.log_path, self.args, self.env = log_path, list(args), env or {}
        self._prefix, self._stdin = prefix, stdin
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()

    def start(self):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("SCATTERFIX_")}
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(
                [*self._prefix, *SCATTERFIX, *map(str, self.args)],
                stdin=self._stdin,
                stdout=log,
                stderr=log,
                env={**inherited, **self.env},
            )
        return self

    def stop(self, how=signal.SIGTERM):
        """The exit status."""
        if self.process is None:
            return None
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for(self, condition, timeout_s=PATIENCE_S):
        """As the function, but fails at once, with the log, if the process ends."""

        def check():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, self.log()
            return value

        return wait_for(check, timeout_s, self.log)


class Service(Command):
    """`scatterfix serve` on a free port, with its files in `folder`.

    `site` is a path to serve, or None for a copy of the paper's corridor.
    """

    address = "127.0.0.1"

    def __init__(self, folder, site=None, sources=("sim",), args=(), command="serve", **more):
        self.site_path, self.data_dir = site or folder / "site.toml", folder / "data"
        if site is None:
            self.site_path.write_text(example_path("corridor").read_text())
        flags = [f"--source={source}" for source in sources]
        flags += ["--data-dir", self.data_dir, *args]
        site_argument = [] if command == "demo" else [self.site_path]
        super().__init__(folder / f"{command}.log", command, *site_argument, *flags, **more)
        self.port, self.token, self.http = 0, None, None

    def start(self):
        """Returns once the link is printed. A second start takes the same port."""
        links = len(self._links())
        self.args = [
            *(a for a in self.args if not str(a).startswith("--port=")),
            f"--port={self.port}",
        ]
        super().start()
        self.port = int(self.wait_for(lambda: self._links()[links:])[-1])
        self.url = f"http://{self.address}:{self.port}"
        stored = self.data_dir / "token"
        self.token = self.env.get("SCATTERFIX_TOKEN") or (
            stored.read_text().strip() if stored.exists() else None
        )
        self.headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        self.http = httpx.Client(
            base_url=self.url, headers=self.headers, timeout=PATIENCE_S, trust_env=False
        )
        return self

    def stop(self, how=signal.SIGTERM):
        if self.http:
            self.http.close()
        return super().stop(how)

    def _links(self):
        text = self.log() if self.log_path.exists() else ""
        return re.findall(r"The map is at http://\S+:(\d+)/\S*\n", text)

    def get(self, path):
        """The JSON at a path, or None while there is none."""
        with suppress(httpx.TransportError):
            response = self.http.get(path)
            if response.status_code == 200:
                return response.json()
        return None

    def wait_for_status(self, status, receiver="rx1"):
        def position():
            found = self.get(f"/api/v1/receivers/{receiver}/position")
            return found if found and found["status"] == status else None

        return self.wait_for(position)

    def wait_for_fix(self, receiver="rx1"):
        return self.wait_for_status("tracking", receiver)

    def statuses(self):
        return {each["id"]: each["status"] for each in self.get("/api/v1/receivers") or ()}

    def feed_url(self, **query):
        query = {**query, "token": self.token} if self.token else query
        return f"ws://{self.address}:{self.port}/api/v1/feed?{httpx.QueryParams(query)}"

    def feed(self, **query):
        return connect(self.feed_url(**query), open_timeout=PATIENCE_S, max_queue=None)

    def series(self, name):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return [s for family in families for s in family.samples if s.name == f"scatterfix_{name}"]

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        return sum(s.value for s in self.series(name) if labels.items() <= s.labels.items())

    def children(self):
        return psutil.Process(self.process.pid).children()

    def pid(self, stage):
        """Of `tracker`, `api`, or the first `capture`."""

        def find():
            for child in self.children():
                with suppress(psutil.Error):
                    if stage_of(child) == stage:
                        return child.pid
            return None

        return self.wait_for(find)
