"""Makes a site from the occupancy map that ROS's map_saver writes: a YAML file and a picture.

The site's area is the largest connected free space, and its frame is the map's own.
"""

import io
import logging
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from PIL import Image
from pydantic import BaseModel, Field, ValidationError
from shapely import affinity

from scatterfix.arrays import Bools, Floats
from scatterfix.errors import InputError
from scatterfix.site import Site
from scatterfix.site.load import check_site
from scatterfix.site.model import MAX_CORNERS
from scatterfix.text import read_text

log = logging.getLogger(__name__)

MAX_YAML_BYTES = 100_000
MAX_PIXELS = 50_000_000
MAX_EDGE_PIXELS = 2_000_000  # between free and other space; a picture of noise has more
SMALLEST_OBSTACLE_M = 0.4  # across; smaller ones are chair legs and stray returns
NARROWEST_GAP_M = 0.25  # narrower free space is a laser ray through a window or a crack
# map_saver's grey for unknown space. ROS 2 saves a free_thresh under which it would pass for free.
_UNKNOWN_GREY = 205
_CARRIER_HZ = 866.3e6  # a legal channel in Europe, as in every new site


class MapFacts(BaseModel, allow_inf_nan=False):
    """The keys of the YAML file."""

    image: str
    resolution: Annotated[float, Field(ge=0.001, le=10)]  # metres a pixel
    origin: tuple[float, float, float]  # of the bottom left corner: x, y, and yaw in radians
    negate: bool = False
    free_thresh: Annotated[float, Field(ge=0, le=1)] = 0.196
    mode: str = "trinary"  # `scale` has the same free space, and `raw` holds percentages


def load_map(path: Path, picture_name: str) -> tuple[Site, bytes]:
    """As `site_from_map`, from a YAML file and the picture that it names."""
    if path.suffix.lower() in (".pgm", ".png"):
        raise InputError(f"{path}: give the map's YAML file, which holds its scale and origin.")
    text = read_text(path, MAX_YAML_BYTES)
    named = _facts_in(text, str(path)).image
    # A map that was copied from the robot often still names a folder there.
    places = path.parent / named, path.parent / named.replace("\\", "/").rpartition("/")[2]
    if (picture := next(filter(Path.is_file, places), None)) is None:
        raise InputError(f"{path}: its image {named!r} is missing. Put it beside the YAML file.")
    if picture.stat().st_size > 4 * MAX_PIXELS:
        raise _too_large(str(path))
    return site_from_map(text, picture.read_bytes(), str(path), picture_name)


def site_from_map(
    yaml_text: str, image: bytes, name: str, picture_name: str = "map.png"
) -> tuple[Site, bytes]:
    """A site with no anchors yet, and the PNG that it calls `picture_name`.

    `name` is the YAML file's, and gives the site its own.
    """
    facts = _facts_in(yaml_text, name)
    grey = _grey_of(image, name)
    free = _free_pixels(np.asarray(grey), facts)
    area = _largest_space(free, facts.resolution, name)
    frame = shapely.box(0, 0, grey.width * facts.resolution, grey.height * facts.resolution)
    x, y, yaw = facts.origin
    area, frame = (
        affinity.translate(affinity.rotate(shape, yaw, (0, 0), use_radians=True), x, y)
        for shape in (area, frame)
    )
    outline, *holes = (
        np.round(ring.coords, 3).tolist() for ring in (area.exterior, *area.interiors)
    )
    site = {
        "name": Path(name).stem,
        "radio": {"carrier_hz": _CARRIER_HZ},
        "area": {"outline": outline, "holes": holes},
        "image": {
            "file": picture_name,
            "metres_per_pixel": facts.resolution,
            "origin": np.round(frame.bounds[:2], 4).tolist(),
        },
    }
    picture = io.BytesIO()
    grey.rotate(math.degrees(yaw), expand=True, fillcolor=_UNKNOWN_GREY).save(picture, "PNG")
    return check_site(site, name), picture.getvalue()


