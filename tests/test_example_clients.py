"""The clients in examples/, against a service with a token."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.harness import PATIENCE_S, Service
from tests.service.integrations.broker import program
from tests.service.storage.messages import wait_stored
from tests.service.web.browser import chromium

EXAMPLES = Path(__file__).parents[1] / "examples"
TOKEN = {"SCATTERFIX_TOKEN": "a-token-for-the-examples"}
PLACE = r"rx1 x=-?\d+\.\d\d y=\d+\.\d\d"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("examples"), env=TOKEN) as service:
        wait_stored(service, [service.wait_for_fix()])
        yield service


def test_curl_gets_the_health_a_position_and_a_track(service):
    program("curl")
    command = [EXAMPLES / "curl.sh", service.url]

    def answer():  # on a busy machine, /healthz may fail for a moment
        done = subprocess.run(command, env=os.environ | TOKEN, stdout=subprocess.PIPE, text=True)
        return done.returncode == 0 and done.stdout

    health, position, *track = service.wait_for(answer).splitlines()
    assert json.loads(health)["status"] == "ok"
    assert json.loads(position)["receiver"] == "rx1"
    assert "tracking" in [row["status"] for row in csv.DictReader(track)]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode != 0
    assert "Send the token" in refused.stdout


def test_the_python_client_prints_positions(service):
    command = [sys.executable, EXAMPLES / "follow.py", service.url]
    with subprocess.Popen(command, env=os.environ | TOKEN, stdout=subprocess.PIPE) as client:
        try:
            assert any(re.search(PLACE, line.decode()) for line in client.stdout)
        finally:
            client.kill()


def test_the_page_shows_a_position_once_it_has_the_token(service):
    program("chromium")
    with chromium() as browser:
        page = browser.new_page()
        page.goto((EXAMPLES / "follow.html").as_uri())
        page.get_by_label("Address").fill(service.url)
        for token, shown in [("wrong", "Not connected"), (service.token, PLACE)]:
            page.get_by_label("Token").fill(token)
            page.get_by_role("button").click()
            expect(page.locator("pre")).to_have_text(re.compile(shown), timeout=PATIENCE_S * 1000)
