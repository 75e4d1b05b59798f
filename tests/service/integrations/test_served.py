"""Zones, MQTT and omlox through the real processes and a real broker, behind a password."""

import os
import signal
import subprocess
from contextlib import ExitStack

import pytest

from tests.service.harness import Service, free_port, next_message, wait_for
from tests.service.integrations.broker import AVAILABILITY, Broker, certificate, program
from tests.service.integrations.places import ENTITIES, TEXT

POSITION, STATE = "scatterfix/rx1/position", "scatterfix/rx1/home_assistant"
PASSWORD = "p@ss: wörd/#?"
NEW_ZONE = '[[zones]]\nname = "new"\noutline = [[-2, 0], [2, 0], [2, 12], [-2, 12]]\n'


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    (folder / "site.toml").write_text(TEXT)
    cert, key = certificate(folder)
    program("mosquitto")
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "me", PASSWORD], check=True)
    listener = f"listener {port} 127.0.0.1\ncertfile {cert}\nkeyfile {key}"
    broker = Broker(folder, f"{listener}\npassword_file {folder / 'users'}")
    # With so long an interval, only news gets through.
    flags = [f"--mqtt=mqtts://me@127.0.0.1:{port}?ca={cert}&interval_s=3600"]
    source, env = "sim:?fault=carried@3-6", {"SCATTERFIX_MQTT_PASSWORD": PASSWORD}
    with ExitStack() as stack:
        ear = stack.enter_context(broker.up())
        service = stack.enter_context(
            Service(folder, folder / "site.toml", [source], flags, env=env)
        )
        # The walk begins again once MQTT is up, and its break is over before any test.
        old = wait_for_status(ear, "tracking")["stream"]
        os.kill(service.pid("capture"), signal.SIGKILL)
        ear.wait(POSITION, lambda p: p["stream"] != old and p["x"] is not None and p["t"] > 6)
        yield service, ear


def wait_for_status(ear, status):
    ear.wait(STATE, lambda state: state["status"] == status)
    return ear.wait(POSITION, lambda position: position["status"] == status)


def test_mqtt_says_when_the_signal_is_lost(running):
    _, ear = running
    walk = [p for p in ear.all(POSITION) if p["stream"] == ear.wait(POSITION)["stream"]]
    in_the_break = [p for p in walk if p["status"] == "no_carrier" and p["t"] > 3]
    assert in_the_break[0]["t"] <= 3 + 2
    assert in_the_break[0]["x"] is None


def test_a_zone_event_is_the_same_on_the_feed_on_mqtt_and_in_history(running):
    service, ear = running
    with service.feed() as feed:
        service.site_path.write_text(TEXT + NEW_ZONE)
        events = [next_message(feed, type="zone", zone="new")]
        assert "new" in next_message(feed, status="tracking")["zones"]
        service.site_path.write_text(TEXT)
        events.append(next_message(feed, type="zone", zone="new"))
    assert [event["event"] for event in events] == ["enter", "leave"]
    for source in (
        lambda: ear.all("scatterfix/rx1/zone"),
        lambda: service.get("/api/v1/receivers/rx1/zone-events")["events"],
    ):
        wait_for(lambda source=source: [e for e in source() if e["zone"] == "new"] == events)


def test_omlox_gives_the_position_on_the_plan_and_on_earth(running):
    service, _ = running
    with service.feed() as feed:
        fix = next_message(feed, type="position")
        for crs, fields in [("local", ("x", "y")), ("EPSG:4326", ("longitude", "latitude"))]:
            path = f"/api/v1/omlox/locations?crs={crs}&source=hq"
            [location] = service.wait_for(lambda path=path: service.get(path))
            while fix["time"] < location["timestamp_generated"]:
                fix = next_message(feed, type="position")
            assert location["position"] == {"type": "Point", "coordinates": [*map(fix.get, fields)]}
            named = [location[key] for key in ("crs", "source", "provider_id", "accuracy")]
            assert named == [crs, "hq", "rx1", fix["radius_95_m"]]
    assert fix["longitude"] == pytest.approx(25 + fix["y"] / 55_800, abs=1e-7)


def test_home_assistant_is_told_again_when_it_restarts(running):
    _, ear = running
    wait_for_status(ear, "tracking")
    ear.heard.clear()
    ear.client.publish("homeassistant/status", "online")
    ear.entities(ENTITIES)
    assert ear.wait(STATE, lambda state: state["gps"])["gps"]["latitude"] == pytest.approx(
        60, abs=1e-4
    )


def test_mqtt_and_omlox_own_up_to_each_lost_stage(running):
    service, ear = running
    service.process.send_signal(signal.SIGSTOP)  # so that nothing is restarted meanwhile
    try:
        for stage, status in [("capture", "source_lost"), ("tracker", "tracker_lost")]:
            os.kill(service.pid(stage), signal.SIGKILL)
            assert wait_for_status(ear, status)["x"] is None
            assert service.get("/api/v1/omlox/locations") == []
        os.kill(service.pid("api"), signal.SIGKILL)
        ear.wait_for_text(AVAILABILITY, "offline")
    finally:
        service.process.send_signal(signal.SIGCONT)
    ear.wait_for_text(AVAILABILITY, "online")
    wait_for_status(ear, "tracking")
    assert PASSWORD not in service.log()
