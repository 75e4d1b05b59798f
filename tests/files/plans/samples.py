"""Small plans in each format. A picture's top left quarter is black, and the rest white."""

import io

import ezdxf
import pillow_heif
from PIL import Image

SVG = """<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
  width="200mm" height="100mm" viewBox="0 0 20 10"><rect width="10" height="5"/>{}</svg>"""


def picture(format="PNG", size=(200, 100), mode="RGB", **options):
    pillow_heif.register_heif_opener()
    image = Image.new("L", size, "white")
    image.paste("black", (0, 0, size[0] // 2, size[1] // 2))
    file = io.BytesIO()
    image.convert(mode).save(file, format, **options)
    return file.getvalue()


def two_page_pdf():
    """Its second page is red."""
    return picture("PDF", save_all=True, append_images=[Image.new("RGB", (400, 40), "red")])


def office_drawing(units=4):
    """10 by 6 m in millimetres, with a partition in a turned block, a desk, and things to skip."""
    document = ezdxf.new(units=units)
    space = document.modelspace()
    corners = [(0, 0), (10_000, 0), (10_000, 6000), (0, 6000)]
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        space.add_line(start, end, dxfattribs={"layer": "Wände"})
    document.blocks.new("partition").add_line((0, 0), (4000, 0))
    space.add_blockref("partition", (3000, 0), dxfattribs={"layer": "Partitions", "rotation": 90})
    space.add_circle((7000, 3000), 500, dxfattribs={"layer": "Furniture"})
    space.add_text("Office", height=300).set_placement((5000, 4500))
    document.layers.add("Old").off()
    space.add_line((0, 0), (9000, 5000), dxfattribs={"layer": "Old"})
    space.add_line((9e6, 9e6), (9e6, 9.0001e6), dxfattribs={"layer": "Forgotten"})
    return document


def dxf_bytes(document, format="asc"):
    stream = io.StringIO() if format == "asc" else io.BytesIO()
    document.write(stream, fmt=format)
    return stream.getvalue().encode() if format == "asc" else stream.getvalue()
