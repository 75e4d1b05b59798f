import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.errors import InputError
from scatterfix.site import check_site, load_site, parse_site
from scatterfix.site.save import ReadOnlyError, save_site, site_text

TOP = """\
# Surveyed in March
name = 'hall'   # as on the door

[radio]
carrier_hz = 866e6

[Area]
outline = [
    [0, 0],  # the door
    [4, 0],
    [4, 6],  # the window
    [0, 6],
]
holes = []  # none yet

# Tags, clockwise

"""
A = '# by the door\n[[anchors]]\nid = "A"\nx = 0.0  # on the frame\ny = 1\nshift_hz = 6.5e3\n'
B = "# by the window\n[[anchors]]  # loose\nid = 2\nx = 4.0\ny = 5\n# z = 2\n"
C = '[[anchors]]\nid = "C"\nx = 2.0\ny = 6\n'
END = "\n# The end\n"
TEXT = TOP + "\n".join([A, B, C]) + END
NEW_ANCHOR = {"id": "D", "x": 1.0, "y": 2.5}
NEW_ANCHOR_TEXT = '[[anchors]]\nid = "D"\nx = 1.0\ny = 2.5\n'


@pytest.fixture
def data():
    return parse_site(TEXT).model_dump(mode="json")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "hall.toml").write_text(TEXT)
    return tmp_path / "hall.toml"


def saved(data, text=TEXT):
    return site_text(check_site(data), text)


def test_an_unchanged_site_keeps_every_byte(data):
    assert saved(data) == TEXT


def test_a_moved_anchor_changes_only_its_number(data):
    data["anchors"][0]["x"] = 0.25
    assert saved(data) == TEXT.replace("x = 0.0", "x = 0.25")


def test_comments_follow_anchors_that_are_reordered_and_renamed(data):
    data["anchors"].reverse()
    data["anchors"][2]["id"] = "door"
    assert saved(data) == TOP + "\n".join([C, B, A.replace('"A"', '"door"')]) + END


def test_a_removed_anchor_takes_only_its_own_comments(data):
    data["anchors"] = [*data["anchors"][1:], NEW_ANCHOR]
    assert saved(data) == TOP + "\n".join([B, C, NEW_ANCHOR_TEXT]) + END


def test_a_new_anchor_comes_after_the_others(data):
    data["anchors"].append(NEW_ANCHOR)
    assert saved(data) == TOP + "\n".join([A, B, C, NEW_ANCHOR_TEXT]) + END


def test_corners_keep_their_comments(data):
    data["area"]["outline"][2] = [4.5, 6]
    data["area"]["outline"].insert(1, [2, -1])
    expected = TEXT.replace("[4, 6]", "[4.5, 6]").replace(
        "    [4, 0]", "    [2.0, -1.0],\n    [4, 0]"
    )
    assert saved(data) == expected


def test_values_put_first_on_a_line_are_followed_by_a_space():
    text = 'name = "x"\n[area]\noutline = [[0.0, 0.5], [4.0, 0.0], [4.0, 6.0]]\n'
    data = parse_site(text).model_dump(mode="json")
    data["area"]["outline"][:0] = [[-1, 3]]
    data["area"]["outline"][-1] = [3.0, 4.0]
    corners = [[float(value) for value in corner] for corner in data["area"]["outline"]]
    assert saved(data, text).endswith(f"outline = {corners}\n")


def test_inline_tables_and_a_closed_ring_are_edited_in_place():
    text = (
        'name = "x"  # one\narea.outline = [[0, 0], [4, 0], [4, 6], [0, 0]]\n'
        'anchors = [\n  {id = "A", x = 0, y = 1},  # two\n]\n'
    )
    data = parse_site(text).model_dump(mode="json")
    data["area"]["outline"][0] = [-1, 0]
    data["anchors"] = [{**data["anchors"][0], "z": 2}, NEW_ANCHOR]
    result = saved(data, text)
    assert parse_site(result) == check_site(data)
    assert "# one" in result
    assert "# two" in result


@given(
    order=st.lists(st.integers(0, 3), unique=True),
    name=st.text(st.characters(categories=["L", "P", "S"]), min_size=1, max_size=8),
    z=st.none() | st.floats(-5, 5),
    tables=st.sets(st.sampled_from(["radio", "zones", "walls", "image"])),
)
def test_any_edit_reads_back_and_keeps_the_comments(order, name, z, tables):
    data = parse_site(TEXT).model_dump(mode="json") | {"name": name}
    data["anchors"] = [{**[*data["anchors"], NEW_ANCHOR][i], "z": z} for i in order]
    edits = {
        "radio": None,
        "zones": [{"name": name, "outline": [[0, 0], [1, 0], [1, 1]]}],
        "walls": [{"points": [[1, 1], [1, 2]]}],
        "image": {"file": "plan.png", "metres_per_pixel": 0.01, "origin": [1, 2]},
    }
    data |= {table: edits[table] for table in tables}
    text = saved(data)
    assert parse_site(text) == parse_site(saved(data, "")) == check_site(data)
    assert all(comment in text for comment in ["March", "as on the door", "clockwise", "The end"])
    assert ("# by the window" in text) == ("# z = 2" in text) == (1 in order)
    assert parse_site(site_text(parse_site(TEXT), text)) == parse_site(TEXT)


def test_saving_keeps_the_previous_version_the_mode_and_the_line_ends(path, data):
    before = TEXT.replace("\n", "\r\n").encode()
    path.write_bytes(before)
    path.chmod(0o640)
    site = check_site(data | {"name": "Sali"})
    for _ in range(2):  # the second save changes nothing, so it must not push the old version out
        save_site(path, site)
    assert load_site(path) == site
    assert path.read_bytes().count(b"\r\n") == before.count(b"\r\n")
    assert path.stat().st_mode & 0o777 == 0o640
    assert {file.name: file.read_bytes() for file in path.parent.iterdir() if file != path} == {
        "hall.toml.bak": before
    }


def test_a_read_only_file_raises_its_own_error(path, data):
    path.chmod(0o444)
    with pytest.raises(ReadOnlyError):
        save_site(path, check_site(data | {"name": "new"}))
    assert [file.read_text() for file in path.parent.iterdir()] == [TEXT]


def test_a_newer_file_is_not_overwritten(path, data):
    path.write_text("version = 2\n" + TEXT)
    with pytest.raises(InputError, match="version 2"):
        save_site(path, check_site(data))
    assert path.read_text() == "version = 2\n" + TEXT


def test_a_site_that_would_not_load_is_not_saved(path):
    site = load_site(path)
    with pytest.raises(InputError, match="duplicate id"):
        save_site(path, site.model_copy(update={"anchors": site.anchors * 2}))
    assert path.read_text() == TEXT
