"""Both promises in one service, which starts on the release's data directory and keys."""

import csv
import json

import pytest
import zmq
import zmq.auth

from scatterfix.service.bus.wire import decode
from tests.promises import surface
from tests.service.harness import Service, free_port, next_message


@pytest.fixture(scope="module")
def service(release):
    address = f"tcp://127.0.0.1:{free_port()}"
    flags = ["--listen", address, "--keys", release / "keys", "--lag", 1]
    flags += ["--history-days", 36_500]  # the stored history grows older with every run
    with Service(release, release / "site.toml", args=flags) as service:
        service.bus_address = address
        service.wait_for_fix()
        yield service
    assert "Traceback" not in service.log()


def holds(present, stored):
    """Whether JSON has all that was stored, and perhaps more fields."""
    if isinstance(stored, dict):
        return all(key in present and holds(present[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(present) == len(stored) and all(map(holds, present, stored))
    return present == stored


def test_routes_feed_messages_and_metrics_keep_their_fields(service, release):
    with service.feed(types=",".join(surface.FEED_TYPES)) as feed:
        types = [each for each in surface.FEED_TYPES if each != "zone"]  # it has already entered
        present = list(surface.feed_facts(feed, types))
    event = service.wait_for(lambda: service.get("/api/v1/receivers/rx1/zone-events")["events"])[0]
    present += [f"feed zone: gives {key}" for key in event]
    present += surface.route_facts(service.get("/openapi.json"))
    present += surface.metric_facts(service.http.get("/metrics").text)
    assert surface.broken((release / "service.txt").read_text().splitlines(), present) == []


def test_history_gives_the_answers_that_it_gave(service, release):
    for route, stored in json.loads((release / "history.json").read_text()).items():
        present = service.http.get(f"/api/v1/receivers/old/{route}").text
        if route.endswith("csv"):
            rows, stored_rows = (list(csv.reader(text.splitlines())) for text in (present, stored))
            assert [row[: len(stored_rows[0])] for row in rows] == stored_rows
        else:
            assert holds(json.loads(present), json.loads(stored)), route


def test_a_released_capture_is_let_in_by_its_keys_and_tracked(service, release):
    keys = release / "keys/robot"
    with (
        service.feed(receivers="robot") as feed,
        zmq.Context() as context,
        context.socket(zmq.PUSH) as link,
    ):
        link.linger = 0
        link.curve_publickey, link.curve_secretkey = zmq.auth.load_certificate(
            keys / "capture.key_secret"
        )
        link.curve_serverkey = zmq.auth.load_certificate(keys / "tracker.key")[0]
        link.connect(service.bus_address)
        for path in sorted(release.glob("bus/tracker-*"))[:-1]:  # the last ends the stream
            link.send(path.read_bytes())
        assert 3 <= next_message(feed, status="tracking")["y"] <= 10
    assert service.metric("malformed_messages_total") == 0


def test_bus_messages_keep_every_value(release):
    paths = sorted(release.glob("bus/*"))
    assert len(paths) == 16
    for path in paths:
        stage, data = path.name.partition("-")[0], path.read_bytes()
        body = json.loads(decode(data, stage).body.model_dump_json())
        assert holds(body, json.loads(data.split(b"\n")[1])), path.name
