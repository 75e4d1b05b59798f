import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.service.files.fingerprints import load_fingerprints
from scatterfix.service.site import Site

SITE = Site.model_validate(
    {
        "name": "room",
        "area": {"outline": [[0, 0], [4, 0], [4, 3], [0, 3]]},
        "anchors": [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 4, "y": 3}],
    }
)
ROWS = [(x, y, -40.5 - x, -60.5 + y) for x in range(5) for y in range(4)]
WIDE = "x,y,A,B\n" + "".join("{},{},{},{}\n".format(*row) for row in ROWS)
LONG = "x,y,anchor,power_db\n" + "".join(f"{x},{y},A,{a}\n{x},{y},B,{b}\n" for x, y, a, b in ROWS)


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "twin.csv"
    path.write_bytes(text.encode(encoding))
    return load_fingerprints(path, SITE)


def versioned(text, version):
    return text.replace("\n", f",{version}\n").replace(f",{version}\n", ",version\n", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        LONG,
        versioned(WIDE, 1),
        versioned(LONG, 1),
        "Ray tracer export\r\n" + LONG.upper().replace(",", ";").replace(".", ","),
        "x (cm),y (cm),A,B\n" + "".join(f"{x}00,{y}00,{a},{b}\n" for x, y, a, b in ROWS),
    ],
    ids=["wide", "long", "wide-v1", "long-v1", "spreadsheet", "centimetres"],
)
def test_every_form_reads_the_same(tmp_path, caplog, text, encoding):
    table = load(tmp_path, text, encoding)
    assert table.at(np.array(ROWS)[:, :2], ["A", "B"]) == pytest.approx(np.array(ROWS)[:, 2:])
    assert not caplog.records


def test_warns_of_an_anchor_that_the_table_leaves_out(tmp_path, caplog):
    table = load(tmp_path, "x,y,A,B\n" + "".join(f"{x},{y},{a},\n" for x, y, a, _ in ROWS))
    assert np.isnan(table.at(np.ones((1, 2)), ["A", "B"])).tolist() == [[False, True]]
    assert "less than half of the area" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (versioned(LONG, 2), r"line 2.*reads version 1 only"),
        (LONG + ",1,A,-50\n", r"line 42.*needs both x and y"),
        ("x,y,A\n0,0,\n", "no row has a power"),
        ("x,y,A\n0,0,-50\n1,1,-50\n", "at 2 places"),
        (WIDE.replace("A,B", "C,D"), "a column for each anchor"),
        ("x,y,A\n" + "".join(f"{x}00,{y}00,{a}\n" for x, y, a, _ in ROWS), "in metres"),
        ("x,y,A\n" + "".join(f"{x + 50},{y},{a}\n" for x, y, a, _ in ROWS), "site's origin"),
    ],
    ids=["newer", "placeless", "powerless", "sparse", "strangers", "unit", "origin"],
)
def test_refuses_a_table_that_cannot_be_used(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"twin\.csv.*{message}"):
        load(tmp_path, text)
