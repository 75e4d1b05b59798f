"""The commands of docker-compose.yml, run on this host, with deploy/nginx.conf in front."""

import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
import yaml
from websockets.sync.client import connect

from scatterfix.service.stages.settings import name_sources
from scatterfix.service.supervision.heartbeat import FILE_VARIABLE
from tests.service.harness import PATIENCE_S, POSITION, Command, free_port, next_message, wait_for
from tests.service.integrations.broker import Ear, certificate, program, running

ROOT = Path(__file__).parents[2]


def services(folder, settings):
    """As compose reads them, with these lines in .env. It needs no Docker engine for that."""
    (folder / ".env").write_text(settings)
    files = ["--file", ROOT / "docker-compose.yml", "--env-file", folder / ".env"]
    command = [program("docker-compose"), *files, "config"]
    text = subprocess.check_output(command, env={"PATH": os.environ["PATH"]}, text=True)
    return yaml.safe_load(text.replace("$$", "$"))["services"]


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder, port, broker_port = tmp_path_factory.mktemp("compose"), free_port(), free_port()
    # The tests stay on loopback, where only an allowed host turns the token on.
    found = services(
        folder,
        f"SCATTERFIX_PORT={port}\nSCATTERFIX_ALLOW_HOST=positions.example.org\n"
        f"COMPOSE_PROFILES=mqtt\nSCATTERFIX_MQTT=mqtt://scatterfix@127.0.0.1:{broker_port}\n"
        "SCATTERFIX_MQTT_PASSWORD=secret\n",
    )
    here = {"/data": folder / "data", "0.0.0.0": "127.0.0.1", "1883": str(broker_port)}
    stages = {}
    with ExitStack() as started:
        for name in ("capture", "tracker", "api"):
            first, *words = (here.get(word, word) for word in found[name]["command"])
            assert first == "scatterfix"
            env = found[name]["environment"] | {FILE_VARIABLE: str(folder / f"{name}.beat")}
            stages[name] = started.enter_context(Command(folder / f"{name}.log", *words, env=env))
        api = stages["api"]
        link = api.wait_for(lambda: re.search(r"http://\S+\n", api.log()))
        token = (folder / "data" / "token").read_text().strip()
        browser = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE_S)
        started.enter_context(browser).get(f"{link[0].strip()}?token={token}")
        api.wait_for(lambda: browser.get(POSITION).json().get("status") == "tracking")
        broker = [here.get(word, word) for word in found["mosquitto"]["command"]]
        yield SimpleNamespace(
            found=found, stages=stages, browser=browser, token=token, port=port, broker=broker
        )


def test_the_printed_link_leads_to_a_position_and_nothing_else_does(stack):
    assert "<title>" in stack.browser.get("/").raise_for_status().text
    assert stack.browser.get(POSITION).raise_for_status().json()["receiver"] == "rx1"
    assert httpx.get(stack.browser.base_url.join(POSITION), timeout=PATIENCE_S).status_code == 401
    assert stack.token not in stack.stages["api"].log()
    assert stack.found["api"]["ports"] == [f"127.0.0.1:{stack.port}:{stack.port}/tcp"]


def test_the_profiles_broker_takes_the_password_and_carries_positions(stack, tmp_path):
    program("mosquitto")
    script, address, port = stack.broker
    env = stack.found["mosquitto"]["environment"]
    env = env | {"PATH": f"{os.environ['PATH']}:/usr/sbin", "TMPDIR": str(tmp_path)}
    command = [ROOT / "deploy" / script, address, port]
    with running(command, int(port), env=env), Ear(int(port), "scatterfix", "secret") as ear:
        assert ear.wait("scatterfix/rx1/position")["receiver"] == "rx1"
    refused = subprocess.run(command, env={}, capture_output=True, text=True)
    assert refused.returncode != 0
    assert "SCATTERFIX_MQTT_PASSWORD" in refused.stderr


