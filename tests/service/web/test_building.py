"""The map of a building with three floors, and of a robot in it."""

import re
import time
from itertools import combinations

import pytest
from playwright.sync_api import expect
from shapely import box

from scatterfix.examples import example_path
from scatterfix.service.api.state.receiver_warnings import STATUS_TEXTS
from scatterfix.service.bus.topics import Notice, RobotPose
from scatterfix.site import load_site
from scatterfix.tracker.types import Status
from tests.service.harness import Service, wait_for
from tests.service.web.scripted_tracker import ScriptedTracker


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("building")
    (folder / "site.toml").write_text(example_path("building").read_text())
    with Service(folder, folder / "site.toml", sources=(), command="api") as started:
        yield started


@pytest.fixture
def tracker(service):
    scripted = ScriptedTracker(service)
    scripted.place, scripted.estimate = (7.0, 5.0), {"floor": "first"}
    with scripted:
        yield scripted


def expect_floor(tab, name):
    expect(tab.button(name)).to_have_attribute("aria-pressed", "true")


def redrawn_labels(tab):
    tab.canvas(0)
    tab.labels()
    tab.button("Fit the site").click()
    tab.canvas(0)
    return tab.labels()


def test_the_map_follows_a_receiver_from_floor_to_floor_now_and_in_history(visit, service, tracker):
    def stored_floors():
        track = service.get("/api/v1/receivers/rx1/track")
        return [fix["floor"] for fix in track["fixes"]] if track else []

    tab = visit(service.url)
    expect_floor(tab, "first")
    labels = redrawn_labels(tab)
    assert ("rx1" in labels, "G1" in labels) == (True, False)
    tab.button("ground").click()
    labels = redrawn_labels(tab)
    assert ("rx1" in labels, "G1" in labels) == (False, True)

    tracker.estimate = {"floor": "second"}
    expect(tab.figure("Floor")).to_have_text("second")
    expect_floor(tab, "ground")
    tab.button("Follow rx1").click()
    expect_floor(tab, "second")

    wait_for(lambda: stored_floors()[-1:] == ["second"])
    tab.open("History")
    expect(tab.panel).to_contain_text("on first")
    expect_floor(tab, "second")
    tab.page.get_by_role("slider", name="Moment").press("Home")
    expect_floor(tab, "first")


def test_a_doubt_or_a_fault_is_on_the_map_and_a_robot_coasts_through_it(visit, service, tracker):
    tracker.estimate |= {"yaw_deg": 90.0}
    tracker.message = {"notices": [Notice(code="odometry", message="The wheels slip. Clean them.")]}
    tab = visit(service.url)
    banner = tab.page.locator("#banner")
    expect(banner).to_have_text("rx1 is in doubt: The wheels slip.")
    expect(tab.figure("Yaw")).to_have_text("90 °")
    assert "rx1 · in doubt" in redrawn_labels(tab)
    assert not tab.has_mark()

    tracker.message = {"notices": [Notice(code="headroom", message="It is loud. Lower the gain.")]}
    expect(banner).to_have_text("rx1: It is loud.")
    assert "rx1" in redrawn_labels(tab)
    assert tab.has_mark()

    tracker.estimate |= {"radius_95_m": 75}
    wait_for(lambda: "rx1 · ± 75 m" in tab.labels())

    tracker.message = {}
    for tracker.status in sorted(set(Status) - {Status.TRACKING}):
        cause = STATUS_TEXTS[tracker.status].split(". ")[0]
        expect(banner).to_have_text(re.compile(rf"rx1 has no position: [a-z ]+\. {cause}"))
        expect(tab.figure("x")).to_have_text("–")
        assert "rx1" not in redrawn_labels(tab)
        assert not tab.has_mark()

    covariance = (0.04, 0, 0, 0, 0.04, 0, 0, 0, 0.01)
    pose = RobotPose(x=2, y=2, yaw_deg=0, covariance=covariance, odometry=(0, 0, 0), coasting=True)
    tracker.message = {"pose": pose}

    def is_coasting():
        odometry = {"t": time.monotonic(), "x": 0, "y": 0, "yaw_deg": 0}
        service.http.post("/api/v1/receivers/rx1/odometry", json=odometry).raise_for_status()
        return "rx1 · coasting" in tab.labels()

    wait_for(is_coasting)
    expect(banner).to_contain_text("rx1 coasts on odometry")
    tracker.message = {}
    wait_for(lambda: any(re.fullmatch(r"rx1 · \d+\ss ago", text) for text in tab.labels()))


def test_no_labels_overlap_on_a_phone(visit, service, tracker):
    tracker.place = (0.6, 3.5)
    tab = visit(service.url, dark_phone=True)
    expect(tab.figure("x")).to_have_text("0.60 m")
    for view in ("Live", "Edit"):
        tab.open(view)
        expect(tab.panel.locator(f"{view.lower()}-view h2").first).to_be_attached()
        labels = redrawn_labels(tab)
        names = [text for text in labels if not re.fullmatch(r"−?\d+", text)]  # not the rulers'
        assert len(names) > 8
        for one, other in combinations(names, 2):
            assert not box(*labels[one]).intersects(box(*labels[other])), (one, other)


def test_the_planner_adds_anchors_to_one_floor_and_transmitters_to_the_building(visit, service):
    tab = visit(f"{service.url}/#edit")
    tab.button("second").click()
    tab.button("Planner").click()
    cells = tab.page.get_by_role("row", name="S1").get_by_role("cell")
    expect(cells).to_have_text([re.compile(r"\d")] * 3)
    weak_db = int(cells.nth(1).inner_text().replace("−", "-"))
    tab.page.get_by_label("On all floors").uncheck()
    tab.type("Anchors in all", "7")
    tab.button("Place anchors").click()
    expect(tab.page.get_by_role("row")).to_have_count(1 + 7)
    tab.type("Transmitters in all", "3")
    tab.page.get_by_label("Keep the present transmitters").uncheck()
    tab.button("Place transmitters").click()
    wait_for(lambda: int(cells.nth(1).inner_text().replace("−", "-")) > weak_db)

    with tab.page.expect_download() as download:
        tab.button("Site").click()
        tab.button("Download a copy").click()
    site = load_site(download.value.path())
    assert [len(site.on_floor(floor.name).anchors) for floor in site.floors] == [6, 6, 7]
    assert (len(site.all_transmitters), len(site.radio.carriers_hz)) == (3, 3)