def _facts_in(text: str, name: str) -> MapFacts:
    try:
        import yaml
    except ImportError:
        raise InputError(
            f'{name}: ROS maps need an extra. Install it from the checkout: pip install ".[ros]"'
        ) from None
    advice = "Give the YAML file that map_saver wrote."
    try:
        # Every value stays text until the model reads it. OpenCV's first line is no YAML.
        data: Any = yaml.load(text.replace("%YAML:1.0", "", 1), yaml.BaseLoader)
        return MapFacts.model_validate(data)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        problem = f"{first['loc'][0]}: {first['msg']}" if first["loc"] else "it holds no keys"
        raise InputError(f"{name}: {problem}. {advice}") from None
    except (yaml.YAMLError, RecursionError) as error:
        place = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(f"{name}{place}: this is not YAML. {advice}") from None


def _grey_of(image: bytes, name: str) -> Image.Image:
    try:
        picture = Image.open(io.BytesIO(image), formats=["PPM", "PNG", "BMP", "JPEG"])
        if picture.width * picture.height > MAX_PIXELS:
            raise _too_large(name)
        if picture.mode.startswith("I"):  # 16 bits
            return Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
        grey = picture.convert("L")
        if picture.has_transparency_data:  # which marks unknown space
            grey.paste(_UNKNOWN_GREY, mask=picture.convert("RGBA").getchannel("A").point(_clear))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_large(name) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"{name}: its image is no whole PGM or PNG. Save the map again.") from None
    return grey


def _clear(alpha: int) -> int:
    return 255 * (alpha < 255)


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: its image has over {MAX_PIXELS:,} pixels. Crop it.")


def _free_pixels(grey: np.ndarray[Any, Any], facts: MapFacts) -> Bools:
    """Rows from the bottom up. Dark is occupied, unless the map is negated or holds percentages."""
    shade = np.arange(256)
    occupancy = (
        shade / 100
        if facts.mode.lower() == "raw"
        else shade / 255
        if facts.negate
        else 1 - shade / 255
    )
    is_free = (occupancy < facts.free_thresh) & (shade != _UNKNOWN_GREY)
    return np.asarray(is_free[grey[::-1]])


def _largest_space(free: Bools, resolution_m: float, name: str) -> shapely.Polygon:
    """In metres from the picture's bottom left corner, with few enough corners for a site."""
    from contourpy import contour_generator

    padded = np.pad(free, 1)
    if sum(np.count_nonzero(np.diff(padded, axis=k)) for k in (0, 1)) > MAX_EDGE_PIXELS:
        raise InputError(f"{name}: its free space is too ragged to outline. Clean or crop it.")
    spaces = []
    if free.any():
        rows, columns = (np.flatnonzero(free.any(axis=k)) for k in (1, 0))
        part = padded[rows[0] : rows[-1] + 3, columns[0] : columns[-1] + 3]
        # A little over a half, so that occupied pixels that touch at a corner make one wall.
        contours: Any = contour_generator(z=part, fill_type="OuterOffset").filled(0.51, 2)
        corner = np.array([columns[0], rows[0]]) - 0.5
        for points, offsets in zip(*contours, strict=True):
            metres = (points + corner) * resolution_m
            outline, *holes = np.split(metres, offsets[1:-1])
            if _is_large(outline):
                spaces.append(shapely.Polygon(outline, [hole for hole in holes if _is_large(hole)]))
    half_m = NARROWEST_GAP_M / 2
    cores = shapely.get_parts(
        shapely.buffer(shapely.simplify(spaces, resolution_m / 4), -half_m, join_style="mitre")
    )
    if not shapely.area(cores).any():
        raise InputError(f"{name}: it shows no free space. Check its negate and free_thresh.")
    core = cores[shapely.area(cores).argmax()]
    if (share := core.area / shapely.area(cores).sum()) < 0.9:
        log.warning(
            "%s: %.0f%% of its free space is cut off from the largest part, and is left out. If a "
            "door was shut, paint it white in the picture.",
            *(name, 100 * (1 - share)),
        )
    area: shapely.Polygon = core.buffer(half_m, join_style="mitre", mitre_limit=2)
    tolerance_m = resolution_m
    while shapely.get_num_coordinates(simple := area.simplify(tolerance_m)) > MAX_CORNERS:
        if (tolerance_m := 2 * tolerance_m) > 1:
            raise InputError(f"{name}: its outline needs over {MAX_CORNERS:,} corners. Crop it.")
    assert isinstance(simple, shapely.Polygon)
    return simple


def _is_large(ring: Floats) -> bool:
    return bool(np.ptp(ring, axis=0).max() >= SMALLEST_OBSTACLE_M)
