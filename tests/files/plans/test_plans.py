"""Plans in each format. Most tests call a reader directly, which spares them a child process."""

import base64
import gzip
import io
from importlib import import_module

import pytest
from PIL import Image

from scatterfix import InputError
from scatterfix.files.plans import dxf, photo, picture_format, read, read_plan
from scatterfix.files.plans.picture import Options
from tests.files.plans.samples import SVG, dxf_bytes, office_drawing, picture, two_page_pdf


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)  # a reader clears it
    for reader in ("photo", "pdf", "svg", "dxf"):
        monkeypatch.setattr(f"scatterfix.files.plans.{reader}.LONGEST_SIDE_PX", 512)


def read_here(data, **options):
    reader = import_module(f"scatterfix.files.plans.{read._format_of(data).reader}")
    return reader.read(data, Options(**options))


def quarters(plan):
    """Which quarters are dark: top left, top right, bottom left, bottom right."""
    assert picture_format(plan.data)
    image = Image.open(io.BytesIO(plan.data)).convert("L")
    return [value < 128 for value in image.resize((2, 2), Image.Resampling.NEAREST).tobytes()]


def size_of(plan):
    return Image.open(io.BytesIO(plan.data)).size


ILLUSTRATOR = '<?xml version="1.0"?><!-- A --><!DOCTYPE svg [<!ENTITY ns "x">]>'
PLANS = {
    **{name: lambda name=name: picture(name) for name in ("HEIF", "PDF", "TIFF", "BMP", "GIF")},
    "large JPEG": lambda: picture("JPEG", (2400, 1200), "CMYK"),
    "large scan": lambda: picture("PNG", (2400, 1200), "1"),
    "transparent": lambda: picture("PNG", (2400, 1200), "L", transparency=255),
    "SVG": lambda: SVG.format("").encode(),
    "SVG with a BOM and entities": lambda: (ILLUSTRATOR + SVG.format("")).encode("utf-8-sig"),
    "SVG in UTF-16": lambda: SVG.format("").encode("utf-16"),
    "SVGZ": lambda: gzip.compress(SVG.format("").encode()),
}


@pytest.mark.parametrize("name", PLANS)
def test_each_format_gives_the_same_picture(name):
    plan = read_here(PLANS[name]())
    width, height = size_of(plan)
    assert (width / height, quarters(plan)) == (pytest.approx(2, 0.01), [True, False, False, False])
    assert width <= 512


def test_a_photo_is_turned_as_the_phone_was_held():
    exif = Image.Exif()
    exif[0x0112] = 6  # a quarter turn clockwise
    plan = read_here(picture("JPEG", exif=exif))
    assert (size_of(plan), quarters(plan)) == ((100, 200), [False, True, False, False])


def test_a_phones_50_megapixel_photo_is_read_in_the_child_process():
    plan = read_plan(picture("JPEG", (8160, 6144), "L"))
    assert (size_of(plan), quarters(plan)) == ((4080, 3072), [True, False, False, False])


def test_a_pdfs_page_is_chosen():
    plan = read_here(two_page_pdf(), page=2)
    assert (plan.pages, size_of(plan)) == (2, (512, 52))
    with pytest.raises(InputError, match="no page 3"):
        read_here(two_page_pdf(), page=3)


def test_an_svg_shows_the_pictures_inside_it_and_none_that_it_links_to(tmp_path):
    Image.new("RGB", (2, 1)).save(path := tmp_path / "private.png")
    inside = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
    parts = f"""<script>document.querySelector("rect").remove()</script>
      <image href="{path}" x="10" width="10" height="5"/>
      <image xlink:href="{path}" y="5" width="10" height="5"/>
      <image href="{inside}" x="10" y="5" width="10" height="5"/>"""
    assert quarters(read_here(SVG.format(parts).encode())) == [True, False, False, True]


@pytest.mark.parametrize("format", ["asc", "bin"])
def test_a_dxf_gives_its_unit_and_its_visible_lines_by_layer(format):
    plan = read_here(dxf_bytes(office_drawing(), format))
    geometry = plan.geometry
    layers = {layer.name: layer for layer in geometry.layers}
    assert (geometry.metres_per_unit, set(layers)) == (0.001, {"Wände", "Partitions", "Furniture"})
    assert layers["Partitions"].lines == [[(3000, 0), (3000, 4000)]]
    assert layers["Partitions"].outline is None
    assert sorted(layers["Wände"].outline) == [(0, 0), (0, 6000), (10_000, 0), (10_000, 6000)]

    image = Image.open(io.BytesIO(plan.data))
    for x, y, shade in [(3000, 2000, 0), (3000, 5000, 255), (7500, 3000, 0), (7000, 3000, 255)]:
        right = (x - geometry.origin[0]) / geometry.units_per_pixel
        up = (y - geometry.origin[1]) / geometry.units_per_pixel
        assert image.getpixel((right, image.height - up)) == shade


def block_in_itself():
    document = office_drawing()
    document.blocks["partition"].add_blockref("partition", (1, 1))
    return dxf_bytes(document, "bin")


def array_of_blocks():
    document = office_drawing()
    document.modelspace().add_blockref("partition", (0, 0)).grid((30_000, 30_000), (1, 1))
    return dxf_bytes(document)


def entity_bomb():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    return f'<!DOCTYPE svg [<!ENTITY e0 "ha">{entities}]>{SVG.format("&e10;")}'.encode()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (bytes, "not a PNG"),
        (lambda: b"AC1032" + bytes(99), "DWG"),
        (lambda: picture("PPM", mode="L"), "together with its YAML"),
        (lambda: picture("JPEG")[:700], "cut short"),
        (lambda: picture("HEIF")[:-20], "cut short"),
        (lambda: picture("PDF")[:300], "cut short"),
        (lambda: dxf_bytes(office_drawing())[:-3000], "cut short"),
        (lambda: SVG.encode()[:-9], "damaged"),
        (lambda: picture(size=(1001, 1000), mode="1"), "over 1 million pixels"),
        (lambda: gzip.compress(bytes(2**20)) * 33, "larger than 32 MB"),
        (entity_bomb, "damaged"),
        (block_in_itself, "contains itself"),
        (array_of_blocks, "over 100 entities"),
        (lambda: b"0\nSECTION\n" + b"0\nLINE\n" * 101, "over 100 entities"),  # before any parsing
    ],
)
def test_a_plan_that_is_broken_or_past_a_limit_is_refused(monkeypatch, make, cause):
    monkeypatch.setattr(photo, "MAX_PIXELS", 10**6)
    monkeypatch.setattr(dxf, "MAX_ENTITIES", 100)
    with pytest.raises(InputError, match=cause):
        read_here(make())


def test_a_reader_is_stopped_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(read, "MAX_SECONDS", 0.01)
    with pytest.raises(InputError, match=r"takes over 0\.01 s"):
        read_plan(picture("PDF"))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(read, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'PDF needs .* pip install "\.\[plans\]"'):
        read_plan(picture("PDF"))
