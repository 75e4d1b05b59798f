import numpy as np
import pytest

import scatterfix
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.files.fingerprints import load_fingerprints
from scatterfix.site import Site
from tests.tracker.paper_walks import CORRIDOR, powers_db, walk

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


def test_in_a_building_an_anchor_takes_the_rows_of_its_own_floor(tmp_path, caplog):
    data = SITE.model_dump(exclude_defaults=True)
    area = data.pop("area")
    data["floors"] = [{"name": "0", **area}, {"name": "Top", "elevation_m": 3, **area}]
    data["anchors"][1]["floor"] = "Top"
    rows = (f"{x},{y},0,{a},-99\n{x},{y},top,-99,{b}\n" for x, y, a, b in ROWS)
    (path := tmp_path / "twin.csv").write_text("x,y,floor,A,B\n" + "".join(rows))
    table = load_fingerprints(path, Site.model_validate(data))
    assert table.at(np.array(ROWS)[:, :2], ["A", "B"]) == pytest.approx(np.array(ROWS)[:, 2:])
    assert not caplog.records
    path.write_text(path.read_text().replace("top", "attic"))
    with pytest.raises(InputError, match=r"line 3: .*Use one of '0', 'Top'"):
        load_fingerprints(path, Site.model_validate(data))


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
        (
            "x,y,A\n" + "".join(f"{x},{y},{40 + 4 * (x + y)}\n" for x, y, *_ in ROWS),
            "path losses, change their sign",
        ),
    ],
    ids=["newer", "placeless", "powerless", "sparse", "strangers", "unit", "origin", "loss"],
)
def test_refuses_a_table_that_cannot_be_used(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"twin\.csv.*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize("mode", ["live", "smoothed", "paper"])
def test_a_table_teaches_each_mode_what_the_law_cannot(tmp_path, mode):
    def shaded_db(xy):
        """Something shades the two left anchors from the middle of the corridor."""
        return powers_db(xy, 0.5) - np.outer(np.exp(-((xy[:, 1] - 6.5) ** 2) / 2), [0, 12, 12, 0])

    def saved(name, keys, columns, xy):
        heading = ",".join([keys, *CORRIDOR.anchor_ids])
        rows = np.column_stack([columns, shaded_db(xy)])
        np.savetxt(tmp_path / name, rows, "%.2f", ",", header=heading, comments="")
        return tmp_path / name

    t, points = np.arange(160) * 0.25, np.mgrid[-0.8:0.9:0.2, 3:10.1:0.2].reshape(2, -1).T
    log, twin = saved("log.csv", "t", t, walk(t)), saved("twin.csv", "x,y", points, points)
    site = scatterfix.load_site(example_path("corridor"))
    without, with_it = (
        np.nanmedian(np.linalg.norm(track.xy - walk(track.t), axis=1))
        for track in (scatterfix.track(site, log, mode, fingerprints=f) for f in (None, twin))
    )
    assert with_it < 0.7 * without, (with_it, without)
