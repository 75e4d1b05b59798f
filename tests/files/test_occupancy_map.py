import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image
from shapely import affinity
from typer.testing import CliRunner

from scatterfix import load_site
from scatterfix.cli import build

FREE, OCCUPIED, UNKNOWN = 254, 0, 205
YAML = """image: /home/robot/maps/lab.pgm
mode: trinary
resolution: 0.05
origin: [-2.0, -3.0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
"""
# In metres from the picture's corner: an L-shaped room with a desk.
ROOM = shapely.box(1, 1, 9, 7) - shapely.box(6, 4, 9, 7) - shapely.box(3, 2, 4, 3)


def picture():
    x, y = np.meshgrid(np.arange(0.025, 12, 0.05), np.arange(7.975, 0, -0.05))
    grey = np.full(x.shape, UNKNOWN, np.uint8)
    for shape, value in [
        (ROOM.buffer(0.1), OCCUPIED),
        (ROOM, FREE),
        (shapely.box(9, 2, 11.5, 2.1), FREE),  # a ray through a window
        (shapely.box(2, 5, 2.1, 5.1), OCCUPIED),  # a chair's leg
        (shapely.box(5, 1, 5.05, 3), OCCUPIED),  # a thin partition
    ]:
        grey[shapely.contains_xy(shape, x, y)] = value
    return grey


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(yaml=YAML, grey=None, code=0):
    Path("lab.yaml").write_text(yaml)
    Image.fromarray(picture() if grey is None else grey).save("lab.pgm")
    result = CliRunner().invoke(build(), "import-map lab.yaml -o lab.toml", catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output if code else load_site("lab.toml")


@pytest.mark.parametrize("yaw", [0, 0.5])
def test_the_area_is_the_free_space_in_the_maps_frame(yaw):
    site = imported(YAML.replace("-3.0, 0]", f"-3.0, {yaw}]"))

    def placed(shape):
        return affinity.translate(affinity.rotate(shape, math.degrees(yaw), (0, 0)), -2, -3)

    area = site.area.polygon()
    assert area.symmetric_difference(placed(ROOM)).area < 0.02 * ROOM.area
    assert len(site.area.holes) == 1
    assert len(site.area.outline) < 20
    assert not area.contains(placed(shapely.LineString([(4.5, 1.5), (5.5, 1.5)])))
    with Image.open(site.image.file) as shown:
        for point, value in (
            ((3.5, 2.5), UNKNOWN),
            ((8, 2), FREE),
            ((8, 6), UNKNOWN),
            ((2, 6), FREE),
        ):
            at = np.subtract(placed(shapely.Point(point)).coords[0], site.image.origin)
            column, row = at / site.image.metres_per_pixel
            assert shown.getpixel((int(column), shown.height - int(row))) == value


def test_a_negated_map_is_read_the_other_way_round():
    grey = np.where(picture() == FREE, 0, 255).astype(np.uint8)
    site = imported(YAML.replace("negate: 0", "negate: 1"), grey)
    assert site.area.polygon().area == pytest.approx(ROOM.area, rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("resolution: 0.05", "", "resolution: Field required"),
        ("0.05", "nan", "resolution: "),
        ("[-2.0,", "[[", "this is not YAML"),
        ("lab.pgm", "gone.pgm", "is missing"),
        ("lab.pgm", "lab.yaml", "no whole PGM or PNG"),
        ("0.25", "0", "no free space"),
    ],
)
def test_a_map_that_cannot_be_used_says_why_and_leaves_no_file(old, new, message):
    assert message in imported(YAML.replace(old, new), code=1)
    assert sorted(path.name for path in Path().iterdir()) == ["lab.pgm", "lab.yaml"]


def test_an_existing_site_is_kept():
    Path("lab.toml").write_text("mine")
    assert "already exists" in imported(code=1)
    assert Path("lab.toml").read_text() == "mine"
