import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.errors import InputError
from scatterfix.site import check_site, load_site, parse_site

OUTLINE = "[[0, 0], [4, 0], [4, 6], [0, 6]]"
SITE = f"""\
name = "Hörsaal"

[radio]
carrier_hz = 866e6

[area]
outline = {OUTLINE}
holes = []

[[anchors]]
id = "A"
x = 0.0
y = 1.0
shift_hz = 6500

[[anchors]]
id = "B"
x = 4.0
y = 5.0
shift_hz = 7500
"""
ZONE = '[[zones]]\nname = "desk"\noutline = [[0, 0], [1, 0], [1, 1]]\n'
PIN = "[[control_points]]\nx = 0\ny = 0\nlatitude = 60.1\nlongitude = 24.8\n"


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_site(text, "s.toml")
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shift_hz = 7500", "shift = 7500", r"line 20: anchors entry 2 \('B'\).*mean shift_hz\?"),
        ("[area]", "[aera]", r"line 6: aera: unknown key. Did you mean area\?"),
        ("holes = []", "carrier_hz = 1e9", r"line 8: .*belongs under \[radio\]"),
        ("y = 5.0\n", "", r"line 16: anchors entry 2 \('B'\): y is missing"),
        ("x = 4.0", "x = nan", "line 18: .*must be a finite number"),
        ("x = 4.0", "x = true", "line 18: .*must be a number"),
        ("x = 4.0", 'x = "4 m"', "line 18: .*no unit, but is '4 m'"),
        ("x = 4.0", "x = 4,5", "line 18: .*decimal point"),
        ("x = 4.0", "x = 4000", "line 16: .*3,996 m outside the area"),
        ("x = 4.0", "x\u00a0= 4.0", "line 18: .*no-break space"),
        ("x = 4.0", "x = 4.0\nX = 3", "two letter cases"),
        ('id = "B"', "id = B", "line 17: .*in quotes"),
        ('id = "B"', "id = “B”", "line 17: .*straight quotes"),
        ('id = "B"', 'id = " A"', "line 17: .*duplicate id: entry 1 is 'A' too"),
        ('id = "B"', 'id = ""', "line 17: .*from 1 to 200 characters"),
        ('id = "B"', r'id = "\u001b[2J"', "line 17: .*no control characters"),
        ("7500", "6500", "line 20: .*duplicate shift: 'A' has 6500 Hz too"),
        ("7500", "6505", "line 20: .*too close"),
        ("7500", "7.5", "line 20: .*in hertz"),
        ("866e6", "866", "line 4: .*866.3 MHz is 866.3e6"),
        (OUTLINE, "[[0, 0], [4, 6], [4, 0], [0, 6]]", r"line 7: .*crosses itself at \[2, 3\]"),
        (OUTLINE, "[[0, 0], [1, 1], [2, 2]]", "line 7: .*on one line"),
        (OUTLINE, "[[0, 0], [1, 1], [0, 0]]", "line 7: .*3 different corners"),
        (OUTLINE, "[[0, 0], [4, 0, 1], [4, 6]]", r"line 7: area, outline entry 2: .*\[x, y\]"),
        (OUTLINE, "[[0, 0], [4000, 0], [4000, 6000]]", "line 7: .*limit is 1,000 m"),
        ("[]", "[[[3, 1], [5, 1], [5, 2]]]", "line 8: area, holes entry 1: .*outside the outline"),
        ("[]", "[[[0, 2], [4, 2], [4, 3], [0, 3]]]", "line 8: .*cut the area in parts"),
        ("[]", f"[{OUTLINE}]", "line 8: .*cover the whole outline"),
        ("name =", "version = 2\nnovelty = 1\nname =", "version 2 site file.*Upgrade"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_its_fix(old, new, message):
    said = refusal(SITE.replace(old, new, 1))
    assert said.startswith("s.toml")
    assert re.search(message, said), said


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (ZONE * 2, "line 25: .*duplicate name"),
        (ZONE.replace("[[0, 0], [1, 0], [1, 1]]", "[[9, 9], [8, 9], [8, 8]]"), "outside the area"),
        (PIN, "two or more"),
        (PIN + PIN.replace("60.1", "95"), "line 29: .*at most 90"),
        ("[[walls]]\npoints = [[1, 1], [1, 1]]", "no length"),
        ("[walls]\npoints = [[1, 1], [1, 2]]", r"\[\[walls\]\], in double brackets"),
        ('[image]\nfile = "../key.png"\nmetres_per_pixel = 0.1', "beside the site file"),
        ('[image]\nfile = "/plan.png"\nmetres_per_pixel = 0.1', "beside the site file"),
        ('[image]\nfile = "C:\\Users\\me\\plan.png"', "Leave out the backslashes"),
        ("[transmitter]\nx = [1,", "cut off"),
        ("[transmitter]\npower_d", "cut off"),
        ("x = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_in_an_optional_table_is_named(extra, message):
    assert re.search(message, refusal(SITE + extra))


def test_too_many_anchors_are_refused():
    more = "".join(f"[[anchors]]\nid = {i}\nx = 0\ny = 0\n" for i in range(4100))
    assert "limited to 4,096 entries" in refusal(SITE + more)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "SITE.TOML"
    path.write_bytes(SITE.replace("\n", line_end).encode(encoding))
    assert load_site(path) == parse_site(SITE)


@pytest.mark.parametrize(
    ("old", "new"),
    [("[0, 6]]", "[0, 6], [0, 0]]"), ("[area]", "[Area]"), ("ö", "o\u0308"), ("4.0", '"4"')],
)
def test_harmless_spellings_read_the_same(old, new):
    assert parse_site(SITE.replace(old, new)) == parse_site(SITE)


def test_an_id_may_be_an_integer():
    assert parse_site(SITE.replace('"B"', "7")).anchors[1].id == "7"


def test_a_site_may_have_no_anchors_yet():
    assert parse_site(SITE.partition("[[anchors]]")[0]).anchors == []


def test_holes_may_touch_the_outline_and_overlap():
    holes = "[[[0, 1], [1, 1], [1, 3], [0, 3]], [[0.5, 1], [2, 1], [2, 2], [0.5, 2]]]"
    area = parse_site(SITE.replace("[]", holes)).area.polygon()
    assert area.is_valid
    assert area.area == pytest.approx(24 - 3)


def test_a_missing_or_empty_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.toml: there is no such file"):
        load_site(tmp_path / "gone.toml")
    assert "empty" in refusal("# nothing yet\n")


@given(
    st.integers(0, len(SITE)), st.integers(0, 12), st.text("[]{}\"'=,.#-\n 019exinf", max_size=6)
)
def test_any_damage_gives_a_site_or_one_line(start, length, insert):
    try:
        said = parse_site(SITE[:start] + insert + SITE[start + length :]).name
    except InputError as error:
        said = str(error)
    assert said.isprintable()


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text("xyid", max_size=2), inner),
    max_leaves=8,
)


@given(st.sampled_from(["version", "radio", "area", "anchors", "zones", "image", ""]), JSON)
def test_any_data_gives_a_site_or_an_input_error(key, value):
    try:
        said = check_site({**parse_site(SITE).model_dump(), key: value} if key else value).name
    except InputError as error:
        said = str(error)
    assert said == "Hörsaal" or said.startswith("site: ")
