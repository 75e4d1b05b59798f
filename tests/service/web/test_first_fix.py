"""The page against the whole service, with the simulator as its radio."""

import math
import re

from playwright.sync_api import expect

from scatterfix.site import load_site
from tests.service.harness import Service, wait_for


def draw_a_room(tab):
    tab.page.get_by_role("link", name="Open the editor").click()
    tab.button("Start from nothing").click()
    tab.type("Site name", "Lab")
    tab.button("Draw the outline").click()
    corners = [(250, 200), (650, 200), (650, 480), (250, 480)]
    tab.click_map(*corners, corners[0])
    tab.button("Anchor").click()
    tab.click_map((330, 200), (570, 200), (650, 400), (450, 480), (250, 330))
    tab.button("Save").click()


def test_a_site_drawn_from_nothing_is_tracked_in_and_the_page_outlives_a_restart(visit, tmp_path):
    with Service(tmp_path, tmp_path / "lab.toml", args=["--new"]) as service:
        tab = visit(service.url)
        draw_a_room(tab)
        expect(tab.page.get_by_role("heading", level=1)).to_have_text("Lab")
        site = load_site(service.site_path)
        assert (len(site.area.outline), len(site.anchors)) == (4, 5)

        tab.open("Live")
        expect(tab.panel.get_by_text("Tracking")).to_be_visible()
        expect(tab.figure("True error")).to_have_text(re.compile(r"^0\.\d\d"))
        start = tab.mark()
        wait_for(lambda: math.dist(tab.mark(), start) > 60)
        assert {"rx1", *(anchor.id for anchor in site.anchors)} <= set(tab.labels())

        tab.open("Signal")
        expect(tab.page.get_by_role("img", name="Anchors heard: 5")).to_be_visible()
        tab.open("Live")
        assert tab.problems() == []

        tab.excuse("net::ERR_|WebSocket connection")
        service.stop()
        expect(tab.page.get_by_text("No connection to the service")).to_be_visible()
        expect(tab.figure("x")).to_have_text("–")
        service.start()
        expect(tab.panel.get_by_text("Tracking")).to_be_visible()
        expect(tab.page.get_by_text("Connected", exact=True)).to_be_visible()
        expect(tab.figure("x")).to_contain_text("m")
