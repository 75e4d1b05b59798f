"""Floors and origins, from the bus to the history's routes and to omlox."""

import csv
import time

import pytest

from scatterfix.examples import example_path
from scatterfix.service.bus.topics import Estimate, FixMessage, Origin
from scatterfix.service.bus.wire import Message
from tests.service.api.in_process import serving
from tests.service.harness import wait_for

RX1 = "/api/v1/receivers/rx1"
# A cellar whose name a spreadsheet would run.
CELLAR = (
    '[[floors]]\nname = "=cellar"\nelevation_m = -3\noutline = [[0, 0], [9, 0], [9, 7], [0, 7]]\n'
)
CELLAR += '[[stairs]]\nfloors = ["=cellar", "ground"]\noutline = [[1, 1], [2, 1], [2, 2], [1, 2]]\n'


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(f"{example_path('building').read_text()}\n{CELLAR}")
    return path


def stand(api, floors, kind="radio"):
    """A fix on each of these floors, at a place in the Lobby and under the Laboratory."""
    for step, floor in enumerate(floors):
        fix = FixMessage(
            receiver="rx1",
            stream=kind,
            origin=Origin(kind=kind, name=""),
            estimate=Estimate(t=step / 5, status="tracking", x=2.2, y=3.2, floor=floor, yaw_deg=45),
            sampled_s=time.monotonic(),
            speed=0.001,
        )
        api.call(api.hub.take, Message("tracker", 0, fix))


def track(api, count, **query):
    def fixes():
        return api.http.get(f"{RX1}/track", params=query).json()["fixes"]

    wait_for(lambda: len(fixes()) == count, what=fixes)
    return fixes()


def events(api, **query):
    found = api.http.get(f"{RX1}/zone-events", params=query).json()["events"]
    return [f"{each['event']} {each['zone']} on {each['floor']}" for each in found]


def test_the_floor_reaches_the_track_its_exports_the_zones_and_the_time_spent(tmp_path, site):
    floors = ["ground"] * 6 + ["first"] * 10 + ["=cellar"]
    with serving(tmp_path, site=site) as api:
        stand(api, floors)
        assert [row["floor"] for row in track(api, 17)] == floors
        rows = list(csv.DictReader(api.http.get(f"{RX1}/track?format=csv").text.splitlines()))
        assert [row["floor"] for row in rows] == [*floors[:-1], "'=cellar"]
        assert (rows[0]["yaw_deg"], rows[0]["origin"]) == ("45.0", "radio")
        features = api.http.get(f"{RX1}/track?format=geojson").json()["features"]
        assert [each["properties"]["floor"] for each in features] == floors
        assert events(api) == [
            "enter Lobby on ground",
            "leave Lobby on first",
            "enter Laboratory on first",
        ]
        spent = api.http.get(f"{RX1}/dwell?floor=first").json()
        assert spent["cells"] == [[2.25, 3.25, 2]]
        assert [each["seconds"] for each in spent["floors"]] == [1, 2, 0, 0.2]
        assert [each["seconds"] for each in spent["zones"]][:2] == [1, 2]
        assert "ground" in api.http.get(f"{RX1}/dwell?floor=roof").json()["detail"]


def test_omlox_counts_floors_from_the_ground(tmp_path, site):
    with serving(tmp_path, site=site) as api:
        for floor, level in (("=cellar", -1), ("ground", 0), ("second", 2)):
            stand(api, [floor])
            assert api.http.get("/api/v1/omlox/locations").json()[0]["floor"] == level


def test_the_simulators_history_does_not_pass_for_the_radios(tmp_path, site):
    with serving(tmp_path, site=site) as api:
        stand(api, ["ground"] * 5, "simulator")
    with serving(tmp_path, site=site) as api:
        assert {row["origin"] for row in track(api, 5)} == {"simulator"}
        stand(api, ["first"] * 3)
        assert {row["origin"] for row in track(api, 3)} == {"radio"}
        assert events(api) == ["enter Laboratory on first"]
        assert api.http.get(f"{RX1}/dwell").json()["zones"][0] == {"zone": "Lobby", "seconds": 0}
        assert events(api, origin="simulator") == ["enter Lobby on ground"]
        assert [row["origin"] for row in track(api, 2, origin="all", points=2)] == [
            "simulator",
            "radio",
        ]
        [extent] = api.http.get("/api/v1/history").json()["receivers"]
        assert extent["origins"] == ["radio", "simulator"]


def test_a_restart_changes_no_zone_event_even_midway_through_one(tmp_path, site):
    for floors in (["ground"] * 3 + ["first"] * 2, ["first"], ["first"] * 3):
        with serving(tmp_path, site=site) as api:
            stand(api, floors)
    with serving(tmp_path, site=site) as api:
        found = api.http.get(f"{RX1}/zone-events").json()["events"]
        assert [each["time"] for each in found] == [track(api, 9)[i]["time"] for i in (2, 5, 5)]
