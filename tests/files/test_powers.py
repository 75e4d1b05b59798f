import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.dsp.frames import Frames
from scatterfix.errors import InputError
from scatterfix.files.power_log import LogFacts, read_power_log
from scatterfix.files.power_log_writer import _measurements, write_power_log

IDS = ["BD2", "07", "Säle"]
ROWS = ["0,BD2,-50", "0,07,-60.5", "0.5,Säle,-70", "1.25,BD2,", "1.25,07,-61"]
POWER_DB = [[-50, -60.5, np.nan], [np.nan, np.nan, -70], [np.nan, -61, np.nan]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("powers") / "log.csv"

    def read(*lines, ids=IDS, **facts):
        path.write_text("\n".join(lines), encoding="utf-8")
        return read_power_log(path, ids, LogFacts(**facts)).readings

    return read


def assert_usual(readings):
    assert readings.t.tolist() == [0, 0.5, 1.25]
    np.testing.assert_array_equal(readings.power_db, POWER_DB)


@given(st.permutations(ROWS + ROWS[:2]))
def test_rows_may_come_in_any_order_and_twice(read, rows):
    assert_usual(read("t,anchor,power_db", *rows))


def test_a_column_for_each_anchor_reads_as_the_long_form(read, caplog):
    header = "Time;säle;7;BD2 (dBm);battery"
    assert_usual(read("Date;Monday", header, "0;;-60,5;-50;3", "0,5;-70;;;3", "1,25;;-61;;3"))
    assert "not anchors of the site ('battery')" in caplog.text


def test_ids_match_as_spreadsheets_and_macs_respell_them(read):
    rows = [row.replace("07", "7.0").replace("ä", "a\u0308").replace("BD", " bd") for row in ROWS]
    assert_usual(read("Timestamp,Tag,RSSI", *rows))


def test_ids_that_differ_only_in_case_stay_apart(read):
    assert read("t,a,A", "0,-1,-2", ids=["A", "a"]).power_db.tolist() == [[-2, -1]]


def test_impossible_readings_and_strangers_are_skipped_and_counted(read, caplog):
    odd = ["0,Säle,127", "0.5,BD2,0", "0.5,07,-999", "1.25,Säle,inf", "1e9,BD9,-50", "7,BD9,-50"]
    assert_usual(read("t,anchor,power_db", *ROWS, *odd))
    assert "impossible readings: 4, the first on line 7" in caplog.text
    assert "('BD9'): 2, the first on line 11" in caplog.text


@pytest.mark.parametrize("placeholder", [0, 100, 127])
def test_a_placeholder_may_fill_most_of_a_log_of_strong_signals(read, placeholder):
    rows = [f"{t},{value}" for t, value in enumerate([-25, -31, *[placeholder] * 5])]
    np.testing.assert_array_equal(read("t,BD2", *rows).power_db[:, 0], [-25, -31, *[np.nan] * 5])


def test_a_scale_may_cross_zero(read):
    assert read("t,BD2", "0,-12", "1,-4", "2,0", "3,7").power_db[:, 0].tolist() == [-12, -4, 0, 7]


def test_a_positive_scale_is_not_impossible(read):
    assert read("t,BD2", "0,12", "1,31", "2,0").power_db[:, 0].tolist() == [12, 31, 0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["t,anchor,power_db", "0,X1,-50"], r"anchors \('X1'\) are not the site's \('BD2'"),
        ([""], "empty. It needs the columns t, anchor and power_db"),
        (["t,BD2", "0,1e-6", "1,2e-6", "2,4e-7"], "not decibels"),
        (["t,x,y", "0,1,2"], "line 1: .*needs anchor and power_db"),
        (["t,BD2,bd2", "0,1,2"], "'BD2' has more than one column"),
        (["t,anchor,power_db", *ROWS, "1e9,BD2,-50"], "line 7: .*from every other time"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def random_frames(count, anchors, start_s=0.0):
    rng = np.random.default_rng(count)
    shape = count, anchors
    upper, lower = 10 ** rng.uniform(-6, 0, (2, *shape)) * np.exp(7j * rng.random((2, *shape)))
    valid = rng.random(count) < 0.8
    upper[~valid] = lower[~valid] = 0
    heard = valid[:, None] & (rng.random(shape) < 0.8)
    return Frames(
        t=start_s + 0.004 + 0.008 * np.arange(count),
        valid=valid,
        upper=upper.astype(np.complex64),
        lower=lower.astype(np.complex64),
        power=np.where(heard, abs(upper) ** 2, np.nan).astype(np.float32),
        noise=np.where(valid[:, None], rng.random(shape) * 1e-9, np.nan).astype(np.float32),
        carrier=np.ones(count, np.complex64),
        carrier_hz=rng.uniform(-2e4, 2e4, count).astype(np.float32),
        radio_fault=~valid & (rng.random(count) < 0.5),
    )


def written(ids, *stream, carriers=1):
    file = io.BytesIO()
    write_power_log(file, ids, stream, carriers)
    return file.getvalue().decode()


def test_the_kernel_prints_what_python_prints():
    def cell(value):
        return f"{value:z.2f}" if np.isfinite(value) else ""

    def rows_of(frames):
        values = _measurements(frames).astype(float)
        values += 1e-9 * np.sign(values)  # the kernel rounds a tie away from zero
        for n, t in enumerate(frames.t):
            mixer_hz = float(frames.carrier_hz[n])
            tail = f"{mixer_hz + 1e-9 * np.sign(mixer_hz):z.3f},{frames.radio_fault[n]:d}"
            for k, id_ in enumerate(IDS):
                *four, upper_deg = map(cell, values[:, n, k])
                yield ",".join([f"{t:.6f}", id_, *four, f"{frames.valid[n]:d}", upper_deg, tail])

    stream = random_frames(3, 3), random_frames(0, 3), random_frames(400, 3, start_s=99_999)
    header, *rows = written(IDS, *stream).splitlines()
    assert header.startswith("t,anchor,power_db,")
    assert rows == [row for frames in stream for row in rows_of(frames)]


def test_frames_come_back_from_their_log(read):
    ids = ["=SUM(A1)", 'a,"b"', "@x;=1"]
    frames = random_frames(200, 3)
    text = written(ids, frames)
    assert [row[1] for row in csv.reader(text.splitlines()[1:4])] == ["'=SUM(A1)", ids[1], "'@x;=1"]
    readings = read(text, ids=ids)
    np.testing.assert_allclose(readings.t, frames.t)
    np.testing.assert_allclose(readings.power_db, 10 * np.log10(frames.power), atol=0.006)
    np.testing.assert_allclose(readings.noise_db, 10 * np.log10(frames.noise), atol=0.006)
    np.testing.assert_allclose(readings.pair, frames.upper * frames.lower, rtol=0.002)
    np.testing.assert_array_equal(readings.valid, frames.valid)
    np.testing.assert_array_equal(readings.radio_fault, frames.radio_fault)
    np.testing.assert_allclose(readings.mixer_hz, frames.carrier_hz, atol=0.002)
    for name in "upper", "lower":
        turns = getattr(readings, name) * getattr(frames, name).conj()
        np.testing.assert_allclose(np.angle(turns[frames.valid]), 0, atol=0.001)
    assert readings.window_s == 0.008


def test_several_carriers_come_back_each_in_its_own_row(read):
    frames = random_frames(120, 3)
    frames = replace(frames, t=np.repeat(frames.t[:10], 12), channel=np.tile(np.arange(12), 10))
    header, *rows = written(IDS, frames, carriers=12).splitlines()
    readings = read(header, *reversed(rows))
    np.testing.assert_array_equal(readings.channel, frames.channel)
    np.testing.assert_allclose(readings.power_db, 10 * np.log10(frames.power), atol=0.006)
    assert readings.window_s == 0.008


def test_a_beacons_advertising_channel_is_no_carrier(read):
    assert read("t,id,rssi,channel", "0,BD2,-50,37", "0,BD2,-52,38").channel is None
