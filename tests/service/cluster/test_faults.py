"""Two trackers and two API processes on a real broker, through one fault after another.

The tests share the cluster. Each leaves it whole, until one checks all that was published.
"""

import asyncio
import json
import signal
from types import SimpleNamespace

import nats
import pytest
import tomlkit

from scatterfix.service.bus.nats.subjects import STATE
from tests.service.cluster.cluster import FAULTS, Cluster, disorder, history, loads, open_broker
from tests.service.harness import wait_for
from tests.service.integrations import broker as mosquitto
from tests.service.integrations.places import TEXT
from tests.service.network import private_network

RECEIVERS = ["cart", "fork.lift", "robot", "visitor"]
NEW_ANCHOR = {
    "id": "new",
    "x": 1.0,
    "y": 7.0,
    "z": 2.0,
    "shift_hz": 7000,
}  # its tag is hung already


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with (
        private_network(2) as hosts,
        open_broker(folder) as broker,
        (mqtt := mosquitto.Broker(folder)).up() as ear,
        Cluster(folder, TEXT, broker.url, "--insecure") as cluster,
    ):
        trackers = [cluster.stage("tracker", host=host) for host in hosts]
        (world := folder / "world.toml").write_text(TEXT + tomlkit.dumps({"anchors": [NEW_ANCHOR]}))
        sources = {name: f"sim:?seed={n}&site={world}" for n, name in enumerate(RECEIVERS)}
        capture = cluster.capture(sources)
        apis = [cluster.api("--mqtt", mqtt.url) for _ in range(2)]
        fleet = SimpleNamespace(
            broker=broker, trackers=trackers, capture=capture, apis=apis, ear=ear, api=apis[1]
        )
        fleet.cluster, fleet.source = cluster, sources["cart"]
        with fleet.api.feed(types="position") as fleet.feed:
            wait_until_shared(fleet, trackers)
            yield fleet


def wait_until_all(api, status):
    api.wait_for(lambda: api.statuses() == dict.fromkeys(RECEIVERS, status))


def wait_until_shared(fleet, trackers):
    even = {tracker.process.pid: len(RECEIVERS) / len(trackers) for tracker in trackers}
    wait_for(lambda: loads(fleet.api) == even, what=lambda: trackers[0].log())
    wait_until_all(fleet.api, "tracking")


def test_every_api_process_serves_every_receiver_and_shows_each_workers_lag(fleet):
    for api in fleet.apis:
        wait_until_all(api, "tracking")
        api.wait_for(lambda api=api: len(api.series("worker_lag_seconds")) == 2)


@pytest.mark.parametrize("fault", ["freeze", "cut", "kill"])
def test_a_lost_trackers_receivers_go_to_the_other_and_are_shared_again(fleet, fault):
    (begin, end), (lost, other) = FAULTS[fault], fleet.trackers
    begin(lost)
    wait_until_shared(fleet, [other])
    end(lost)
    wait_until_shared(fleet, fleet.trackers)


def test_a_site_that_is_saved_at_one_api_process_reaches_every_stage(fleet):
    editor, other = fleet.apis
    opened = editor.get("/api/v1/site/file")
    opened["site"]["anchors"].append(NEW_ANCHOR)
    edit = {"site": opened["site"], "revision": opened["revision"]}
    assert editor.http.put("/api/v1/site", json=edit).status_code == 200

    def is_known_to_all():
        anchors = other.get("/api/v1/receivers/cart/diagnostics")["anchors"]
        new = next((each for each in anchors if each["id"] == "new"), {})
        return new.get("health") and new.get("shift_hz")  # from a tracker, and from the capture

    other.wait_for(is_known_to_all)
    assert other.site_path.read_text() == editor.site_path.read_text()
    assert (other.data_dir / "replaced-site.toml").read_text() == TEXT
    wait_until_shared(fleet, fleet.trackers)


def test_while_the_broker_is_away_statuses_say_so_and_then_all_resumes(fleet):
    fleet.broker.stop(signal.SIGKILL)
    for api in fleet.apis:
        wait_until_all(api, "broker_lost")
        assert api.http.get("/healthz").status_code == 503
    fleet.broker.start()
    wait_until_shared(fleet, fleet.trackers)
    assert "does not answer" in fleet.capture.log()


def test_in_the_end_each_fix_and_zone_event_went_out_once_and_is_in_each_history(fleet):
    restarted = fleet.apis[0]
    restarted.stop(signal.SIGKILL)
    stopped_t = fleet.api.wait_for_fix("cart")["t"]
    fleet.api.wait_for(lambda: fleet.api.wait_for_fix("cart")["t"] > stopped_t + 1)
    assert fleet.capture.stop() == 0
    wait_until_all(fleet.api, "source_lost")
    restarted.start()

    accepted = fleet.broker.accepted()
    assert {receiver for receiver, _, _ in accepted} == set(RECEIVERS)
    assert disorder(accepted) == []
    for api in fleet.apis:
        api.wait_for(lambda api=api: set(accepted) <= set(history(api, RECEIVERS)))
        assert disorder(history(api, RECEIVERS)) == []

    fleet.feed.close()
    shown = [(fix["receiver"], fix["t"], fix["status"]) for fix in map(json.loads, fleet.feed)]
    assert len(shown) > len(accepted) / 2
    assert disorder(shown) == []

    def events(listed):
        return [(each["t"], each["zone"], each["event"]) for each in listed]

    for name in RECEIVERS:
        kept = events(restarted.get(f"/api/v1/receivers/{name}/zone-events")["events"])
        topic = f"scatterfix/{name}/zone"
        wait_for(lambda topic=topic, kept=kept: len(fleet.ear.all(topic)) >= len(kept) > 0)
        assert events(fleet.ear.all(topic)) == kept
    assert not any("Traceback" in stage.log() for stage in (*fleet.trackers, *fleet.apis))


def test_an_owner_starts_from_the_calibration_that_the_last_left_in_the_broker(fleet):
    async def mark_a_copy():
        client = await nats.connect(fleet.broker.url)
        bucket = await client.jetstream().key_value(STATE.name)
        record = json.loads((await bucket.get("cart")).value)
        record["shared"]["exponent"] = {"value": 3.7, "spread": 0.001}  # no walk would teach this
        await bucket.put("twin", json.dumps(record).encode())
        await client.close()
        return record

    assert asyncio.run(mark_a_copy())["state"]["estimate"]["status"] == "tracking"
    fleet.cluster.capture({"twin": fleet.source})
    route = "/api/v1/receivers/twin/diagnostics"
    assert fleet.api.wait_for(lambda: (fleet.api.get(route) or {}).get("exponent")) > 3.2
