import re
import subprocess

from scatterfix.examples import example_path
from scatterfix.service.api.messages import ZoneEvent
from scatterfix.service.api.state.hub import Update
from scatterfix.service.integrations.mqtt import MqttBridge
from scatterfix.service.integrations.mqtt_url import parse_mqtt_url
from scatterfix.site import load_site
from tests.service.harness import free_port, wait_for
from tests.service.integrations.broker import (
    AVAILABILITY,
    CONFIGS,
    Broker,
    Ear,
    certificate,
    program,
)
from tests.service.integrations.places import ENTITIES, ODD_NAME, SITE, position


def bridge_to(url, site=SITE, **more):
    return MqttBridge(parse_mqtt_url(url), site, **more)


def offer(bridge, fix):
    bridge.add(Update(fix, []))


def test_only_availability_and_discovery_outlive_the_service(tmp_path):
    broker = Broker(tmp_path)
    with broker.up() as ear:
        with bridge_to(broker.url) as bridge:
            ear.wait_for_text(AVAILABILITY, "online")
            offer(bridge, position(4.5))
            assert ear.wait("scatterfix/rx1/position")["y"] == 4.5
            ear.entities(ENTITIES)
        ear.wait_for_text(AVAILABILITY, "offline")
        with Ear(broker.port) as late:
            late.client.publish("last", "word")
            late.wait("last")
            assert late.latest("scatterfix/#") == {AVAILABILITY: "offline"}
            late.entities(ENTITIES)


def test_each_entity_reads_a_field_of_the_state_and_no_name_is_in_a_template(tmp_path):
    broker = Broker(tmp_path)
    with broker.up() as ear, bridge_to(broker.url) as bridge:
        ear.wait(AVAILABILITY)
        offer(bridge, position(7.26, receiver="a.b", zones=[ODD_NAME], latitude=1, longitude=2))
        configs = ear.entities(ENTITIES)
        state = ear.wait("scatterfix/a.b/home_assistant")
    values = {}
    for topic, config in configs.items():
        assert re.fullmatch(r"homeassistant(/[A-Za-z0-9_-]+){3}/config", topic)
        template = config.get("value_template") or config["json_attributes_template"]
        field = re.fullmatch(r"\{\{ value_json\.(\w+)( \| tojson)? \}\}", template)[1]
        values[config["name"]] = state[field]
    assert len({config["unique_id"] for config in configs.values()}) == ENTITIES
    assert (values["Y"], values["Zone"], values["Location"]["longitude"]) == (7.3, ODD_NAME, 2)
    assert (values[ODD_NAME], values["everywhere"]) == ("ON", "OFF")


def test_all_is_said_again_when_home_assistant_or_the_broker_restarts(tmp_path):
    broker = Broker(tmp_path)
    with bridge_to(broker.url) as bridge:
        assert "refused" in wait_for(lambda: bridge.problem)
        offer(bridge, position(None))
        with broker.up() as ear:
            ear.entities(ENTITIES)
            ear.wait("scatterfix/rx1/home_assistant")
            assert bridge.problem is None
            ear.heard.clear()
            ear.client.publish("homeassistant/status", "online")
            ear.entities(ENTITIES)
            assert ear.wait("scatterfix/rx1/home_assistant")["status"] == "no_carrier"
        wait_for(lambda: bridge.problem)
        with broker.up() as ear:
            ear.entities(ENTITIES)
            ear.wait_for_text(AVAILABILITY, "online")


def test_a_deleted_zone_takes_its_entity_with_it(tmp_path):
    broker = Broker(tmp_path)
    with broker.up() as ear, bridge_to(broker.url) as bridge:
        offer(bridge, position(None))
        topic = next(
            key for key, config in ear.entities(ENTITIES).items() if config["name"] == ODD_NAME
        )
        bridge.site = SITE.model_copy(update={"zones": SITE.zones[:1]})
        offer(bridge, position(None, status="ended"))
        ear.wait_for_text(topic, "")


def test_zone_events_wait_for_the_broker_and_discovery_can_be_off(tmp_path):
    broker = Broker(tmp_path)
    bridge = bridge_to(f"{broker.url}/hq/2?discovery=off")
    fix = position(None)
    event = ZoneEvent(receiver="rx1", time=fix.time, t=1, zone=ODD_NAME, event="leave")
    bridge.add(Update(fix, [event]))
    with broker.up() as ear:
        with bridge:
            assert ear.wait("hq/2/rx1/zone")["zone"] == ODD_NAME
            ear.wait("hq/2/rx1/position")
        ear.wait_for_text("hq/2/availability", "offline")
        assert len(ear.latest("#")) == 3


