"""A DXF's model space: a picture of it, its unit, and each layer's lines to make walls of."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.path import make_path
from PIL import Image, ImageDraw, ImageFont

from scatterfix.errors import InputError
from scatterfix.files.plans.picture import (
    LONGEST_SIDE_PX,
    Geometry,
    Layer,
    Options,
    PlanPicture,
    Point,
    encoded,
    font_file,
)

MAX_DXF_BYTES = 32 * 2**20
MAX_ENTITIES = 100_000  # with blocks expanded
MAX_LAYER_POINTS = 50_000  # a layer with more is drawn, but a site could not hold it as walls
MAX_BLOCK_DEPTH = 16
# By the header's $INSUNITS: inch, foot, mm, cm, metre, yard, decimetre and US survey foot.
_METRES = {1: 0.0254, 2: 0.3048, 4: 0.001, 5: 0.01, 6: 1.0, 10: 0.9144, 14: 0.1, 21: 0.3048}
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE")
_ENTITY_NAME = re.compile(rf"[\n\0](?:{'|'.join(_LINES)}|INSERT|M?TEXT|HATCH)[\r\n\0]".encode())
_MARGIN_PX = 32
_STRAY_SPANS = 10  # a line this many times the plan's size away from it is left out


class _Text(NamedTuple):
    text: str
    at: Point
    height: float


def read(data: bytes, options: Options) -> PlanPicture:
    document = _load(data)
    lines: dict[str, list[list[Point]]] = defaultdict(list)
    texts = []
    hidden = {
        each.dxf.name.lower() for each in document.layers if each.is_off() or each.is_frozen()
    }
    for count, (layer, entity) in enumerate(_expanded(document.modelspace()), 1):
        _limit_entities(count + getattr(entity, "mcount", 1) - 1)  # an array, before it is expanded
        if layer.lower() in hidden:
            continue
        if entity.dxftype() in _LINES:
            lines[layer] += _lines_of(entity)
        elif entity.dxftype() in ("TEXT", "MTEXT"):
            height = entity.dxf.get("char_height" if entity.dxftype() == "MTEXT" else "height", 0)
            texts.append(_Text(entity.plain_text()[:200], entity.dxf.insert.xyz[:2], height))
    if not any(lines.values()):
        raise InputError("The DXF has no visible lines in its model space. Export it as PDF.")
    lines = _without_strays(lines)
    picture, scale, origin = _drawn([line for each in lines.values() for line in each], texts)
    layers = [
        _layer(name, each, scale)
        for name, each in sorted(lines.items())
        if 0 < sum(map(len, each)) <= MAX_LAYER_POINTS
    ]
    unit_m = _METRES.get(document.header.get("$INSUNITS", 0))
    return PlanPicture(encoded(picture), geometry=Geometry(scale, origin, unit_m, layers))


def _limit_entities(count: int) -> None:
    if count > MAX_ENTITIES:
        raise InputError(
            f"The DXF has over {MAX_ENTITIES:,} entities. Export one floor's walls alone."
        )


def _load(data: bytes) -> Drawing:
    if len(data) > MAX_DXF_BYTES:
        raise InputError(
            f"The DXF is larger than {MAX_DXF_BYTES // 2**20} MB. Export one floor's walls alone."
        )
    _limit_entities(len(_ENTITY_NAME.findall(data)))  # parsing that many would take long
    damaged = InputError("The DXF is damaged or cut short. Export it again.")
    if b"EOF" not in data[-256:]:  # ezdxf would recover a part, and walls would be missing
        raise damaged
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return Drawing.load(binary_tags_loader(data))
        return recover.read(io.BytesIO(data.removeprefix(b"\xef\xbb\xbf").lstrip()))[0]
    except (DXFError, ValueError, LookupError):
        raise damaged from None


def _expanded(
    entities: Iterable[Any], outer: str = "0", depth: int = 0
) -> Iterator[tuple[str, Any]]:
    """Each entity and its layer. In a block, layer 0 means that of the block's reference."""
    if depth > MAX_BLOCK_DEPTH:
        raise InputError("The DXF has a block that contains itself. Export it again.")
    for entity in entities:
        layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" else layer
        yield layer, entity
        if entity.dxftype() in ("INSERT", "MLINE"):
            is_array = getattr(entity, "mcount", 1) > 1
            with suppress(DXFError):  # the block is in another file
                parts = entity.multi_insert() if is_array else entity.virtual_entities()
                yield from _expanded(parts, layer, depth + 1)


