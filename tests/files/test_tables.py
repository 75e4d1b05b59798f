import csv
import gzip
import io
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.errors import InputError
from scatterfix.files.tables.packed import PackedCells
from scatterfix.files.tables.reader import read_table
from scatterfix.files.truth import read_truth
from scatterfix.text import read_text

TRUTH = "t,x,y\n0.5,1.25,-2.0\n1.5,3.0,4.75\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "walk.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def column(saved, *cells):
    return read_table(saved("n;t\n" + "".join(f"1;{cell}\n" for cell in cells)), ["t"])["t"]


@pytest.mark.parametrize(
    "text",
    [
        "Walk of Monday, second try\n\n" + TRUTH,
        "Date,2025-03-01\nTime,10:00\n" + TRUTH,
        "sep=,\n" + TRUTH,
        f"```csv\n{TRUTH}```\n",
        "# " + TRUTH,
        TRUTH + ",,\n   \n# done\nTotal,4.25,2.75\n",
        TRUTH + TRUTH,
        TRUTH + "\x1a",
        TRUTH.replace("\n", ",\n"),
        TRUTH.replace(",", ", "),
        TRUTH.replace(",", "   "),
        TRUTH.replace("-", "−").strip(),
        TRUTH.replace("-2.0", "(2.0)"),
        'T,X,Y\n"0,5","1,25",-2\n"1,5",3,"4,75"\n',
        "Y (cm),note,Time [ms],x_mm\n475,,1500,3000\n-200,a,500,1250\n",
        "t,x,y\nms,m,cm\n500,1.25,-200\n1500,3,475\n",
        ",t,x,y\n0,0.5,1.25,-2.0\n1,1.5,3.0,4.75\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_a_clean_one(saved, text):
    t, xy = read_truth(saved(text))
    assert t.tolist() == [0.5, 1.5]
    np.testing.assert_allclose(xy, [[1.25, -2], [3, 4.75]])


@given(
    values=st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=20),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    grouped=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_every_dialect_gives_the_same_cells(
    saved, values, separator, mark, grouped, encoding, line_end, quoting
):
    marks = str.maketrans(".,", ",." if mark == "," else ".,")
    cells = [format(value / 100, ",.2f" if grouped else ".2f").translate(marks) for value in values]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([["Café"], [], ["X", "Name"], *([cell, 'Säö "1", €;'] for cell in cells)])
    table = read_table(saved(text.getvalue().encode(encoding)), ["x", "name"])
    assert table["x"].numbers().tolist() == [value / 100 for value in values]
    assert table["name"].texts() == ['Säö "1", €;'] * len(values)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["1\u00a0234,5", "1,5E+2", "７", "5-"], [1234.5, 150, 7, -5]),
        (["", "n/a", "NaN", "#DIV/0!", "-54 dBm"], [math.nan] * 3 + [math.inf, -54]),
    ],
)
def test_a_column_settles_what_its_marks_mean(saved, cells, values):
    np.testing.assert_array_equal(column(saved, *cells).numbers(), values)


