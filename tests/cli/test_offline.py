"""`extract`, `track`, `evaluate` and their Python twins, on one simulated walk."""

import csv
import json
import math
import os
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import scatterfix
from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.files.odometry import read_odometry
from scatterfix.files.ros.bags import write_bag
from scatterfix.files.tracks import read_track
from scatterfix.hw import open_source
from scatterfix.hw.formats import format_named
from scatterfix.pipeline.offline import open_walk
from scatterfix.pipeline.offline.file_tracker import FileTracker
from scatterfix.tracker import Mode

SITE = "corridor.toml"
RECORDING = "walk.sigmf-meta"
TRUTH = "walk.truth.csv"
START_TIME = 1_750_000_000.25


def run(*arguments, code=0, stdin=None):
    result = CliRunner().invoke(build(), arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def rows_of(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def rewritten(source, target, time_as, keep=slice(None)):
    header, *rows = rows_of(source)
    rows = [header[:3], *([time_as(float(t)), *rest[:2]] for t, *rest in rows[keep])]
    Path(target).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return target


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        shutil.copy(example_path("corridor"), SITE)
        run("simulate", SITE, "--seconds", "15", "--seed", "1", "-o", "walk")
        run("extract", SITE, RECORDING, "-o", "powers.csv")
        run("track", SITE, RECORDING, "-o", "live.csv")
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(made, tmp_path, monkeypatch):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_extract_writes_a_row_for_each_window_and_anchor():
    header, *rows = rows_of("powers.csv")
    assert header[:3] == ["t", "anchor", "power_db"]
    assert [row[:2] for row in rows[3:5]] == [["0.004000", "BD5"], ["0.012000", "BD2"]]
    frames = scatterfix.extract(scatterfix.load_site(SITE), RECORDING)
    power_db = 10 * np.log10(np.concatenate([each.power for each in frames]))
    assert np.isfinite(power_db).mean() > 0.8
    np.testing.assert_allclose([float(r[2] or "nan") for r in rows], power_db.ravel(), atol=0.006)


def test_the_extracted_log_gives_the_readings_of_the_recording():
    site = scatterfix.load_site(SITE)
    log, direct = (list(open_walk(site, name).readings) for name in ("powers.csv", RECORDING))
    valid = np.concatenate([each.valid for each in direct])
    assert np.array_equal(np.concatenate([each.valid for each in log]), valid)
    for name in "t", "power_db", "noise_db", "pair", "mixer_hz", "upper", "lower":
        read, true = (np.concatenate([getattr(each, name) for each in w]) for w in (log, direct))
        if name in ("upper", "lower"):  # a log has each one's phase, but their mean size
            read, true = (np.exp(1j * np.angle(each)) for each in (read, true))
        np.testing.assert_allclose(read[valid], true[valid], rtol=2e-3, err_msg=name)


@pytest.mark.parametrize("mode", list(Mode))
def test_each_mode_follows_the_walk_in_the_extracted_log(mode):
    run("track", SITE, "powers.csv", "-o", "again.csv", "--mode", mode)
    assert rows_of("again.csv")[0][:5] == ["t", "x", "y", "radius_95_m", "status"]
    assert scatterfix.evaluate("again.csv", TRUTH, from_s=5).median_m < 1.2


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_progress_rises_through_all_of_the_work(mode):
    site, shares = scatterfix.load_site(SITE), []
    list(FileTracker(site, mode).fixes(open_walk(site, "powers.csv"), shares.append))
    assert shares == sorted(shares)
    assert np.diff([0, *shares, 1]).max() < 0.5


def test_odometry_in_a_bag_or_a_table_gives_a_yaw_and_poses():
    run("simulate", SITE, "--walk=robot", "--seconds=20", "--set=antenna_left_m=0.2", "-o", "drive")
    poses = read_odometry("drive.odometry.csv")
    with open("odometry.mcap", "wb") as file:
        rows, unknown = np.column_stack([poses.xy, poses.yaw_deg]), np.zeros((len(poses.t), 3, 3))
        write_bag(file, ".mcap", poses.t, rows, unknown)
    track = "track", SITE, "drive.sigmf-meta", "--antenna=0,0.2", "--odometry"
    run(*track, "drive.odometry.csv", "-o", "fused.csv")
    run(*track, "odometry.mcap", "-o", "poses.bag")
    score = scatterfix.evaluate("fused.csv", "drive.truth.csv", from_s=10)
    assert score.median_m < 0.3
    assert score.yaw_median_deg < 10
    fused, origin = read_track("fused.csv"), read_track("poses.bag")
    assert np.hypot(*(fused.pose[-1, :2] - fused.xy[-1])) == pytest.approx(0.2, abs=0.03)
    assert origin.xy[-1] == pytest.approx(fused.pose[-1, :2], abs=0.2)


def test_a_log_may_be_piped_in():
    log = Path("powers.csv").read_bytes()
    assert run("track", SITE, "-", "--mode=centroid", stdin=log) == run(
        "track", SITE, "powers.csv", "--mode=centroid"
    )


@pytest.mark.parametrize(
    "edit",
    [
        lambda n, row: row if row[2] and n % 50 else [],
        lambda n, row: row if row[1] != "BD5" else [],
        lambda n, row: [*row[:3], *["9999"] * 3, *row[6:]] if n % 999 < 5 else row,
        lambda n, row: [*row[:3], "", "", "", *row[6:]],
    ],
    ids=["rows deleted", "an anchor deleted", "stray values", "columns emptied"],
)
def test_an_extracted_log_still_tracks_after_an_edit(edit):
    header, *rows = rows_of("powers.csv")
    with open("edited.csv", "w") as file:
        csv.writer(file).writerows([header, *(edit(n, row) for n, row in enumerate(rows[:3000]))])
    track = scatterfix.track(scatterfix.load_site(SITE), "edited.csv")
    assert scatterfix.evaluate(track, TRUTH, from_s=1).median_m < 3


def samples_of_the_walk():
    source = open_source(RECORDING)
    return np.concatenate([block.samples for block in source.blocks()]), source.info.rate_hz


@pytest.mark.parametrize(("row", "later_s"), [(16, 0), (37, 0.0731), (-2, 0)])
def test_cutting_off_the_end_of_a_recording_changes_no_earlier_live_row(row, later_s):
    info, data = open_source(RECORDING).info, Path("walk.sigmf-data")
    kept = math.ceil((float(rows_of("live.csv")[row][0]) + later_s) * info.rate_hz)
    os.truncate(data, data.stat().st_size // info.total_samples * kept)
    run("track", SITE, RECORDING, "-o", "cut.csv")
    earlier = [each for each in rows_of("live.csv")[1:] if float(each[0]) <= kept / info.rate_hz]
    assert rows_of("cut.csv")[1:] == earlier
    assert len(earlier) >= 4 * kept / info.rate_hz


def test_nan_samples_cost_only_the_frames_that_reach_them():
    samples, rate_hz = samples_of_the_walk()
    site = scatterfix.load_site(SITE)

    def valid():
        samples.tofile("walk.cf32")
        frames = scatterfix.extract(site, "walk.cf32", rate_hz=rate_hz)
        return np.concatenate([each.valid for each in frames])

    before = valid()
    samples[round(700.5 * 0.008 * rate_hz)] = np.nan  # in the middle of a window
    assert np.flatnonzero(valid() != before).tolist() == [700]


@pytest.mark.parametrize(
    ("name", "gain", "warnings"), [("a.cs16", 0.9, 0), ("a.cs16", 4, 1), ("a.cf32", 3e4, 0)]
)
def test_clipping_is_reported(caplog, name, gain, warnings):
    samples, rate_hz = samples_of_the_walk()
    format_named(name[2:]).encode(samples * (gain / abs(samples).max())).tofile(name)
    run("extract", SITE, name, f"--rate={rate_hz}", "-o", "out.csv")
    run("record", SITE, "--source", name, f"--rate={rate_hz}", "-o", "copy")
    assert caplog.text.count("is clipping") == 2 * warnings


def test_a_log_and_a_truth_with_dates_still_line_up():
    def iso(t):
        return datetime.fromtimestamp(START_TIME + t, UTC).isoformat()

    late = slice(4 * 250, None)  # the log begins two seconds after the truth
    first_s = float(rows_of("powers.csv")[1:][late][0][0])
    scores = []
    for log_time, truth_time in [
        (lambda t: round(t - first_s, 6), lambda t: round(t - first_s, 6)),
        (iso, lambda t: round((START_TIME + t) * 1000)),
    ]:
        log = rewritten("powers.csv", "log.csv", log_time, late)
        run("track", SITE, log, "-o", "track.csv", "--mode", "centroid")
        truth = rewritten(TRUTH, "truth.csv", truth_time)
        scores.append(json.loads(run("evaluate", "track.csv", truth, "--json")))
    assert scores[1] == pytest.approx(scores[0], abs=0.002)
    assert scores[0]["rows"] > 40


def test_a_saved_calibration_starts_the_tracker_warm():
    run("track", SITE, "powers.csv", "-o", "cold.csv", "--save-calibration", "learnt.json")
    run("track", SITE, "powers.csv", "-o", "warm.csv", "--calibration", "learnt.json")
    cold, warm = (read_track(name).radius_95_m[:25] for name in ("cold.csv", "warm.csv"))
    assert np.nanmean(warm) < np.nanmean(cold)


def test_noise_gives_no_position_and_says_why(caplog):
    np.random.default_rng(0).normal(0, 0.01, 2 * 96_000).astype("<f4").tofile("noise.CF32")
    run("track", SITE, "noise.CF32", "--rate", "32k", "--centre", "866.3M", "-o", "none.csv")
    assert {(row[1], row[2], row[4]) for row in rows_of("none.csv")[1:]} == {("", "", "no_carrier")}
    assert "noise.CF32: nothing heard, because no carrier was found" in caplog.text


def test_an_anchor_that_is_never_heard_is_named(caplog):
    Path(SITE).write_text(Path(SITE).read_text().replace("9500", "11000"))
    run("extract", SITE, RECORDING, "-o", "powers.csv")
    assert "never heard: 'BD5'" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"extract {SITE} {RECORDING} -o walk.sigmf-data", "also uses that file"),
        (f"extract {SITE} gone.sigmf-meta -o out.csv", "gone.sigmf-meta"),
        (f"extract {SITE} sim -o out.csv", "live source"),
        (f"extract {SITE} powers.csv -o out.csv", "a table, not IQ"),
        (f"scan {SITE} --source powers.csv", "a table, not IQ"),
        (f"extract {SITE} {RECORDING} --rate 12k -o out.csv", "Nyquist"),
        (f"track {SITE} powers.csv --save-calibration -", "cannot share standard output"),
        (f"track {SITE} powers.csv -o ./powers.csv", "also uses that file"),
        (f"track {SITE} powers.csv -o out.csv --save-calibration out.csv", "also uses that file"),
        (f"track {SITE} powers.csv -o out.csv --save-calibration no/c.json", "no folder"),
        (f"track {SITE} powers.csv -o out.csv --calibration {TRUTH}", "not a calibration"),
        (f"track {SITE} powers.csv -o out.csv --mode best", "Use one of live"),
        (f"track {SITE} powers.csv -o out.csv --mode paper --map m", "uses no radio map"),
        (f"track {SITE} {TRUTH} -o live.csv", "needs anchor and power_db"),
        (f"track {RECORDING} {SITE} -o out.csv", "not a site file"),
        (f"evaluate live.csv {TRUTH} --from 99", "ends at"),
        (f"evaluate live.csv {TRUTH} -o figure.bmp", ".png, .svg or .pdf"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(arguments, message):
    def files():
        return {path: path.stat().st_mtime_ns for path in Path().iterdir()}

    before = files()
    [line] = run(*arguments.split(), code=1).splitlines()
    assert line.startswith("error: ")
    assert message in line
    assert files() == before


def test_evaluate_prints_tracks_side_by_side_and_draws_them():
    odd_name = r"_$\nocommand$ [red].csv"
    shutil.copy(TRUTH, odd_name)
    table = run("evaluate", "live.csv", odd_name, TRUTH, "--site", SITE, "-o", "errors.PNG")
    _, live, perfect = (re.split(r"\s{2,}", line) for line in table.splitlines())
    assert live[2] == f"{scatterfix.evaluate('live.csv', TRUTH).median_m:.3f} m"
    assert [perfect[0], *perfect[2:]] == [odd_name, "0.000 m", "0.000 m", "-", "0.0%"]
    with Image.open("errors.PNG") as figure:
        assert figure.format == "PNG"
