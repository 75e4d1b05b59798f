"""The site file's contents, and the limits on each value. Lengths are in metres."""

import re
import unicodedata
from typing import Annotated, Literal

import shapely
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

VERSION = 1
WINDOW_S = 0.008  # the paper's
MAX_ANCHORS = 1024
MAX_ENTRIES = 5000  # walls, holes, zones or control points
MAX_CORNERS = 10_000  # in one outline or wall
MAX_COORDINATE_M = 1e8  # more than any map projection gives
MAX_NAME_LENGTH = 200


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _as_text(value: object) -> object:
    if type(value) is int:
        return str(value)
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else value


def _printable(text: str) -> str:
    if not 0 < len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"must have from 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError("must be one line of text, with no control characters")
    return text


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a point [x, y], such as [1.5, 2.0]")
    return value


def _open_ring(corners: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(set(corners)) < 3:
        raise ValueError("must have at least 3 different corners")
    while corners[-1] == corners[0]:
        corners = corners[:-1]
    return corners


def _beside_the_site(name: str) -> str:
    if re.search(r"[/\\:\x00-\x1f]", name) or name.startswith(".") or not 0 < len(name) < 256:
        raise ValueError('must be the plain name of a file beside the site file, like "plan.png"')
    return name


Number = Annotated[float, BeforeValidator(_no_truth_value)]
Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
Height = Annotated[Number, Field(ge=-1e4, le=1e4)]
Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_printable)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_pair)]
Ring = Annotated[list[Point], Field(max_length=MAX_CORNERS), AfterValidator(_open_ring)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Radio(Section):
    carrier_hz: Annotated[Number, Field(ge=1e6, le=3e11)]
    window_s: Annotated[Number, Field(ge=0.001, le=1)] = WINDOW_S


class Area(Section):
    outline: Ring
    holes: list[Ring] = Field(default=[], max_length=MAX_ENTRIES)
    receiver_height_m: Height | None = None

    def polygon(self) -> shapely.Polygon:
        """Where a receiver can be. Valid also when holes touch the outline or overlap."""
        plain = shapely.Polygon(self.outline, self.holes)
        if plain.is_valid:
            return plain
        holes = shapely.union_all([shapely.Polygon(hole) for hole in self.holes])
        parts = shapely.get_parts(shapely.Polygon(self.outline).difference(holes))
        return max(parts, key=lambda part: part.area, default=shapely.Polygon())


class Anchor(Section):
    id: Name
    x: Coordinate
    y: Coordinate
    z: Height | None = None
    shift_hz: Annotated[Number, Field(ge=10, le=5e7)] | None = None


class Wall(Section):
    """A line that reflects and weakens signals, and that no receiver passes through."""

    points: list[Point] = Field(min_length=2, max_length=MAX_CORNERS)


class Transmitter(Section):
    """Only the simulator and the planner need to know where the carrier comes from."""

    x: Coordinate
    y: Coordinate
    z: Height | None = None
    power_dbm: Annotated[Number, Field(ge=-100, le=100)] = 30.0


class Zone(Section):
    name: Name
    outline: Ring


class ControlPoint(Section):
    """A place on the plan whose WGS 84 position is known."""

    x: Coordinate
    y: Coordinate
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]


class Image(Section):
    """A floor plan picture, beside the site file. `origin` is its bottom left corner."""

    file: Annotated[str, AfterValidator(_beside_the_site)]
    metres_per_pixel: Annotated[Number, Field(gt=0, le=100)]
    origin: Point = (0.0, 0.0)


class Site(Section):
    """A floor plan with its anchors. `load_site` gives one that has passed every check."""

    version: Literal[1] = 1
    name: Name
    radio: Radio | None = None
    area: Area
    anchors: list[Anchor] = Field(default=[], max_length=MAX_ANCHORS)
    walls: list[Wall] = Field(default=[], max_length=MAX_ENTRIES)
    transmitter: Transmitter | None = None
    zones: list[Zone] = Field(default=[], max_length=MAX_ENTRIES)
    control_points: list[ControlPoint] = Field(default=[], max_length=MAX_ENTRIES)
    image: Image | None = None