def test_tls_needs_a_trusted_broker_our_certificate_and_the_password(tmp_path):
    (cert, key), (ours, our_key) = certificate(tmp_path), certificate(tmp_path, "client")
    port, passwords = free_port(), tmp_path / "passwords"
    broker = Broker(
        tmp_path,
        f"listener {port} 127.0.0.1\ncertfile {cert}\nkeyfile {key}\n"
        f"cafile {ours}\nrequire_certificate true\npassword_file {passwords}",
    )
    program("mosquitto")
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "me", "right"], check=True)

    def url(password, options):
        return f"mqtts://me:{password}@127.0.0.1:{port}?{options}"

    client = f"cert={ours}&key={our_key}"
    with broker.up() as ear:
        for bad, cause in [
            (url("right", client), "certificate verify failed"),
            (url("right", f"ca={cert}"), "MQTT broker"),
            (url("wrong", f"ca={cert}&{client}"), "check the user and the password"),
        ]:
            with bridge_to(bad) as bridge:
                assert cause in wait_for(lambda: bridge.problem)
        assert "online" not in ear.latest(AVAILABILITY).values()
        with bridge_to(url("right", f"ca={cert}&{client}")):
            ear.wait_for_text(AVAILABILITY, "online")


def test_a_zone_that_was_renamed_while_the_service_was_down_leaves_no_entity(tmp_path):
    broker = Broker(tmp_path)
    renamed = [SITE.zones[0].model_copy(update={"name": "renamed"}), SITE.zones[1]]
    with broker.up() as ear:
        for url, receivers in ((f"{broker.url}/other", ["rx1"]), (broker.url, ["rx1", "gone"])):
            with bridge_to(url) as bridge:
                for receiver in receivers:
                    offer(bridge, position(None, receiver=receiver))
                before = ear.entities(ENTITIES * (2 * len(receivers) - 1))
        ear.client.publish("homeassistant/light/lamp/one/config", "[", retain=True)
        with bridge_to(broker.url, SITE.model_copy(update={"zones": renamed})) as bridge:
            offer(bridge, position(None))
            old = {t for t in before if t.endswith("in_everywhere/config") and "other" not in t}
            for topic in old:
                ear.wait_for_text(topic, "")
            ear.wait("homeassistant/binary_sensor/scatterfix_rx1/in_renamed/config")
        assert {topic for topic, config in ear.latest(CONFIGS).items() if not config} == old
        assert len(old) == 2


def test_a_change_of_floor_is_sent_at_once_and_is_an_entity(tmp_path):
    broker, building = Broker(tmp_path), load_site(example_path("building"))
    with broker.up() as ear, bridge_to(f"{broker.url}?interval_s=3600", building) as bridge:
        for floor in ("ground", "first", "second"):
            offer(bridge, position(1, floor=floor))
            ear.wait("scatterfix/rx1/home_assistant", lambda state, f=floor: state["floor"] == f)
        assert ear.wait("scatterfix/rx1/position")["floor"] == "second"
        assert ear.wait("homeassistant/sensor/scatterfix_rx1/floor/config")["name"] == "Floor"


def test_a_bridge_that_takes_over_sends_just_the_events_that_the_other_had_not(tmp_path):
    broker = Broker(tmp_path)
    first, second = (bridge_to(broker.url, is_active=False) for _ in "ab")

    def happen(sequence, *bridges):
        fix = position(None)
        event = ZoneEvent(receiver="rx1", time=fix.time, t=sequence, zone="a", event="enter")
        for bridge in bridges:
            bridge.add(Update(fix, [event], sequence))

    with broker.up() as ear, second:
        with first:
            happen(1, first, second)
            first.set_active(True)
            happen(2, first)  # the second process is behind
            ear.wait_for_text("scatterfix/zone_sequence", "2")
        second.set_active(True)
        happen(2, second)
        happen(3, second)
        ear.wait_for_text("scatterfix/zone_sequence", "3")
        assert [event["t"] for event in ear.all("scatterfix/rx1/zone")] == [1, 2, 3]
