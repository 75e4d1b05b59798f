"""The site editor in a browser, against the API stage alone."""

import math
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from scatterfix.examples import example_path
from scatterfix.files.plans import MAX_PLAN_BYTES
from scatterfix.service.bus.topics import Notice
from scatterfix.site import load_site
from scatterfix.tracker.calibration.site_fit import swapped_tags
from tests.files.plans.samples import dxf_bytes, office_drawing, two_page_pdf
from tests.service.harness import Service, wait_for
from tests.service.web.scripted_tracker import ScriptedTracker

TEXT = example_path("corridor").read_text().replace('"BD2"', '"BD2"  # by the door')


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("editor"), sources=(), command="api") as started:
        yield started


@pytest.fixture
def tab(visit, service):
    service.site_path.chmod(0o644)
    service.site_path.write_text(TEXT)
    fresh = load_site(service.site_path).model_dump(mode="json")
    wait_for(lambda: service.get("/api/v1/site") == fresh)
    opened = visit(f"{service.url}/#edit")
    expect(opened.panel).to_contain_text("No unsaved changes")
    return opened


def saved(tab, service):
    tab.save()
    return load_site(service.site_path)


def select(tab, name):
    tab.panel.get_by_role("button", name=name).click()
    expect(tab.page.locator("#inspector")).to_be_focused()


def test_a_dragged_anchor_is_undone_redone_and_saved_with_the_comments(tab, service):
    select(tab, "BD2")
    y = tab.page.get_by_label("y (m)")
    tab.drag(tab.mark(), 0, -80)
    expect(y).not_to_have_value("5")
    tab.button("Undo").click()
    expect(y).to_have_value("5")
    tab.page.keyboard.press("Control+Shift+z")
    expect(y).not_to_have_value("5")

    anchor = saved(tab, service).anchors[0]
    assert (anchor.x, anchor.y) == (1, pytest.approx(6.5, abs=0.2))
    assert service.site_path.read_text() == TEXT.replace("y = 5.0", f"y = {anchor.y}")
    assert service.site_path.with_suffix(".toml.bak").read_text() == TEXT
    assert service.get("/api/v1/site")["anchors"][0]["y"] == anchor.y


def test_the_map_stays_put_during_an_edit_and_fits_a_resized_window_after_it(tab):
    select(tab, "BD2")
    start = tab.mark()
    tab.drag(start, 250, 0)
    assert tab.mark() == pytest.approx([start[0] + 250, start[1]], abs=8)
    tab.page.set_viewport_size({"width": 800, "height": 400})
    wait_for(lambda: tab.mark()[0] < 400)


def test_a_zone_is_drawn_and_an_anchor_nudged_by_keyboard_alone(tab, service):
    keyboard = tab.page.keyboard
    tab.button("Zone").press("Enter")
    for key in ["Space", "ArrowUp", "Space", "ArrowRight", "Space", "Enter"]:
        keyboard.press(key)
    tab.type("Name", "Corner")
    tab.button("Deselect").press("Enter")
    tab.panel.get_by_role("button", name="BD5").press("Enter")
    tab.map.press("ArrowUp")
    site = saved(tab, service)
    assert [(zone.name, len(zone.outline)) for zone in site.zones] == [("Corner", 3)]
    assert site.anchors[3].y == 8.1


def test_a_picture_gets_its_scale_from_two_points(tab, service, tmp_path):
    Image.new("RGB", (400, 200), "red").save(tmp_path / "floor.png")
    tab.button("Start from nothing").click()
    tab.page.get_by_label("Load a picture").set_input_files(tmp_path / "floor.png")
    expect(tab.page.get_by_text("Set the scale: click one end")).to_be_visible()
    left, right = picture_edges(tab)
    tab.click_map((left, 330), ((left + right) / 2, 330))
    tab.page.get_by_label("Real distance (m)").fill("5 paces")
    tab.page.keyboard.press("Enter")
    expect(tab.page.get_by_role("alert")).to_contain_text("cannot be read")
    tab.page.get_by_label("Real distance (m)").fill("16 ft 5 in")
    tab.page.keyboard.press("Enter")
    tab.button("Outline").click()
    left, right = picture_edges(tab)
    tab.click_map((left, 250), (right, 250), (right, 450))
    tab.button("Finish").click()

    site = saved(tab, service)
    assert site.image.metres_per_pixel == pytest.approx(10 / 400, rel=0.02)
    assert math.dist(*site.area.outline[:2]) == pytest.approx(10, rel=0.03)
    stored = service.site_path.with_name(site.image.file)
    assert stored.read_bytes() == (tmp_path / "floor.png").read_bytes()


