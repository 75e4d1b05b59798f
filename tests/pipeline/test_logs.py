"""Logs as loggers write them. Each gives the clean readings, or names the flag that settles it."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import scatterfix
from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.files.power_log import LogFacts
from scatterfix.pipeline.offline import open_walk
from scatterfix.tracker import Mode

SITE_PATH = example_path("hall")
SITE = scatterfix.load_site(SITE_PATH)
T = np.arange(160) / 4
XY = np.array([(anchor.x, anchor.y) for anchor in SITE.anchors])
PATH = XY.mean(axis=0) + 0.35 * np.ptp(XY, axis=0) * np.column_stack([np.cos(T / 3), np.sin(T / 3)])
_LAW_DB = -52 - 20 * np.log10(np.linalg.norm(PATH[:, None] - XY, axis=2))
POWER_DB = np.round(_LAW_DB + np.random.default_rng(0).normal(0, 3, _LAW_DB.shape)).astype(int)
IDS = [anchor.id for anchor in SITE.anchors]
ROWS = [
    (t, name, db)
    for t, row in zip(T, POWER_DB.tolist(), strict=True)
    for name, db in zip(IDS, row, strict=True)
]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(header, line, rows=ROWS):
    Path("log.txt").write_text("\n".join([header, *(line(*row) for row in rows)]) + "\n")
    return "log.txt"


def at(t):
    return datetime(2025, 3, 9, 23, 59, 45) + timedelta(seconds=t)  # it passes midnight


def assert_clean(name, site=SITE, **facts):
    (readings,) = open_walk(site, name, facts=LogFacts(**facts)).readings
    np.testing.assert_allclose(readings.t, T, atol=1e-6)
    np.testing.assert_array_equal(readings.power_db, POWER_DB)


def run(*arguments, code=0):
    result = CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


FORMS = {
    "time of day": ("Time,id,RSSI", lambda t, a, p: f"{at(t):%H:%M:%S.%f},{a},{p}"),
    "am and pm": ("Time;id;RSSI", lambda t, a, p: f"{at(t):%I:%M:%S,%f %p};{a};{p}"),
    "millis": ("millis,addr,signal", lambda t, a, p: f"{t * 1000:.0f},{a},{p}"),
    "camel case": ("uptimeMs,macAddress,PeakRSSI", lambda t, a, p: f"{t * 1000:.0f},{a},{p}"),
    "tag reader": (
        "// Reader=door, 2\n// Timestamp, EPC, TID, Antenna, RSSI",
        lambda t, a, p: f"{at(t).isoformat()}+03:00,{a},,1,{p}\n// ok, next",
    ),
    "octave": ("% t id rssi", lambda t, a, p: f"{t} {a} {p}"),
    "row ids": ("id,name,mac,time,rssi", lambda t, a, p: f"{t * 4:.0f},tag,{a},{t},{p}"),
    "anchor first": (
        "#tag,t,rssi",
        lambda t, a, p: f"{a},{t},{p}" + "\n#tag,t,rssi" * int(t == 20),
    ),
    "json lines": ("", lambda t, a, p: json.dumps({"time": t, "id": a, "rssi": p})),
    "json nested": (
        '{"event": "boot"}',
        lambda t, a, p: json.dumps({"ts": at(t).isoformat(), "adv": {"mac": a, "rssi": p}}),
    ),
    "json wide": ("", lambda t, a, p: json.dumps({"t": t, "rssi": {a: p}})),
    "json lists": ("", lambda t, a, p: json.dumps({"t": t, "seen": [{"epc": a, "rssi": p}]})),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_in_any_form_reads_as_the_clean_one(form):
    assert_clean(saved(*FORMS[form]))


def test_a_json_array_is_read_and_a_line_that_is_cut_off_is_named():
    objects = [{"t": t, "anchor": name, "power_db": db} for t, name, db in ROWS]
    Path("log.json").write_text(json.dumps(objects, indent=1))
    assert_clean("log.json")
    Path("log.json").write_text("\n".join(map(json.dumps, objects[:3]))[:-4])
    with pytest.raises(scatterfix.InputError, match="line 3: this is not a whole JSON object"):
        assert_clean("log.json")


def test_silent_anchors_are_named_unless_their_whole_floor_is_silent(caplog):
    site = scatterfix.load_site(example_path("building"))
    open_walk(site, saved("t,G1,G2,G3,G4,G5", "{},-50,-51,-52,-53,-54".format, [[0], [1]]))
    assert "never heard: 'G6'." in caplog.text


@pytest.mark.parametrize("mode", list(Mode))
def test_a_logger_that_polls_many_anchors_in_turn_gives_a_track_and_a_map(mode):
    places = 2.5 + 5 * np.indices((6, 4)).reshape(2, -1).T
    anchors = [{"id": f"B{k}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())]
    area = {"outline": [[0, 0], [30, 0], [30, 20], [0, 20]]}
    site = scatterfix.Site.model_validate({"name": "shop", "area": area, "anchors": anchors})
    t, polled = np.arange(300) / 10, np.arange(300) % len(places)
    way = np.column_stack([6 + t / 2, np.full(len(t), 9.0)])
    power_db = -50 - 20 * np.log10(np.linalg.norm(way - places[polled], axis=1))
    log = saved("t,anchor,power_db", "{},B{},{:.0f}".format, zip(t, polled, power_db, strict=True))
    track = scatterfix.track(site, log, mode)
    late = track.t > 10
    true = np.column_stack([np.interp(track.t[late], t, axis) for axis in way.T])
    assert np.median(np.linalg.norm(track.xy[late] - true, axis=1)) < 4
    if mode is Mode.SMOOTHED:
        assert scatterfix.calibrate(site, log).patches


def test_addresses_match_however_they_are_punctuated():
    anchors = [
        a.model_copy(update={"id": f"C0:FF:EE:00:00:0{k}"}) for k, a in enumerate(SITE.anchors)
    ]
    name = saved("t,mac,rssi", lambda t, a, p: f"{t},c0ffee00000{IDS.index(a)},{p}")
    assert_clean(name, SITE.model_copy(update={"anchors": anchors}))


def test_unsigned_rssi_is_negated_and_a_positive_scale_is_kept(caplog):
    (kept,) = open_walk(SITE, saved("t,id,rssi", lambda t, a, p: f"{t},{a},{p + 120}")).readings
    np.testing.assert_array_equal(kept.power_db, POWER_DB + 120)
    assert not caplog.text
    assert_clean(saved("t,id,rssi", lambda t, a, p: f"{t},{a},{-p}"))
    assert "no minus sign" in caplog.text


@pytest.mark.parametrize("command", ["track", "calibrate"])
@pytest.mark.parametrize(
    ("header", "line", "flag"),
    [
        ("timestamp,id,rssi", lambda t, a, p: f"{t * 1e3 + 3e8:.0f},{a},{p}", "--time-unit ms"),
        ("t,id,rssi", lambda t, a, p: f"{t},{a},{-p if a == IDS[0] else ''}", "--power-sign flip"),
        ("when,id,rssi", lambda t, a, p: f"{t},{a},{p}", "--column t=HEADING"),
        ("t,who,rssi", lambda t, a, p: f"{t},{a},{p}", "--column anchor=HEADING"),
    ],
)
def test_a_log_in_doubt_names_the_flag_that_settles_it(command, header, line, flag):
    name = saved(header, line, ROWS[: 20 * len(IDS)])
    assert flag in run(command, SITE_PATH, name, "-o", "out", code=1)


def test_the_flags_settle_it_for_the_commands_and_the_functions():
    flags = ["--time-unit=ms", "--power-sign=flip", "--column=t=when", "--column=anchor=Who"]
    facts = {"time_unit": "ms", "power_sign": "flip", "columns": {"t": "when", "anchor": "Who"}}
    clean = run("track", SITE_PATH, saved("t,id,rssi", "{},{},{}".format), "--mode=centroid")
    name = saved("when,who,rssi", lambda t, a, p: f"{t * 1000},{a},{-p}")
    assert_clean(name, **facts)
    assert run("track", SITE_PATH, name, "--mode=centroid", *flags) == clean
    assert len(scatterfix.track(SITE, name, "centroid", **facts)) == len(clean.splitlines()) - 1


def test_a_slow_log_with_a_column_t_is_still_read_in_seconds(caplog):
    walk = open_walk(SITE, saved("t,id,rssi", lambda t, a, p: f"{t * 240},{a},{p}"))
    assert walk.duration_s == 240 * T[-1]
    assert "--time-unit" in caplog.text


def test_a_log_and_a_truth_with_times_of_day_line_up():
    def score(log, truth_time):
        run("track", SITE_PATH, log, "--mode=centroid", "-o", "track.csv")
        lines = (f"{truth_time(t)},{x},{y}\n" for t, (x, y) in zip(T[80:], PATH[80:], strict=True))
        Path("truth.csv").write_text("t,x,y\n" + "".join(lines))
        return scatterfix.evaluate("track.csv", "truth.csv").errors_m

    expected = score(saved("t,id,rssi", "{},{},{}".format), float)
    for truth_time in float, lambda t: at(t).time(), at:
        assert score(saved(*FORMS["time of day"]), truth_time) == pytest.approx(expected, abs=0.002)


def test_calibrate_reports_the_seconds_of_a_log_with_a_reading_a_second():
    name = saved("t,id,rssi", "{},{},{}".format, [row for row in ROWS if row[0] % 1 == 0])
    assert "log.txt: 40 s of signal" in run("calibrate", SITE_PATH, name, "-o", "map.json")