@pytest.mark.parametrize(
    "cell",
    [
        "1700000000.25",
        "1700000000250",
        "1700000000250000000",
        "2023-11-14T22:13:20.25Z",
        "2023-11-14 22:13:20,250",
        "2023/11/14 22:13:20.25 UTC",
        "14.11.2023 22:13:20,25",
        "2023/11/15 3:13:20.25+05:00",
        "2023-11-15T03:43:20.25+05:30",
        "2023-11-14T23:13:20.25+0100",
    ],
)
def test_every_spelling_of_an_instant_is_one_unix_time(saved, cell):
    assert column(saved, cell).seconds()[0] == pytest.approx(1700000000.25, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("t,x,y\n\n", "no rows below the header on line 1"),
        ("t,x\n1,2\n", "no column named y. Line 1 has 't', 'x'"),
        ("1,2,3\n4,5,6\n", "Add a header row"),
        ("t,x,y,X\n1,2,3,4\n", "line 1: 2 columns are named x"),
        (TRUTH + "2,about 3,4\n", "line 4: 'x' is 'about 3', which is not a number"),
        ('t,x,y,note\n1,2,3,"two\nlines"\n2,?,3,\n', r"line 4: 'x' is '\?'"),
        (TRUTH + "2,5,3,25,4,5\n", "line 4: there are 6 cells under 3 headings"),
        (TRUTH + "2.5,3.", "line 4: the row stops after 2 of 3 cells"),
        (TRUTH + '2,"3,4\n' + "5,6,7\n" * 30_000, "line 4: .*Close its quote"),
        ('t,x,y,note\n1,2,3,"open\n2,3,4,\n', "line 2: .*Close its quote"),
        ("t;x;y\n1;0.5;0\n2;0,5;0\n3;1,234;0\n", "line 4: .*decimals or thousands"),
        ("t,x,y\n01/02/2024 10:00:00,1,2\n", "line 2: .*not an ISO date"),
        ("t,x,y\n2024-01-02 10:00Z,1,2\n2024-01-02 10:01,1,2\n", "line 3: .*no time zone"),
        ("t,x,y\n45730.41667,1,2\n45730.41668,1,2\n", "line 2: .*number for a date"),
        (TRUTH + "soon,1,2\n", "line 4: .*Correct or delete the row"),
        (gzip.compress(TRUTH.encode(), mtime=0), "compressed"),
        (TRUTH + ",1,2\n", "line 4: 't' is empty"),
        (TRUTH + "1700000000,1,2\n", "line 4: .*days from every other time"),
        (TRUTH + "9e6,1,2\n9000001,1,2\n", "line 4: .*limit of 31 days"),
        ("t,x,y,note\n1,2,3,Коридор\n".encode("cp1251"), "line 2: .*Save the file as UTF-8"),
        (TRUTH.encode("utf-16")[:-1], "UTF-16 text is damaged or cut off"),
        (b"PK\x03\x04" + bytes(30), "workbook"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_is_wrong_or_ambiguous_gets_its_line_and_cause(saved, content, message):
    with pytest.raises(InputError, match=rf"walk\.csv.*{message}"):
        read_truth(saved(content))


def test_a_date_and_a_time_of_day_may_have_a_column_each(saved):
    t, xy = read_truth(saved("Date;Time;x;y\n2.3.2025;0:00:01;3;4\n1.3.2025;23:59:59,5;1;2\n"))
    assert t.tolist() == [1740873599.5, 1740873601]
    assert xy.tolist() == [[1, 2], [3, 4]]


def test_seconds_since_midnight_are_not_taken_for_days(saved):
    assert read_truth(saved("t,x,y\n45730.0,1,2\n45730.04,1,2\n"))[0].tolist() == [45730, 45730.04]


def test_truth_rows_with_no_position_are_skipped_and_counted(saved, caplog):
    t, _ = read_truth(saved(TRUTH + "2,,\n3,#N/A,1\n"))
    assert t.tolist() == [0.5, 1.5]
    assert "no position: 2, the first on line 4" in caplog.text


def test_a_file_past_the_limit_is_refused(saved):
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        read_text(saved("a" * 1_000_001), 1_000_000)


def test_a_stray_windows_byte_in_utf8_is_read(saved):
    assert read_text(saved("Säö, caf".encode() + b"\xe9"), 100) == "Säö, café"


SCRAPS = [
    *b'019.,;-e"#\t\r\n :T\x00\xe4\xff',
    b"inf",
    b"1e400",
    b"2024-01-02",
    b"t,x,y\n",
    b"9" * 30,
]


@given(st.integers(0, len(TRUTH)), st.lists(st.sampled_from(SCRAPS), max_size=12))
def test_any_damage_gives_a_sound_truth_or_one_line(saved, at, scraps):
    damage = b"".join(bytes([scrap]) if isinstance(scrap, int) else scrap for scrap in scraps)
    try:
        t, xy = read_truth(saved(TRUTH[:at].encode() + damage + TRUTH[at:].encode()))
        sound = np.isfinite(xy).all() and (np.diff(t) > 0).all()
    except InputError as error:
        sound = str(error).isprintable()
    assert sound


@given(
    st.lists(st.from_regex(r" ?[-+]?[0-9]{1,9}(\.[0-9]{0,6})?|[-+. 0-9eä]{0,4}", fullmatch=True))
)
def test_the_kernels_agree_with_python(texts):
    packed = PackedCells.of(texts)
    distinct, codes = packed.distinct
    assert distinct == list(dict.fromkeys(texts))
    assert [distinct[code] for code in codes] == texts
    for text, value in zip(texts, packed.plain_numbers("."), strict=True):
        if re.fullmatch(r" *[-+]?(\d+\.?\d*|\.\d+)", text):
            assert value == float(text)
        else:
            assert math.isinf(value) if text.strip() else math.isnan(value)


def test_a_long_table_with_an_odd_line_keeps_its_rows_and_their_lines(saved):
    rows = [f"{t},{t % 7},1\n" for t in range(90_000)]
    rows[40_000] += '# a pause\n\n"40000.5",2,1\n'
    table = read_table(saved("t,x,y\n" + "".join(rows)), ["t"])
    assert table["t"].numbers().tolist() == sorted([*range(90_000), 40_000.5])
    assert table["t"].lines[[0, 40_001, -1]].tolist() == [2, 40_005, 90_004]