def picture_edges(tab):
    """Where the red begins and ends, halfway down the map."""
    reds = tab.canvas(0).evaluate(
        """(c) => [...c.getContext("2d").getImageData(0, c.height / 2, c.width, 1).data]"""
    )
    columns = [x for x in range(len(reds) // 4) if reds[4 * x] > reds[4 * x + 1] + 80]
    return columns[0], columns[-1]


def test_an_upload_that_is_too_large_or_no_picture_is_refused(tab, tmp_path):
    tab.excuse("status of 422")
    for size, reason in [(100, "not a PNG, JPEG"), (MAX_PLAN_BYTES + 1, "larger than")]:
        with open(tmp_path / f"{size}.png", "wb") as file:
            file.truncate(size)
        tab.page.get_by_label("Load a picture").set_input_files(file.name)
        expect(tab.page.get_by_role("dialog")).to_contain_text(reason)
        tab.button("Close").click()
    expect(tab.panel).to_contain_text("No unsaved changes")


def test_a_mistake_is_explained_and_not_saved_and_the_draft_outlives_a_reload(tab, service):
    tab.excuse("status of 422")
    select(tab, "BD3")
    tab.type("Shift (Hz)", "6500")
    expect(tab.panel).to_contain_text("duplicate shift")
    tab.button("Save").click()
    expect(tab.page.get_by_role("dialog")).to_contain_text("duplicate shift")
    assert service.site_path.read_text() == TEXT
    tab.page.on("dialog", lambda question: question.accept())
    tab.page.reload()
    expect(tab.panel.get_by_role("button", name="BD3")).to_contain_text("6500")
    expect(tab.panel).to_contain_text("duplicate shift")


def test_a_site_past_the_trackers_limit_is_not_saved(tab, service):
    tab.excuse("status of 422")
    select(tab, re.compile("^Outline"))
    tab.type("Corner 3, y (m)", "1,5 km")
    expect(tab.panel).to_contain_text("This cannot be saved yet.")
    tab.button("Save").click()
    expect(tab.page.get_by_role("dialog")).to_contain_text(re.compile(r"1,?[45]\d\d m"))
    assert service.site_path.read_text() == TEXT


def test_a_ros_map_brings_its_scale_and_its_outline(tab, service, tmp_path):
    picture = Image.new("L", (100, 60))
    picture.paste(254, (10, 10, 90, 50))
    picture.save(tmp_path / "map.pgm")
    (tmp_path / "map.yaml").write_text("image: map.pgm\nresolution: 0.05\norigin: [-1, -2, 0]\n")
    tab.button("Start from nothing").click()
    files = [tmp_path / "map.yaml", tmp_path / "map.pgm"]
    tab.page.get_by_label("Load a picture").set_input_files(files)
    tab.button("Use it").click()
    site = saved(tab, service)
    assert site.area.polygon().bounds == pytest.approx((-0.5, -1.5, 3.5, 0.5), abs=0.03)
    assert (site.image.metres_per_pixel, site.image.origin) == (0.05, (-1, -2))


def test_someone_elses_edit_is_overwritten_only_on_request(tab, service):
    tab.excuse("status of 409")
    tab.type("Site name", "mine")
    service.site_path.write_text(TEXT.replace('"corridor"', '"theirs"'))
    expect(tab.panel).to_contain_text("Someone else has changed the file.")
    tab.button("Save").click()
    expect(tab.button("Overwrite theirs")).to_be_visible()
    assert load_site(service.site_path).name == "theirs"
    tab.button("Overwrite theirs").click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("mine")


def test_a_read_only_file_is_offered_as_a_download(tab, service):
    tab.excuse("status of 403")
    service.site_path.chmod(0o444)
    tab.type("Site name", "renamed")
    tab.button("Save").click()
    with tab.page.expect_download() as download:
        tab.page.get_by_role("dialog").get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "site.toml"
    assert download.value.path().read_text() == TEXT.replace('"corridor"', '"renamed"')
    assert service.site_path.read_text() == TEXT


def test_a_tone_that_is_heard_but_not_placed_is_offered(tab, service):
    with ScriptedTracker(service) as tracker:
        tracker.unplaced_hz = [11250.4]
        tab.button("Place them").click()
        tab.page.get_by_role("button", name="Place 11250").click()
        tab.click_map((500, 150))
        assert [anchor.shift_hz for anchor in saved(tab, service).anchors[4:]] == [11250]
        tab.button("Site").click()
        expect(tab.panel).to_contain_text("On the plan")
        expect(tab.panel).not_to_contain_text("Heard, but not placed")
        select(tab, "BD3")
        tab.button("Remove this anchor").click()
        tab.button("Walk").click()
        expect(tab.page.get_by_role("button", name="Place 7512")).to_be_visible()


def test_a_walk_corrects_a_tone_that_is_loud_everywhere_and_lets_far_tags_share_one(tab, service):
    def visit(x, y, loud_db, quiet_db):
        tracker.powers_db = {3000: loud_db, 4000: quiet_db}
        bar = tab.panel.get_by_role("listitem").filter(has_text="4000")
        share = round(1 - (loud_db - quiet_db) / 40, 2)
        expect(bar).to_have_css("--share", str(share))
        tab.click_place(x, y)

    with ScriptedTracker(service) as tracker:
        tracker.unplaced_hz = [3000, 4000]
        tab.button("Walk").click()
        visit(-1, 3, loud_db=-40, quiet_db=-50)
        expect(tab.page.locator("#toast")).to_contain_text("A1 is the tag at 3000")
        visit(1, 9, loud_db=-25, quiet_db=-55)
        expect(tab.page.locator("#toast")).to_contain_text("corrected the tone of A1")
        for _ in range(4):
            tab.button("Zoom out").click()
        visit(20, 9, loud_db=-24, quiet_db=-44)
        tab.button("Add a tag that shares its shift").click()
        expect(tab.page.locator("#toast")).to_contain_text("A3")
        assert [anchor.shift_hz for anchor in saved(tab, service).anchors[4:]] == [4000, 3000, 3000]


def test_misplaced_anchors_are_named_after_a_walk_and_their_tones_swapped(tab, service):
    with ScriptedTracker(service) as tracker:
        tab.button("Walk").click()
        expect(tab.page.get_by_role("progressbar", name="Walk")).to_be_visible()
        tracker.estimate = {"speed_m_s": 300}
        expect(tab.panel).to_contain_text("No anchor seems misplaced.")
        tracker.moved = {"BD4"}
        expect(tab.panel).to_contain_text("BD4 does not fit its place")
        expect(tab.panel).not_to_contain_text("No anchor seems misplaced.")
        notice = swapped_tags("site_mismatch", "BD2", "BD3")
        tracker.message = {"notices": [Notice(code=notice.code, message=notice.text)]}
        wait_for(lambda: {"BD2 !", "BD3 !", "BD4 !"} <= set(tab.labels()))
        tab.button("Swap the tones of BD2 and BD3").click()
        assert [anchor.shift_hz for anchor in saved(tab, service).anchors[:2]] == [7500, 6500]


def test_the_planner_lowers_the_expected_error_and_clears_a_clash(tab, service):
    select(tab, "BD5")
    tab.type("Shift (Hz)", "19500")
    tab.drag(tab.mark(), 0, 40)
    dragged = saved(tab, service).anchors[3]
    tab.button("Planner").click()
    expect(tab.panel).to_contain_text("Harmonic 3 of BD2")
    before = tab.figure("Median").inner_text()
    tab.type("Anchors in all", "8")
    tab.button("Place anchors").click()
    expect(tab.figure("Median")).not_to_have_text(before)
    assert float(tab.figure("Median").inner_text()[:-2]) < float(before[:-2])
    tab.button("Choose new shifts").click()
    expect(tab.panel).to_contain_text("No shift clashes")
    site = saved(tab, service)
    assert len(site.anchors) == 8
    assert (site.anchors[3].x, site.anchors[3].y) == (dragged.x, dragged.y)
    assert dragged.y < 7.9
    assert 19500 not in [anchor.shift_hz for anchor in site.anchors]


READINGS = {
    "COORDINATE": {
        **dict.fromkeys(["19,5", " 19.5 m", "1950cm", "19 m 50 cm", "19 500 mm", "１９．５"], 19.5),
        **dict.fromkeys(
            ["65 ft 7 in", "65'7\"", "65′-7″", "65 ft. 7", "65 feet, 7 inches"], 19.9898
        ),
        **{"5' 7½\"": 1.7145, "5'-7 1/2''": 1.7145, "3/4 in": 0.01905, "−1 ft 6 in": -0.4572},
        **{"1.234,5": 1234.5, "1,234.5": 1234.5, "0,125": 0.125, "1.234": 1.234, ",5": 0.5},
        **dict.fromkeys(["1,234", "1.500 mm"], "could mean"),
        **dict.fromkeys(
            ["", "-", "19 5", "1,2,3", "1 m 50", "7 in 2 ft", "3-4", "5 Hz"], "cannot be"
        ),
        **dict.fromkeys(["0x10", "1 constructor", "2 m x", "1.2.3"], "cannot be"),
        **dict.fromkeys(["1e9", "1/0"], "not between"),
    },
    "SHIFT": dict.fromkeys(["6,500", "6.500", "6 500 Hz", "6,5 kHz", "6.5k"], 6500),
    "CARRIER": dict.fromkeys(["866,3", "866,300", "866300 kHz", "0.8663 GHz"], 866.3),
    "LATITUDE": {"33°51′36″S": -33.86, "N 60,5°": 60.5, "91": "not between", "24 E": "cannot be"},
    "COUNT": {"8": 8, "2,5": "not a whole number"},
}
_READ = """async ([kind, texts]) => {
  const module = await import("./static/ui/quantities.js");
  return texts.map((text) => {
    try { return module.parseQuantity(text, module[kind]) } catch (error) { return error.message }
  });
}"""


def test_numbers_are_read_as_people_type_them_or_refused_with_the_reason(tab, service):
    for kind, cases in READINGS.items():
        results = tab.page.evaluate(_READ, [kind, list(cases)])
        for (text, right), result in zip(cases.items(), results, strict=True):
            assert right in str(result) if isinstance(right, str) else result == right, text

    select(tab, "BD2")
    tab.type("y (m)", "5,5")
    tab.type("Height (m)", "6 ft 2 in")
    tab.type("x (m)", "1,100")
    expect(tab.page.locator("#toast")).to_contain_text("could mean 1.1 m or 1100 m")
    expect(tab.page.get_by_label("x (m)")).to_have_value("1")
    anchor = saved(tab, service).anchors[0]
    assert (anchor.x, anchor.y, anchor.z) == (1, 5.5, 1.8796)


def test_a_site_is_put_on_the_earth_and_measured_with_the_ruler(tab, service):
    wait_for(lambda: {"0, 0", "x", "y"} <= set(tab.labels()))
    for y, place in [(2, "60.18690, 24.82760"), (10, "60.18697, 24.82760")]:
        tab.button("Control point").click()
        tab.click_place(0, y)
        tab.type("Latitude", place)
    points = saved(tab, service).control_points
    assert [(round(each.y), each.latitude) for each in points] == [(2, 60.1869), (10, 60.18697)]
    tab.button("Ruler").click()
    tab.click_place(1, 5)
    tab.click_place(0, points[1].y)
    expect(tab.page.locator("#banner")).to_contain_text(f"{math.hypot(1, points[1].y - 5):.2f} m:")


def test_a_building_is_made_from_a_dxf_and_a_page_of_a_pdf(tab, service, tmp_path):
    (tmp_path / "ground.dxf").write_bytes(dxf_bytes(office_drawing(units=0)))
    (tmp_path / "upstairs.pdf").write_bytes(two_page_pdf())
    tab.button("Start from nothing").click()
    tab.page.get_by_label("Load a picture").set_input_files(tmp_path / "ground.dxf")
    expect(tab.page.get_by_role("dialog")).to_contain_text("The file names no unit")
    tab.page.get_by_label("Unit").select_option("0.001")
    tab.page.get_by_label("Partitions").check()
    tab.button("Use it").click()

    tab.button("Add a floor").click()
    expect(tab.page.get_by_label("Floor name")).to_have_value("Floor 2")
    tab.page.get_by_label("Load a picture").set_input_files(tmp_path / "upstairs.pdf")
    tab.page.get_by_label("Page, of 2").fill("2")
    tab.button("Load it").click()
    expect(tab.page.get_by_text("Set the scale: click one end")).to_be_visible()
    tab.button("Stairs").click()
    tab.click_map((100, 340), (160, 340), (160, 400))
    tab.button("Finish").click()
    for tool in ("Anchor", "Transmitter"):
        tab.button(tool).click()
        tab.click_place(5, 3)
    tab.button("Deselect").click()
    tab.type("Floor name", "Attic")
    tab.type("Other carriers (MHz)", "865,7; 866,9")
    tab.button("Floor 1").click()
    tab.button("Transmitter").click()
    tab.click_place(2, 2)
    tab.page.get_by_label("Carrier", exact=True).select_option("865.7 MHz")

    site = saved(tab, service)
    assert [floor.polygon().bounds for floor in site.floors] == [(0, 0, 10, 6)] * 2
    assert [(wall.floor, wall.points) for wall in site.walls] == [("Floor 1", [(3, 0), (3, 4)])]
    assert (site.stairs[0].floors, site.anchors[0].floor) == (["Floor 1", "Attic"], "Attic")
    senders = [(each.floor, each.carrier_hz) for each in site.all_transmitters]
    assert senders == [("Attic", None), ("Floor 1", 865.7e6)]
    sizes = [Image.open(service.site_path.with_name(each.file)).size for each in site.all_images]
    assert (sizes[0][0] * site.image.metres_per_pixel, sizes[1]) == (
        pytest.approx(10.16, abs=0.01),
        (4096, 410),
    )

    tab.button("Attic").click()
    tab.button("Remove this floor").click()
    site = saved(tab, service)
    assert (len(site.floors), len(site.all_images), site.stairs, site.anchors) == (1, 1, [], [])
