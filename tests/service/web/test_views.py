"""The live, signal and history views, behind a token, on a site whose names are markup."""

import csv
import math
import re

import pytest
from playwright.sync_api import expect

from scatterfix.examples import example_path
from tests.service.harness import Service, wait_for
from tests.service.web.browser import PHONE
from tests.service.web.scripted_tracker import ScriptedTracker

TOKEN = "a-token-for-the-test"
NAME, ANCHOR, ZONE = "<img src=x onerror=alert(1)>", "<b>2</b>", "<i>far</i> & 'end'"
ZONE_TABLE = f'[[zones]]\nname = "{ZONE}"\noutline = [[-0.8, 8], [0.8, 8], [0.8, 10], [-0.8, 10]]\n'


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    text = example_path("corridor").read_text().replace('"corridor"', f'"{NAME}"')
    (folder / "site.toml").write_text(text.replace("BD2", ANCHOR) + ZONE_TABLE)
    env = {"SCATTERFIX_TOKEN": TOKEN}
    with Service(folder, folder / "site.toml", sources=(), command="api", env=env) as started:
        yield started


@pytest.fixture
def tracker(service):
    with ScriptedTracker(service) as running:
        running.place = (0.25, 9.0)
        yield running


@pytest.fixture
def tab(visit, service, tracker):
    opened = visit(f"{service.url}/?token={TOKEN}")
    expect(opened.figure("y")).to_have_text("9.00 m")
    return opened


def test_the_token_leaves_the_address_and_can_be_typed_instead(tab, visit, service):
    assert tab.page.url == f"{service.url}/"
    tab.page.close()
    stranger = visit(service.url)
    stranger.excuse("status of 401")
    expect(stranger.page.get_by_text("This service needs its token")).to_be_visible()
    assert NAME not in stranger.page.title()
    stranger.page.get_by_label("Token").fill(TOKEN)
    stranger.button("Unlock").click()
    expect(stranger.figure("y")).to_have_text("9.00 m")


def test_names_made_of_markup_show_as_text(tab):
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(NAME)
    wait_for(lambda: {ANCHOR, "rx1"} <= set(tab.labels()))
    for view, text in [("Live", ZONE), ("Signal", ANCHOR), ("History", ZONE), ("Edit", ANCHOR)]:
        tab.open(view)
        expect(tab.panel.locator(f"{view.lower()}-view")).to_contain_text(text)
        expect(tab.page.locator("b, i:not([class]), img[onerror]")).to_have_count(0)


def test_the_dot_is_drawn_to_scale_and_goes_stale(tab, tracker):
    def dot_at(x, y):
        tracker.place = (x, y)
        expect(tab.figure("x")).to_have_text(f"{x:.2f} m")
        expect(tab.figure("y")).to_have_text(f"{y:.2f} m")
        return tab.mark()

    start, up, right = dot_at(0.0, 5.0), dot_at(0.0, 7.0), dot_at(0.5, 7.0)
    assert start[1] - up[1] > 100
    assert right[0] - up[0] == pytest.approx((start[1] - up[1]) / 4, abs=2)

    tracker.truth = {"x": 0.5, "y": 7.4}
    expect(tab.figure("True error")).to_have_text("0.40 m")
    tracker.status = "no_carrier"
    expect(tab.panel).to_contain_text("last seen")
    expect(tab.panel).to_contain_text("Check the transmitter")
    expect(tab.figure("x")).to_have_text("–")
    wait_for(lambda: any(re.fullmatch(r"rx1 · \d+\ss ago", text) for text in tab.labels()))


def test_the_signal_view_says_what_is_heard_and_what_is_wrong(tab, tracker):
    tracker.unheard = {"BD4"}
    tab.page.get_by_role("link", name="Why is it there?").click()
    expect(tab.panel).to_contain_text("BD4 has not been heard for over 30 s.")
    expect(tab.page.get_by_role("img", name="Anchors heard: 3")).to_be_visible()
    cells = tab.page.get_by_role("row", name="BD3").get_by_role("cell")
    expect(cells).to_have_text(["−61", "29", "7512", "−4.2", "+1.5"])
    expect(tab.figure("Learnt")).to_have_text("40 %")
    wait_for(lambda: "BD4 !" in tab.labels())