def test_nginx_carries_the_link_and_the_feed_over_tls(stack, tmp_path):
    (cert, key), port = certificate(tmp_path), free_port()
    server = (ROOT / "deploy/nginx.conf").read_text()
    for theirs, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": f"127.0.0.1:{stack.port}",
        "/etc/ssl/scatterfix/cert.pem": cert,
        "/etc/ssl/scatterfix/key.pem": key,
    }.items():
        assert theirs in server
        server = server.replace(theirs, str(ours))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ {scratch} {server} }}"
    )
    command = [program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
    trust, url = ssl.create_default_context(cafile=cert), f"https://127.0.0.1:{port}"
    with running(command, port), httpx.Client(verify=trust, timeout=PATIENCE_S) as browser:
        assert browser.get(url + POSITION).status_code == 401
        cookie = browser.get(f"{url}/?token={stack.token}").headers["set-cookie"]
        assert "Secure" in cookie
        assert browser.get(url + POSITION).status_code == 200
        headers = {"Cookie": cookie.split(";")[0], "Origin": url}
        address = f"wss://127.0.0.1:{port}/api/v1/feed"
        with connect(address, ssl=trust, additional_headers=headers, open_timeout=None) as feed:
            next_message(feed, status="tracking")


def test_a_stage_is_healthy_while_it_beats_and_stops_cleanly(stack):
    for name, stage in stack.stages.items():
        check = stack.found[name]["healthcheck"]["test"]

        def is_healthy(check=check, env=stage.env):
            return subprocess.run(check, shell=True, env=os.environ | env).returncode == 0

        wait_for(is_healthy)
        assert stage.stop() == 0
        beat = Path(stage.env[FILE_VARIABLE])
        os.utime(beat, (beat.stat().st_mtime - 11,) * 2)
        assert not is_healthy()


def test_every_setting_in_the_example_is_used_and_each_radio_has_a_profile(tmp_path):
    example = (ROOT / ".env.example").read_text()
    offered = set(re.findall(r"^#(SCATTERFIX_\w+)=", example, re.MULTILINE))
    assert offered == set(re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text()))
    settings = re.sub(r"^#(?=\w+=)", "", example, flags=re.MULTILINE)
    found = services(tmp_path, f"{settings}COMPOSE_PROFILES=pluto,usrp,rtlsdr\n")
    assert found["capture"]["deploy"]["replicas"] == 0
    for radio, scheme in [("pluto", "pluto:"), ("usrp", "usrp:"), ("rtlsdr", "rtlsdr:")]:
        assert found[radio]["profiles"] == [radio]
        assert name_sources(found[radio]["command"][-1:])[radio].startswith(scheme)
        assert "data:/data:rw" in found[radio]["volumes"]
        assert "/dev/bus/usb:/dev/bus/usb:rw" in found[radio]["volumes"]
        assert found[radio]["device_cgroup_rules"] == ["c 189:* rw"]


def test_the_profile_nats_makes_its_keys_and_several_trackers_give_a_position(tmp_path):
    port, broker_port, data = free_port(), free_port(), tmp_path / "data"
    found = services(
        tmp_path,
        f"COMPOSE_PROFILES=nats\nSCATTERFIX_BROKER=nats://127.0.0.1:{broker_port}\n"
        f"SCATTERFIX_KEYS={data}/keys/service\nSCATTERFIX_TRACKERS=2\nSCATTERFIX_PORT={port}\n",
    )
    here = {"/data": data, "0.0.0.0": "127.0.0.1", "4222": str(broker_port)}
    commands = {name: [here.get(w, w) for w in found[name]["command"]] for name in found}
    script, *words = commands["nats"]
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    names = ["capture", *["tracker"] * found["tracker"]["deploy"]["replicas"], "api"]
    with ExitStack() as started:
        started.enter_context(running([ROOT / "deploy" / script, *words], broker_port, env=env))
        for number, name in enumerate(names):
            env = found[name]["environment"] | {FILE_VARIABLE: ""}
            stage = Command(tmp_path / f"{number}.log", *commands[name][1:], env=env)
            started.enter_context(stage)
        stage.wait_for(lambda: "The map is at" in stage.log())
        browser = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE_S)
        started.enter_context(browser)
        stage.wait_for(lambda: browser.get(POSITION).json().get("status") == "tracking")
        workers = r"^scatterfix_worker_receivers\{"
        stage.wait_for(lambda: len(re.findall(workers, browser.get("/metrics").text, re.M)) == 2)


def test_a_checkout_on_windows_keeps_the_line_ends_of_the_images_scripts(tmp_path):
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy", ignore=shutil.ignore_patterns("site"))
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    git = [program("git"), "-C", tmp_path, "-c", "core.autocrlf=true"]
    for words in ("init --quiet", "add .", "checkout-index --all --prefix=windows/"):
        subprocess.run([*git, *words.split()], check=True, capture_output=True)
    files = [path for path in (tmp_path / "windows/deploy").iterdir() if path.is_file()]
    assert len(files) > 5
    assert [path.name for path in files if b"\r" in path.read_bytes()] == []
