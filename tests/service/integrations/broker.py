"""A real mosquitto on loopback, and a subscriber that keeps what it hears."""

import getpass
import json
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, topic_matches_sub

from tests.service.harness import free_port, wait_for

AVAILABILITY = "scatterfix/availability"
CONFIGS = "homeassistant/+/+/+/config"
SYSTEM_PATH = f"{os.environ['PATH']}:/usr/sbin"


def program(name, package=None):
    """Its path, or a skip that names its Debian package."""
    found = shutil.which(name, path=SYSTEM_PATH)
    return found or pytest.skip(f"needs the package {package or name}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, port, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            wait_for(lambda: is_listening(port))
            yield process
        finally:
            process.kill()


def certificate(folder, name="cert"):
    """Self-signed for 127.0.0.1. Gives its file and its key's."""
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [program("openssl"), *request.split(), *subject, "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


class Broker:
    """Open on `port`. `more` adds to its configuration. It keeps nothing over a restart."""

    def __init__(self, folder, more=""):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\n{more}\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    @contextmanager
    def up(self):
        """Gives a subscriber to everything."""
        with running([program("mosquitto"), "-c", self._config], self.port), Ear(self.port) as ear:
            yield ear


class Ear:
    def __init__(self, port, *login):
        self.heard = []
        self._port, self._ready = port, []
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = lambda _, __, message: self.heard.append(message)
        self.client.on_connect = lambda client, *_: client.subscribe("#")
        self.client.on_subscribe = lambda *_: self._ready.append(True)
        if login:
            self.client.username_pw_set(*login)

    def __enter__(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()
        wait_for(lambda: self._ready)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def latest(self, pattern):
        """The last payload of each matching topic, parsed if it is JSON."""
        return {
            m.topic: json.loads(m.payload) if m.payload.startswith(b"{") else m.payload.decode()
            for m in list(self.heard)
            if topic_matches_sub(pattern, m.topic)
        }

    def wait(self, topic, wanted=lambda _: True):
        def find():
            payload = self.latest(topic).get(topic)
            return payload is not None and wanted(payload) and [payload]

        return wait_for(find)[0]

    def wait_for_text(self, topic, text):
        self.wait(topic, lambda payload: payload == text)

    def entities(self, count):
        """Home Assistant's discovery messages by topic, once there are this many."""
        wait_for(lambda: len(self.latest(CONFIGS)) == count)
        return self.latest(CONFIGS)

    def all(self, topic):
        return [json.loads(m.payload) for m in list(self.heard) if m.topic == topic]
