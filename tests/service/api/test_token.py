"""The API behind its token."""

import re
import signal
import stat

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from scatterfix.errors import InputError
from scatterfix.service.api.endpoint import Endpoint
from tests.service.harness import PATIENCE_S, POSITION, next_message

FLAGS = ["--allow-host=proxy.example"]  # turns the token on, as binding elsewhere does


@pytest.fixture
def stranger(api):
    with httpx.Client(base_url=api.url, timeout=PATIENCE_S, trust_env=False) as client:
        yield client


def test_every_route_but_health_needs_the_token(api, stranger):
    paths = api.get("/openapi.json")["paths"]
    routes = [(method, re.sub(r"{\w+}", "rx1", path)) for path in paths for method in paths[path]]
    routes += [("get", path) for path in ("/", "/docs", "/openapi.json", "/healthz/")]
    editor = ("", "/image", "/check", "/text", "/file", "/plan/error")  # left out of OpenAPI
    routes += [(how, f"/api/v1/site{path}") for path in editor for how in ("get", "put", "post")]
    assert ("get", POSITION) in routes
    for headers in ({}, {"Authorization": f"Bearer {api.token[:-1]}"}):
        codes = {route: stranger.request(*route, headers=headers).status_code for route in routes}
        assert [route for route, code in codes.items() if code != 401] == [("get", "/healthz")]


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A4%FF"])
def test_the_feed_needs_the_token(api, query):
    with pytest.raises(InvalidStatus, match="403"):
        connect(f"ws://127.0.0.1:{api.port}/api/v1/feed{query}", open_timeout=PATIENCE_S)


def test_the_token_works_in_a_header_and_in_a_query(api, stranger):
    assert stranger.get(POSITION, params={"token": api.token}).status_code == 200
    url = f"ws://127.0.0.1:{api.port}/api/v1/feed"
    with connect(url, additional_headers=api.headers, open_timeout=PATIENCE_S) as feed:
        assert next_message(feed, status="tracking")


def test_the_link_becomes_a_cookie_that_no_other_site_can_use(api, stranger):
    response = stranger.get("/", params={"token": api.token})
    assert (response.status_code, response.headers["location"]) == (303, "./")
    assert "HttpOnly" in response.headers["set-cookie"]
    for origin, code in (("https://proxy.example", 200), ("https://other.example", 403)):
        assert stranger.get(POSITION, headers={"Origin": origin}).status_code == code


def test_a_page_elsewhere_can_read_with_the_token(api, stranger):
    origin = {"Origin": "https://other.example"}
    response = stranger.get(POSITION, params={"token": api.token}, headers=origin)
    assert response.headers["access-control-allow-origin"] == "*"


def test_health_tells_a_stranger_no_names(api, stranger):
    api.tracker.fall_silent()
    api.wait_for_status("tracker_lost")
    assert "rx1" in api.http.get("/healthz").text
    assert stranger.get("/healthz").json() == {"status": "stalled", "problems": []}
    api.tracker.keep_tracking()


def test_the_token_is_kept_and_never_logged(api, stranger):
    token = api.token
    assert f"The token is in {api.data_dir / 'token'}" in api.log()
    assert stat.S_IMODE((api.data_dir / "token").stat().st_mode) == 0o600
    assert api.stop(signal.SIGINT) == 0
    api.env = {"SCATTERFIX_LOG": "debug"}
    assert api.start().token == token
    for path in ("/", "/nowhere", POSITION, "/api/v1/feed", "/api/v1/receivers/rx1/track"):
        stranger.get(path, params={"token": token, "from": "no time"})
    with api.feed() as feed:
        feed.send(b"\xff", text=True)
    api.stop()
    assert api.log().count(token) == 0


def test_a_weak_token_is_refused_without_being_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("SCATTERFIX_TOKEN", "short")
    with pytest.raises(InputError, match="16 to 256") as refusal:
        Endpoint(tmp_path, "127.0.0.1", 0)
    assert "short" not in str(refusal.value)
