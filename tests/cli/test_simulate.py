import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import sigmf

from scatterfix.examples import example_path
from scatterfix.files.truth import load_truth, read_truth
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.site import load_site
from tests.cli.test_offline import run

FILES = ["walk.sigmf-data", "walk.sigmf-meta", "walk.truth.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(example_path("corridor"), "site.toml")


def simulate(*arguments, code=0):
    return run("simulate", "site.toml", "--seconds", "1", "-o", "walk", *arguments, code=code)


def contents():
    return {path.name: path.read_bytes() for path in sorted(Path().iterdir())}


@pytest.mark.parametrize(("sample_format", "step"), [("cf32", 0), ("cs16", 2**-15)])
def test_the_sigmf_library_reads_back_the_stream_and_the_truth_fits(sample_format, step):
    simulate("--seed", "4", "--format", sample_format, "--set", "offset_hz=-900")
    twin = simulation_for(load_site("site.toml"), Scenario(4, settings={"offset_hz": -900}))
    recording = sigmf.fromfile("walk.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == twin.rate_hz
    assert np.abs(recording.read_samples() - twin.samples(1)).max() <= step
    t, xy = read_truth("walk.truth.csv")
    assert (t[0], t[-1]) == (0, 1)
    assert xy == pytest.approx(twin.position(t), abs=1e-3)


def test_the_same_arguments_give_the_same_files():
    simulate("--receiver", "rough", "--fault", "moved:BD2@0.5")
    first = contents()
    simulate("--receiver", "rough", "--fault", "moved:BD2@0.5")
    assert list(first) == ["site.toml", *FILES]
    assert contents() == first


@pytest.mark.parametrize("times", [("0", "2"), ("2025-03-01 12:00:00", "2025-03-01 12:00:02")])
def test_a_walk_from_a_file_is_followed(times):
    Path("way.csv").write_text("t,x,y\n{},0,4\n{},0,6\n".format(*times))
    simulate("--walk", "way.csv")
    assert read_truth("walk.truth.csv")[1][[0, -1]].tolist() == [[0, 4], [0, 5]]


def test_a_walk_from_a_file_changes_floor():
    shutil.copy(example_path("building"), "site.toml")
    Path("way.csv").write_text("t,x,y,floor\n0,10,1,First\n1,11,1,second\n")
    simulate("--walk", "way.csv")
    floors = load_truth("walk.truth.csv").floor
    assert (floors[0], floors[-1]) == ("first", "second")
    Path("way.csv").write_text("t,x,y,floor\n0,10,1,roof\n")
    assert "no floor 'roof'" in simulate("--walk", "way.csv", code=1)


def test_a_walk_that_leaves_the_area_is_pointed_out(caplog):
    Path("way.csv").write_text("t,x,y\n0,0,4\n3,0,400\n")
    simulate("--walk", "way.csv")
    assert "way.csv: at t = 3 s the walk is 390 m outside the area" in caplog.text


def test_a_real_recording_is_replaced_only_by_force():
    Path(FILES[1]).write_text(json.dumps({"global": {"core:description": "the roof"}}))
    before = contents()
    assert "is not a simulation" in simulate(code=1)
    assert contents() == before
    simulate("--force")
    assert list(contents()) == ["site.toml", *FILES]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--seconds", "0"], "more than 0"),
        (["--seconds", "nan"], "more than 0"),
        (["--seconds", "600000", "--rate", "20M"], "GB are free"),
        (["--format", "mp3"], "not a sample format"),
        (["--set", "bits"], "Write NAME=NUMBER"),
        (["--walk", "missing.csv"], "missing.csv"),
        (["-o", "nowhere/walk"], "there is no folder"),
        (["-o", "-"], "several files"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(arguments, words):
    said = simulate(*arguments, code=1)
    assert words in said
    assert said.count("\n") == 1
    assert list(contents()) == ["site.toml"]
