"""The second promise: what users stored with release edf6f5c opens whole."""

import csv
import json
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import scatterfix
from scatterfix.cli import build
from scatterfix.hw import open_source
from scatterfix.pipeline.offline import open_walk
from scatterfix.tracker import Calibration, RadioMap

RECORDING = "walk.sigmf-meta"


@pytest.fixture(autouse=True)
def site(release, monkeypatch):
    monkeypatch.chdir(release)
    return scatterfix.load_site("site.toml")


def rows_of(command):
    result = CliRunner().invoke(build(), command, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return list(csv.reader(result.stdout.splitlines()))


def assert_holds(thing, stored):
    """Every stored value is in the attribute of the same name."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(getattr(thing, key), value)
    elif isinstance(stored, list):
        for pair in zip(thing, stored, strict=True):
            assert_holds(*pair)
    else:
        assert thing == stored


def test_a_site_file_keeps_every_value(site, release):
    assert_holds(site, tomllib.loads((release / "site.toml").read_text()))


def test_a_recording_gives_every_sample():
    source = open_source(RECORDING)
    samples = np.concatenate([block.samples for block in source.blocks()])
    assert (source.info.rate_hz, source.info.centre_hz) == (24_000, 866e6)
    assert samples.view(np.float32) * 32768 == pytest.approx(np.fromfile("walk.sigmf-data", "<i2"))


def test_a_power_log_keeps_every_reading_and_gives_a_track(site, release):
    with (release / "powers.csv").open() as file:
        rows = list(csv.DictReader(file))
    [read] = open_walk(site, "powers.csv").readings
    stored = {name: [float(row[name] or "nan") for row in rows] for name in rows[0] if "_" in name}
    np.testing.assert_allclose(read.power_db.ravel(), stored["power_db"], atol=1e-3)
    pair = 10 ** (np.array(stored["pair_db"]) / 10) * np.exp(1j * np.radians(stored["phase_deg"]))
    np.testing.assert_allclose(read.pair.ravel(), np.nan_to_num(pair), rtol=1e-3)
    track = scatterfix.track(site, "powers.csv")
    assert track.status[-5:] == ("tracking",) * 5
    assert scatterfix.evaluate(track, "walk.truth.csv", from_s=1).median_m < 1.5


@pytest.mark.parametrize(("command", "name"), [("extract", "powers.csv"), ("track", "track.csv")])
def test_written_tables_begin_with_the_released_columns(release, command, name):
    released = (release / name).read_text().partition("\n")[0].split(",")
    assert rows_of(f"{command} site.toml {RECORDING}")[0][: len(released)] == released


def test_a_track_scores_as_it_did(release):
    score = scatterfix.evaluate("track.csv", "walk.truth.csv")
    released = json.loads((release / "score.json").read_text())
    del released["track"]
    assert {name: getattr(score, name) for name in released} == pytest.approx(released, abs=1e-4)


@pytest.mark.parametrize(
    ("keyword", "name"),
    [
        ("calibration", "calibration.json"),
        ("radio_map", "map.json"),
        ("fingerprints", "fingerprints.csv"),
    ],
)
def test_what_was_learnt_is_used(site, caplog, keyword, name):
    helped = scatterfix.track(site, RECORDING, **{keyword: name})
    assert name not in caplog.text
    assert not np.allclose(helped.xy[-5:], scatterfix.track(site, RECORDING).xy[-5:], atol=1e-3)
    assert scatterfix.evaluate(helped, "walk.truth.csv", from_s=1).median_m < 1.5


@pytest.mark.parametrize(
    ("kind", "name"), [(Calibration, "calibration.json"), (RadioMap, "map.json")]
)
def test_what_was_learnt_keeps_every_anchor_when_saved_again(site, release, kind, name):
    saved = kind.from_dict(json.loads((release / name).read_text())).to_dict()
    assert kind.from_dict(saved).to_dict() == saved
    assert all(f'"{anchor.id}"' in json.dumps(saved) for anchor in site.anchors)