def _lines_of(entity: Any) -> list[list[Point]]:
    """Curves become straight pieces, within a hundredth of the curve's size."""
    try:
        path = make_path(entity)
    except (TypeError, ValueError, ArithmeticError, DXFError):  # a mesh, or a curve of no size
        return []
    corners = [vertex.xyz[:2] for vertex in path.control_vertices()]
    if len(set(corners)) < 2 or not all(abs(value) < 1e15 for xy in corners for value in xy):
        return []
    if path.has_curves:
        size = max(math.dist(corners[0], corner) for corner in corners)
        corners = [vertex.xyz[:2] for vertex in path.flattening(size / 100, segments=2)]
    return [corners]


def _without_strays(lines: dict[str, list[list[Point]]]) -> dict[str, list[list[Point]]]:
    """One forgotten line far away would shrink the plan to a dot."""
    points = np.concatenate([line for each in lines.values() for line in each])
    low, high = np.quantile(points, [0.1, 0.9], axis=0, method="nearest")
    middle, reach = tuple((low + high) / 2), _STRAY_SPANS * math.dist(low, high) or math.inf
    return {
        name: [line for line in each if math.dist(line[0], middle) < reach]
        for name, each in lines.items()
    }


def _drawn(lines: list[list[Point]], texts: list[_Text]) -> tuple[Image.Image, float, Point]:
    """The picture, the drawing's units in one of its pixels, and its bottom left corner."""
    points = np.concatenate(lines)
    span = np.ptp(points, axis=0)
    scale = float(span.max()) / (LONGEST_SIDE_PX - 2 * _MARGIN_PX)
    left, bottom = (points.min(axis=0) - _MARGIN_PX * scale).tolist()
    width, height = (round(side / scale) + 2 * _MARGIN_PX for side in span.tolist())
    picture = Image.new("L", (width, height), "white")
    pen = ImageDraw.Draw(picture)

    def pixel(point: Point) -> Point:
        return (point[0] - left) / scale, height - (point[1] - bottom) / scale

    for line in lines:
        pen.line([pixel(point) for point in line], fill="black", width=5)
    for text in texts:
        (x, y), size_px = pixel(text.at), text.height / scale
        if 8 < size_px < 400 and 0 < x < width and 0 < y < height:
            font = ImageFont.truetype(font_file(), round(size_px))
            pen.text((x, y - size_px), text.text, fill="black", font=font)
    return picture, scale, (left, bottom)


def _layer(name: str, lines: list[list[Point]], tolerance: float) -> Layer:
    """Joins lines that meet end to end, and drops corners that lie within `tolerance` of a line."""
    grid = 10.0 ** math.floor(math.log10(tolerance) - 1)
    joined = shapely.line_merge(shapely.union_all(shapely.MultiLineString(lines), grid_size=grid))
    walls = shapely.get_parts(joined.simplify(tolerance))
    rooms = shapely.union_all(shapely.get_parts(shapely.polygonize(shapely.get_parts(joined))))
    largest = max(shapely.get_parts(rooms), key=lambda room: room.area, default=None)
    # Lines that close only round a pillar, or round one wall's thickness, are no outline.
    encloses = largest is not None and largest.area > 0.25 * joined.convex_hull.area
    return Layer(
        name.encode(errors="replace").decode(),
        [_corners(wall) for wall in walls],
        _corners(largest.simplify(tolerance).exterior)[:-1] if largest and encloses else None,
    )


def _corners(line: shapely.Geometry) -> list[Point]:
    return [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
