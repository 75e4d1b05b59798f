"""The site file's contents, and the limits on each value. Lengths are in metres."""

import re
import unicodedata
from typing import Annotated, Literal, TypeVar

import shapely
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from scatterfix.errors import InputError

VERSION = 1
WINDOW_S = 0.008  # the paper's
MAX_ANCHORS = 4096
MAX_FLOORS = 64
MAX_CARRIERS = 16
MAX_TRANSMITTERS = 256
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
Frequency = Annotated[Number, Field(ge=1e6, le=3e11)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_pair)]
Ring = Annotated[list[Point], Field(max_length=MAX_CORNERS), AfterValidator(_open_ring)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Radio(Section):
    carrier_hz: Frequency
    other_carriers_hz: list[Frequency] = Field(default=[], max_length=MAX_CARRIERS - 1)
    window_s: Annotated[Number, Field(ge=0.001, le=1)] = WINDOW_S

    @property
    def carriers_hz(self) -> tuple[float, ...]:
        """Every carrier, `carrier_hz` first. A carrier's place here is its channel."""
        return self.carrier_hz, *self.other_carriers_hz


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


class Floor(Area):
    """One floor of a building. Only the floor that stands for an `[area]` has no name."""

    name: Name | None = None
    elevation_m: Height = 0.0


class Stairs(Section):
    """Stairs or a lift: where a receiver may change between these floors."""

    floors: list[Name] = Field(min_length=2, max_length=MAX_FLOORS)
    outline: Ring


class Anchor(Section):
    id: Name
    floor: Name | None = None
    x: Coordinate
    y: Coordinate
    z: Height | None = None
    shift_hz: Annotated[Number, Field(ge=10, le=5e7)] | None = None


class Wall(Section):
    """A line that reflects and weakens signals, and that no receiver passes through."""

    floor: Name | None = None
    points: list[Point] = Field(min_length=2, max_length=MAX_CORNERS)


class Transmitter(Section):
    """Where a carrier comes from. Tracking works without it."""

    floor: Name | None = None
    x: Coordinate
    y: Coordinate
    z: Height | None = None
    power_dbm: Annotated[Number, Field(ge=-100, le=100)] = 30.0
    carrier_hz: Frequency | None = None  # see `Site.channels_of`


class Zone(Section):
    name: Name
    floor: Name | None = None
    outline: Ring


class ControlPoint(Section):
    """A place on the plan whose WGS 84 position is known."""

    x: Coordinate
    y: Coordinate
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]


class Image(Section):
    """A floor plan picture, beside the site file. `origin` is its bottom left corner."""

    floor: Name | None = None
    file: Annotated[str, AfterValidator(_beside_the_site)]
    metres_per_pixel: Annotated[Number, Field(gt=0, le=100)]
    origin: Point = (0.0, 0.0)


OnFloor = TypeVar("OnFloor", Anchor, Wall, Zone, Transmitter, Image)


class Site(Section):
    """A building with its anchors. `load_site` gives one that has passed every check.

    The fields are the file's tables. `all_floors`, `all_transmitters`, `all_images` and `on_floor`
    give one view of them, whether the file has an `[area]` or `[[floors]]`.
    """

    version: Literal[1] = 1
    name: Name
    units: Literal["m"] | None = None  # says that unlikely lengths are metres all the same
    radio: Radio | None = None
    floors: list[Floor] = Field(default=[], max_length=MAX_FLOORS)
    # With [[floors]] this is the first floor, and is left out of dumps.
    area: Area = Field(
        default=None,
        validate_default=True,
        exclude_if=lambda area: isinstance(area, Floor),
    )
    stairs: list[Stairs] = Field(default=[], max_length=MAX_ENTRIES)
    anchors: list[Anchor] = Field(default=[], max_length=MAX_ANCHORS)
    walls: list[Wall] = Field(default=[], max_length=MAX_ENTRIES)
    transmitter: Transmitter | None = None
    transmitters: list[Transmitter] = Field(default=[], max_length=MAX_TRANSMITTERS)
    zones: list[Zone] = Field(default=[], max_length=MAX_ENTRIES)
    control_points: list[ControlPoint] = Field(default=[], max_length=MAX_ENTRIES)
    image: Image | None = None
    images: list[Image] = Field(default=[], max_length=MAX_FLOORS)

    @field_validator("area", mode="before")
    @classmethod
    def _or_first_floor(cls, area: object, info: ValidationInfo) -> object:
        return next(iter(info.data.get("floors", [])), None) if area is None else area

    @property
    def all_floors(self) -> list[Floor]:
        """The floors in the file's order, which gives them their numbers.

        A floor with no `receiver_height_m` takes that of the first floor that has one.
        """
        floors = self.floors or [Floor.model_construct(**dict(self.area))]
        known = [each.receiver_height_m for each in floors if each.receiver_height_m is not None]
        return [
            each.model_copy(update={"receiver_height_m": known[0]})
            if known and each.receiver_height_m is None
            else each
            for each in floors
        ]

    @property
    def all_transmitters(self) -> list[Transmitter]:
        return [self.transmitter, *self.transmitters] if self.transmitter else self.transmitters

    @property
    def all_images(self) -> list[Image]:
        return [self.image, *self.images] if self.image else self.images

    def floor_number(self, name: str | None) -> int:
        """A floor's place in `all_floors`. What names no floor is on the first."""
        names = [floor.name for floor in self.floors]
        if name is not None and name not in names:
            known = f"Choose from {', '.join(map(repr, names))}." if names else "It has one [area]."
            raise InputError(f"site {self.name!r} has no floor {name!r}. {known}")
        return 0 if name is None else names.index(name)

    def on_floor(self, name: str | None) -> "Site":
        """One floor and what is on it, as a site with an `[area]`."""
        number = self.floor_number(name)
        floor = self.all_floors[number]

        def own(entries: list[OnFloor]) -> list[OnFloor]:
            here = (each for each in entries if self.floor_number(each.floor) == number)
            return [each.model_copy(update={"floor": None}) for each in here]

        transmitters, images = own(self.all_transmitters), own(self.all_images)
        return self.model_copy(
            update={
                "floors": [],
                "stairs": [],
                "area": Area(**{key: getattr(floor, key) for key in Area.model_fields}),
                "anchors": own(self.anchors),
                "walls": own(self.walls),
                "zones": own(self.zones),
                "transmitter": next(iter(transmitters), None),
                "transmitters": transmitters[1:],
                "image": next(iter(images), None),
                "images": images[1:],
            }
        )

    def channels_of(self, number: int) -> list[int]:
        """The channels that one of `all_transmitters` sends on. With several, it hops.

        One with no `carrier_hz` shares out, in turn, the carriers that no transmitter names.
        """
        carriers = self.radio.carriers_hz if self.radio else ()
        named = [each.carrier_hz for each in self.all_transmitters]
        if named[number] in carriers:
            return [carriers.index(named[number])]
        free = [channel for channel, hz in enumerate(carriers) if hz not in named]
        free = free or list(range(len(carriers))) or [0]
        turn = named[:number].count(None) % len(free)
        return free[turn :: named.count(None)]
