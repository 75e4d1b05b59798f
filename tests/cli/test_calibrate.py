"""`calibrate`, and `track` with the map that it makes."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.examples import example_path

SITE = str(example_path("corridor"))


def run(*arguments, code=0):
    result = CliRunner().invoke(build(), arguments, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walks")
    for seed, name in enumerate("ab"):
        run("simulate", SITE, "--seconds=20", f"--seed={seed}", "-o", str(folder / name))
    header, *rows = (folder / "b.truth.csv").read_text().splitlines()
    (folder / "marks.csv").write_text("\n".join([header, *rows[len(rows) // 8 :: len(rows) // 4]]))
    return folder


@pytest.fixture(autouse=True)
def _in_folder(made, monkeypatch):
    monkeypatch.chdir(made)


def test_walks_with_truth_waypoints_and_neither_make_a_map_that_track_loads():
    walks = "a.sigmf-meta", "b.sigmf-meta", "a.sigmf-meta"
    said = run("calibrate", SITE, *walks, "--truth=a.truth.csv", "--waypoints=marks.csv", "-o", "m")
    for words in "by its truth", "and 4 marked places", "the tracker alone", "4 of 4 anchors":
        assert words in said
    assert json.loads(Path("m").read_text())["version"] == 1
    assert run("track", SITE, "b.sigmf-meta", "--map", "m") != run("track", SITE, "b.sigmf-meta")


def test_a_walk_placed_by_the_tracker_covers_as_much_as_one_with_truth():
    said = [
        run("calibrate", SITE, "a.sigmf-meta", *flags, "-o", "m")
        for flags in ([], ["--truth", "a.truth.csv"])
    ]
    alone, with_truth = (int(re.search(r"covers (\d+)%", text)[1]) for text in said)
    assert with_truth > 50
    assert alone == pytest.approx(with_truth, abs=15)


def test_a_map_of_a_changed_site_warns_and_one_of_another_site_is_refused(caplog):
    run("calibrate", SITE, "a.sigmf-meta", "--truth", "a.truth.csv", "-o", "map.json")
    Path("renamed.toml").write_text(Path(SITE).read_text().replace('"BD2"', '"new"'))
    run("track", "renamed.toml", "a.sigmf-meta", "--map", "map.json")
    assert "does not map these anchors where they now are: 'new'" in caplog.text
    other = str(example_path("hall"))
    assert "another site" in run("track", other, "a.sigmf-meta", "--map", "map.json", code=1)


def test_a_map_and_a_calibration_that_are_mixed_up_name_the_right_flag():
    run("calibrate", SITE, "a.sigmf-meta", "--truth", "a.truth.csv", "-o", "map.json")
    track = "track", SITE, "a.sigmf-meta"
    run(*track, "--save-calibration", "levels.json")
    assert "Give it with --calibration" in run(*track, "--map", "levels.json", code=1)
    assert "Give it with --map" in run(*track, "--calibration", "map.json", code=1)


@pytest.mark.parametrize(
    ("truth", "copies", "message"),
    [
        ("t,x,y\n1,0,5\n", 2, "2 --truth files for 1 walks"),
        ("t,x,y\n100,0,5\n200,0,6\n", 1, "none falls where"),
        ("t,x,y\n1,30,500\n2,30,520\n", 1, "outside the site's area"),
    ],
)
def test_a_truth_that_does_not_fit_is_refused_and_leaves_no_file(truth, copies, message):
    Path("bad.csv").write_text(truth)
    flags = ["--truth", "bad.csv"] * copies
    assert message in run("calibrate", SITE, "a.sigmf-meta", *flags, "-o", "none.json", code=1)
    assert not list(Path().glob("*none.json*"))
