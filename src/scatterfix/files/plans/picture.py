"""What every reader of plans gives, and what they share to make it."""

import io
import re
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL import Image

MAX_PLAN_BYTES = 64 * 2**20
LONGEST_SIDE_PX = 4096  # of a picture that is drawn or scaled down; phones show no larger canvas

Point = tuple[float, float]

_SIGNATURES = {"png": rb"\x89PNG\r\n\x1a\n", "jpeg": rb"\xff\xd8\xff", "webp": rb"RIFF....WEBP"}


@dataclass(frozen=True)
class Layer:
    """A group of lines that could be the walls."""

    name: str
    lines: list[list[Point]]
    outline: list[Point] | None = None  # round the largest area that the lines enclose
    holes: list[list[Point]] = field(default_factory=list)


@dataclass(frozen=True)
class Geometry:
    """What a drawing says of its own size and contents. Lengths are in the drawing's unit."""

    units_per_pixel: float
    origin: Point  # the picture's bottom left corner
    metres_per_unit: float | None  # None if the drawing names no unit
    layers: list[Layer]


@dataclass(frozen=True)
class PlanPicture:
    data: bytes  # a PNG, JPEG or WebP file
    pages: int = 1  # in the file that it came from
    geometry: Geometry | None = None


@dataclass(frozen=True)
class Options:
    page: int = 1  # of a PDF
    map_yaml: str | None = None  # the text that makes a picture a ROS occupancy map


def picture_format(data: bytes) -> str | None:
    """`png`, `jpeg` or `webp`, which browsers show and which cannot hold a script. Else None."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, data, re.S)), None)


def encoded(image: "Image.Image", is_photo: bool = False) -> bytes:
    file = io.BytesIO()
    if is_photo:
        image.save(file, "JPEG", quality=88)
    else:
        image.save(file, "PNG", compress_level=2)
    return file.getvalue()


def font_file() -> str:
    """DejaVu Sans, which matplotlib brings, so that text shows on a system with no fonts."""
    matplotlib = find_spec("matplotlib")
    assert matplotlib is not None
    return str(Path(str(matplotlib.origin)).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf")
