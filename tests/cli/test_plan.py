import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.planner import error_map
from scatterfix.planner.site_files import read_draft, save_plan
from scatterfix.site import load_site
from tests.cli.test_offline import run

TEXT = example_path("corridor").read_text().replace("= 7500", "= 7500  # the red one")
BARE = TEXT[: TEXT.index("[[anchors]]")]
SITE = Path("site.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SITE.write_text(TEXT)


def plan(*arguments, code=0):
    return run("plan", str(SITE), *arguments, code=code)


def comments(path):
    return re.findall("#.*", Path(path).read_text())


def test_it_judges_a_site_as_it_is_and_writes_nothing():
    median_m = error_map(load_site(SITE)).median_m
    assert re.search(rf"now +4 +{median_m:.2f} m", plan())
    assert json.loads(plan("--json"))["now"]["median_m"] == round(median_m, 3)
    plan("--anchors", "5")
    assert [path.read_text() for path in Path().iterdir()] == [TEXT]


def test_a_bare_outline_becomes_a_site_that_can_be_simulated():
    SITE.write_text(BARE)
    told = json.loads(plan("--anchors", "5", "--save", "new.toml", "--json").splitlines()[0])
    assert list(told) == ["planned"]
    assert [a.model_dump() for a in load_site("new.toml").anchors] == told["planned"]["anchors"]
    assert Path("new.toml").read_text().startswith(BARE.rstrip())
    run("simulate", "new.toml", "--seconds", "0.1", "-o", "walk")


def test_saving_in_place_keeps_the_comments_and_the_version_before():
    plan("--anchors", "6", "--keep", "--save", str(SITE))
    assert SITE.read_text().startswith(TEXT)
    assert len(load_site(SITE).anchors) == 6
    assert Path("site.toml.bak").read_text() == TEXT


def test_saving_in_place_leaves_dragged_anchors_unless_told_to_move_them():
    def places():
        return [(anchor.x, anchor.y) for anchor in load_site(SITE).anchors]

    dragged = places()
    assert "--move" in plan("--anchors", "3", "--save", str(SITE), code=1)
    plan("--anchors", "5", "--shifts", "--save", str(SITE))
    assert places()[:4] == dragged
    assert load_site(SITE).anchors[0].shift_hz != 6500
    plan("--anchors", "5", "--move", "--save", str(SITE))
    assert places()[:4] != dragged


def test_a_file_that_is_saved_during_the_planning_is_not_overwritten():
    site, text, _ = read_draft(SITE, new_shifts=False)
    SITE.write_text(TEXT.replace("y = 5.0", "y = 5.5"))
    with pytest.raises(InputError, match="changed during the planning"):
        save_plan(SITE, site, SITE, text)


def test_a_building_is_planned_saved_and_drawn():
    SITE.write_text(example_path("building").read_text())
    said = plan("--transmitters", "3", "--move", "--save", str(SITE), "-o", "map.svg")
    assert re.search(r"  second +6 ", said)
    assert {each.floor for each in load_site(SITE).transmitters} == {"ground", "first", "second"}
    assert "# the front desk" in comments(SITE)
    assert all(words in Path("map.svg").read_text() for words in ("Planned, second", "22900 Hz"))


def test_the_figure_shows_the_picture_or_says_why_not(caplog):
    def dark_share():
        return np.mean(np.asarray(Image.open("map.png").convert("L")) < 130)

    SITE.write_text(f'{TEXT}[image]\nfile = "a.png"\nmetres_per_pixel = 0.1\norigin = [-1, 3]\n')
    plan("-o", "map.png")
    assert "a.png is missing" in caplog.text
    without = dark_share()
    Image.new("L", (20, 70)).save("a.png")
    plan("-o", "map.png")
    assert dark_share() > without + 0.1


def test_another_site_file_is_replaced_with_a_copy_kept():
    other = example_path("hall").read_text()
    Path("other.toml").write_text(other)
    plan("--anchors", "4", "--save", "other.toml")
    assert comments("other.toml") == comments(SITE)
    assert Path("other.toml.bak").read_text() == other


def test_shifts_too_close_to_load_can_still_be_chosen_anew():
    SITE.write_text(TEXT.replace("= 6500", "= 7500"))
    assert "duplicate shift" in plan(code=1)
    assert "duplicate shift" in plan("--shifts", "--keep", code=1)
    assert "warning" not in plan("--shifts", "--save", str(SITE))
    assert len({anchor.shift_hz for anchor in load_site(SITE).anchors}) == 4
    assert "# the red one" in comments(SITE)


def test_it_warns_of_clashing_and_missing_shifts():
    SITE.write_text(TEXT.replace("= 9500", "= 19500").replace("shift_hz = 8500", ""))
    said = plan()
    assert "warning: Harmonic 3 of BD2 (6500 Hz) runs into BD5 (19500 Hz)." in said
    assert "1 of 4 have none" in said


def test_the_figure_shows_the_map_whatever_the_names():
    SITE.write_text(TEXT.replace('"BD2"', '"$<b>_{$"'))
    plan("--anchors", "5", "-o", "map.png")
    red, _, blue = np.asarray(Image.open("map.png").convert("RGB"), int).T
    assert np.mean(red - blue > 40) > 0.1


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (BARE, [], "--anchors N"),
        (TEXT, ["--anchors", "0"], "from 1 to 256"),
        (TEXT, ["--anchors", "200"], "have room for"),
        (TEXT, ["--anchors", "3", "--keep"], "has 4 anchors already"),
        (TEXT, ["--save", "new.toml"], "needs --anchors N or --shifts"),
        (TEXT, ["--shifts", "-o", "new.toml"], "with --save"),
        (TEXT, ["--shifts", "-o", "map.gif", "--save", "new.toml"], ".png, .svg or .pdf"),
        (TEXT, ["--shifts", "--save", "notes.txt"], "is not a site"),
        (TEXT, ["--shifts", "--save", "-"], "--json"),
        (TEXT, ["--anchors", "4", "--floor", "roof"], "no floor 'roof'"),
        (TEXT, ["--transmitters", "0"], "from 1 to 32"),
        (TEXT, ["--receiver", "ear"], "rtl-sdr, pluto, usrp"),
        (TEXT + "a." * 9000 + "a = 1", ["--shifts"], "dotted parts"),
        ("anchors = 3", ["--shifts"], "site.toml"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_gets_one_line_and_changes_no_file(text, arguments, words):
    SITE.write_text(text)
    Path("notes.txt").write_text("mine")
    said = plan(*arguments, code=1)
    assert words in said
    assert said.count("\n") == 1
    assert {path.read_text() for path in Path().iterdir()} == {text, "mine"}
