"""The WebSocket feed: what it sends to whom, and clients that misbehave."""

import json
import socket
from contextlib import ExitStack

import pytest
from websockets.client import ClientProtocol
from websockets.exceptions import ConnectionClosed
from websockets.uri import parse_uri

from scatterfix.service.api.routes.feed import MAX_CLIENTS, MAX_REQUEST_BYTES
from scatterfix.service.bus.topics import TruePlace
from tests.service.harness import PATIENCE_S, next_message
from tests.service.senders import fix


def deaf_client(api, **query):
    """A socket that joins the feed, and then reads nothing."""
    protocol = ClientProtocol(parse_uri(api.feed_url(**query)))
    protocol.send_request(protocol.connect())
    client = socket.create_connection(("127.0.0.1", api.port), PATIENCE_S)
    client.sendall(b"".join(protocol.data_to_send()))
    return client


def close_code(feed):
    try:
        next_message(feed, type="none that exists")
    except ConnectionClosed as closed:
        return closed.rcvd.code


def test_a_new_client_is_told_at_once_where_each_receiver_is(api):
    api.tracker.send(fix("parked", speed=0.001))
    by_rest = api.wait_for_fix("parked")
    with api.feed(receivers="parked") as feed:
        assert json.loads(feed.recv(PATIENCE_S)) == by_rest


def test_a_client_gets_only_what_it_asks_for_and_may_change_its_mind(api):
    with api.feed(receivers="chosen", types="truth,smoothed") as feed:
        assert feed.ping().wait(PATIENCE_S)
        for receiver in ("other", "chosen"):
            api.tracker.send(fix(receiver))
            api.tracker.send(TruePlace(receiver=receiver, t=1, x=2, y=3))
            api.tracker.send(fix(receiver, lagged=True))
        got = [(each["receiver"], each["type"]) for each in (next_message(feed) for _ in "ab")]
        assert got == [("chosen", "truth"), ("chosen", "smoothed")]
        feed.send(json.dumps({"types": ["position"], "receivers": ["rx1"]}))
        assert next_message(feed)["receiver"] == "rx1"


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        ("hello", 1008),
        (b"\x00", 1008),
        ('{"types": ["nonsense"]}', 1008),
        ('{"typs": []}', 1008),
        (" " * (MAX_REQUEST_BYTES + 1), 1009),
    ],
    ids=["text", "binary", "type", "key", "size"],
)
def test_a_bad_request_closes_the_feed_with_its_code(api, request_, code):
    with api.feed() as feed:
        feed.send(request_)
        assert close_code(feed) == code


def test_a_client_that_does_not_read_is_dropped_and_another_misses_nothing(api):
    with deaf_client(api), api.feed(receivers="busy") as feed:
        api.wait_for(lambda: api.metric("feed_clients") == 2)
        for start in range(0, 20_000, 200):
            for t in range(start, start + 200):
                api.tracker.send(fix("busy", t, speed=0.01))
            got = [next_message(feed, status="tracking")["t"] for _ in range(200)]
            assert got == list(range(start, start + 200))
            if api.metric("dropped_clients_total"):
                break
        assert api.metric("dropped_clients_total") == 1
        api.wait_for(lambda: api.metric("feed_clients") == 1)


def test_clients_past_the_limit_are_told_to_try_later(api):
    api.wait_for(lambda: api.metric("feed_clients") == 0)
    with ExitStack() as stack:
        for _ in range(MAX_CLIENTS):
            stack.enter_context(deaf_client(api, types="site"))
        api.wait_for(lambda: api.metric("feed_clients") == MAX_CLIENTS)
        with api.feed() as feed:
            assert close_code(feed) == 1013
    api.wait_for(lambda: api.metric("feed_clients") == 0)
