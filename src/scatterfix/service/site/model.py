"""The site file's contents. Lengths are in metres."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Point = tuple[float, float]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Radio(Section):
    carrier_hz: float
    window_s: float = 0.008


class Area(Section):
    outline: list[Point]
    holes: list[list[Point]] = []
    receiver_height_m: float | None = None


class Anchor(Section):
    id: str
    x: float
    y: float
    z: float | None = None
    shift_hz: float | None = None


class Wall(Section):
    """A line that reflects and weakens signals, and that no receiver passes through."""

    points: list[Point]


class Transmitter(Section):
    """Only the simulator and the planner need to know where the carrier comes from."""

    x: float
    y: float
    z: float | None = None
    power_dbm: float = 30.0


class Zone(Section):
    name: str
    outline: list[Point]


class ControlPoint(Section):
    """A place on the plan whose WGS 84 position is known."""

    x: float
    y: float
    latitude: float
    longitude: float


class Image(Section):
    """A floor plan picture, beside the site file. `origin` is its bottom left corner."""

    file: str
    metres_per_pixel: float
    origin: Point = (0.0, 0.0)


class Site(Section):
    version: Literal[1] = 1
    name: str
    radio: Radio | None = None
    area: Area
    anchors: list[Anchor] = []
    walls: list[Wall] = []
    transmitter: Transmitter | None = None
    zones: list[Zone] = []
    control_points: list[ControlPoint] = []
    image: Image | None = None
