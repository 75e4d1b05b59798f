import json
import re

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.pipeline.layout import layout_of
from scatterfix.site import Site, check_site, parse_site
from scatterfix.site.save import site_text

TEXT = """\
name = "institute"

[[anchors]]  # by the door
id = "A1"
floor = "first"
x = 4.0
y = 2.2
z = 1.75
shift_hz = 6500

[[floors]]
name = "ground"
outline = [[0, 0], [30, 0], [30, 2], [0, 2]]
receiver_height_m = 1.4

[radio]
carrier_hz = 866.3e6
other_carriers_hz = [865.7e6, 866.9e6]

# The way up.
[[stairs]]
floors = ["ground", "first"]
outline = [[27, 0], [30, 0], [30, 2], [27, 2]]

[[floors]]
name = "first"
elevation_m = 3.2
outline = [[0, 0], [31, 0], [31, 2], [0, 2]]

[[anchors]]
id = "A2"
floor = "ground"
x = 24.0
y = 0.0
shift_hz = 6500

[[walls]]
floor = "first"
points = [[9, 0], [9, 1]]

[[transmitters]]
floor = "first"
x = 1
y = 1
z = 2
"""
SITE = parse_site(TEXT)


def test_the_layout_has_the_whole_building():
    layout = layout_of(SITE)
    assert [(p.name, p.area.area, len(p.walls), p.elevation_m) for p in layout.plans] == [
        ("ground", 60, 0, 1.4),
        ("first", 62, 1, 4.6),
    ]
    assert (layout.stairs[0].floors, list(layout.anchor_floors)) == ((0, 1), [1, 0])
    assert layout.other_carriers_hz == (865.7e6, 866.9e6)
    assert list(layout.shifts_hz) == [6500, 6500]
    np.testing.assert_allclose(layout.anchors, [[4, 2.2, 0.35], [24, 0, 0]])
    np.testing.assert_allclose(layout.transmitters, [[1, 1, 5.2]])


def test_a_floor_is_a_plain_site_and_a_plain_site_is_its_one_floor():
    first = SITE.on_floor("first")
    assert check_site(first.model_dump()) == first
    assert ([a.id for a in first.anchors], first.transmitter.z, len(first.walls)) == (["A1"], 2, 1)
    assert first.area.receiver_height_m == 1.4
    assert [floor.name for floor in first.all_floors] == [None]
    assert first.on_floor(None) == first
    with pytest.raises(InputError, match="Choose from 'ground', 'first'"):
        SITE.on_floor("roof")


def test_a_building_survives_a_dump():
    assert check_site(SITE.model_dump(mode="json")) == SITE
    assert check_site(SITE.model_dump() | {"area": None}) == SITE
    assert Site.model_validate_json(SITE.model_dump_json(exclude_unset=True)) == SITE


@pytest.mark.parametrize(
    ("named", "channels"),
    [
        ([None], [[0, 1, 2]]),
        ([None] * 4, [[0], [1], [2], [0]]),
        ([None, 866.3e6], [[1, 2], [0]]),
    ],
)
def test_transmitters_share_out_the_carriers(named, channels):
    transmitters = [{"x": 1, "y": 1, "carrier_hz": hz} for hz in named]
    site = check_site(SITE.model_dump() | {"transmitters": transmitters})
    assert [site.channels_of(i) for i in range(len(named))] == channels


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('floor = "first"', 'floor = "frist"', "line 5: .*no floor 'frist'. Choose from 'ground'"),
        ('floor = "first"', "", "line 3: .*floor is missing"),
        ('name = "first"', 'name = "ground"', "line 26: .*duplicate name"),
        ('name = "first"', "", "line 25: .*name is missing"),
        ("elevation_m = 3.2", "", "line 25: .*overlaps 'ground'.*elevation_m"),
        ("elevation_m = 3.2", "elevation_m = true", "line 27: .*must be a number"),
        ('"ground", "first"]', '"ground", "roof"]', "line 22: .*no floor 'roof'"),
        ("[[27, 0], [30, 0], [30, 2], [27, 2]]", "[[0, 5], [1, 5], [1, 6]]", "wholly outside"),
        ("x = 24.0", "x = 5.0", "duplicate shift: 'A1'"),
        ("865.7e6", "866.3e6", "line 18: .*given twice"),
        ("z = 2", "carrier_hz = 915e6", "does not list this carrier"),
        ("[[transmitters]]", "[[transmitter]]", r"\[\[transmitters\]\] for each"),
        ("[radio]", "[area]\noutline = [[0, 0], [1, 0], [1, 1]]\n[radio]", "in place of"),
    ],
)
def test_a_mistake_in_a_building_is_named(old, new, message):
    with pytest.raises(InputError) as refusal:
        parse_site(TEXT.replace(old, new, 1))
    assert re.search(message, str(refusal.value)), refusal.value


def test_saving_a_building_changes_only_the_lines_of_what_changed():
    data = SITE.model_dump(mode="json")
    data["floors"][1]["elevation_m"] = 3.5
    data["stairs"][0]["outline"][0] = [26, 0]
    data["transmitters"][0]["x"] = 2.5
    data["radio"]["other_carriers_hz"].append(867.5e6)
    expected = TEXT.replace("= 3.2", "= 3.5").replace("[[27, 0]", "[[26.0, 0]")
    expected = expected.replace("x = 1\n", "x = 2.5\n").replace("6.9e6]", "6.9e6, 867500000]")
    assert site_text(check_site(data), TEXT) == expected


def test_a_renamed_floor_and_a_moved_transmitter_keep_their_comments():
    text = TEXT.replace('name = "first"', 'name = "first"  # ours').replace("z = 2", "z = 2  # up")
    data = json.loads(SITE.model_dump_json().replace('"first"', '"upper"'))
    data["transmitters"][0] |= {"x": 5, "y": 0.5}
    saved = site_text(check_site(data), text)
    assert all(comment in saved for comment in ("# ours", "# up", "# The way up", "# by the door"))
    assert parse_site(saved) == check_site(data)


def test_an_area_that_becomes_a_floor_keeps_its_comments_and_can_go_back():
    text = example_path("demo").read_text("utf-8")
    plain = parse_site(text)
    data = plain.model_dump()
    building = check_site(data | {"area": None, "floors": [data["area"] | {"name": "ground"}]})
    saved = site_text(building, text)
    assert parse_site(saved) == building
    assert saved.count("#") == text.count("#")
    assert site_text(plain, saved) == text


def test_a_new_building_is_written_with_its_floors_before_what_is_on_them():
    saved = site_text(SITE)
    assert parse_site(saved) == SITE
    assert saved.index("[[floors]]") < saved.index("[[anchors]]")