def test_history_is_scrubbed_played_and_downloaded(tab, tracker, service):
    def stored():
        return service.get("/api/v1/receivers/rx1/track")["fixes"]

    wait_for(lambda: any(fix["y"] == 9 for fix in stored()))
    tracker.place = (0.0, 4.0)
    wait_for(lambda: stored()[-1]["y"] == 4)
    tab.open("History")
    expect(tab.figure("y")).to_have_text("4.00 m")
    expect(tab.panel.get_by_role("listitem").filter(has_text=ZONE)).to_contain_text(
        re.compile(r"\d")
    )

    tab.page.get_by_label("Time").select_option("Everything stored")
    expect(tab.button("Bring up to date")).to_be_visible()
    slider = tab.page.get_by_role("slider", name="Moment")

    def is_rewound():  # a track that is still loading puts the slider back at its end
        slider.press("Home")
        return tab.figure("y").inner_text() != "4.00 m"

    wait_for(is_rewound)
    tab.page.get_by_label("Speed").select_option("600×")
    tab.button("Play").click()
    expect(tab.figure("y")).to_have_text("4.00 m")
    expect(slider).to_have_value("1000")

    with tab.page.expect_download() as download:
        tab.page.get_by_role("link", name="CSV").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert {4.0, 9.0} <= {float(row["y"]) for row in rows if row["y"]}

    tab.page.get_by_label("Time").select_option("From… to…")
    tab.type("From", "2001-01-01T00:00:01")
    tab.type("To", "2001-01-02T00:00:01")
    expect(tab.panel).to_contain_text("Nothing in this range")


def test_the_map_pans_and_zooms_by_keyboard_and_mouse(tab):
    keyboard, fitted = tab.page.keyboard, tab.mark()
    for _ in range(20):
        if tab.page.evaluate("document.activeElement.id") != "map":
            keyboard.press("Tab")
    keyboard.press("ArrowRight")
    assert tab.mark() == pytest.approx([fitted[0] - 40, fitted[1]], abs=1)
    keyboard.press("0")
    keyboard.press("-")
    assert tab.mark()[1] > fitted[1] + 20
    keyboard.press("0")
    tab.drag((100, 300), 70, 30)
    assert tab.mark() == pytest.approx([fitted[0] + 70, fitted[1] + 30], abs=1)
    tab.button("Fit the site").click()
    assert math.dist(tab.mark(), fitted) < 1


def test_a_phone_follows_the_dark_theme_pinches_and_never_scrolls_sideways(visit, service, tracker):
    tab = visit(f"{service.url}/?token={TOKEN}", dark_phone=True)
    body = tab.page.locator("body")
    expect(body).to_have_css("color-scheme", "dark")
    before, box = tab.mark(), tab.map.bounding_box()
    touch = tab.page.context.new_cdp_session(tab.page)
    for kind, apart in [("touchStart", 100), ("touchMove", 70), ("touchMove", 40)]:
        fingers = [{"x": 195 + side * apart, "y": box["y"] + box["height"] / 2} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    wait_for(lambda: tab.mark()[1] > before[1] + 20)

    for view in ["Signal", "History", "Edit", "Live"]:
        tab.open(view)
        expect(tab.panel.locator(f"{view.lower()}-view h2").first).to_be_attached()
        for part in (body, tab.panel):
            assert part.evaluate("(e) => e.scrollWidth") <= PHONE["viewport"]["width"]
    tab.button("Switch between light and dark").click()
    tab.page.reload()
    expect(body).to_have_css("color-scheme", "light")


def test_the_page_says_when_the_service_is_gone_and_comes_back_with_it(tab, service):
    tab.excuse("net::ERR_|WebSocket connection")
    service.stop()
    expect(tab.page.get_by_text("No connection to the service")).to_be_visible()
    expect(tab.figure("x")).to_have_text("–")
    service.start()
    expect(tab.page.get_by_text("Connected", exact=True)).to_be_visible()
    expect(tab.figure("x")).to_contain_text("m")
