"""What a world is made from: a floor plan, and what the building is like."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import LineString, Polygon

from scatterfix.arrays import Floats
from scatterfix.errors import InputError

LIGHT_M_S = 299_792_458.0
MARGIN_M = 0.2  # from the outline to the outer wall when no anchor shows it, as in the paper
MAX_MARGIN_M = 1.0  # an anchor further out than this is taken to be in another room
MAX_WALLS = 2000


@dataclass(frozen=True)
class Floor:
    """Where things are, in metres. Heights are above the floor."""

    area: Polygon  # where a receiver can be
    anchors: Floats  # (K, 3)
    walls: tuple[LineString, ...] = ()
    receiver_height_m: float = 1.4
    carrier_hz: float = 866e6
    transmitter: tuple[float, float, float] | None = None  # None: out of sight, down the building
    power_dbm: float = 30.0
    elevation_m: float = 0.0  # of the floor itself, in a building with several

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / self.carrier_hz

    def at_receiver_height(self, xy: Floats) -> Floats:
        return np.column_stack([xy, np.full(len(xy), self.receiver_height_m)])


@dataclass(frozen=True)
class Building:
    """What a floor plan does not show. The defaults are about as hard as the paper's corridor."""

    reflectivity: float = 0.48  # of a wall, in amplitude, head on: plaster 0.3, reinforced 0.6
    slab_reflectivity: float = 0.4  # of the floor and the ceiling
    ceiling_m: float = 2.8  # raised where something is mounted higher
    wall_loss_db: float = 5.0
    scatterers_per_m2: float = 0.5
    shadowing_db: float = 2.4  # standard deviation over places
    illumination_db: float = 3.5  # standard deviation over anchors
    front_to_back_db: float = 15.0  # of a tag on a wall
    ripple_db: float = 1.0  # of any tag's pattern
    overhead_gain: float = 0.1  # in amplitude, straight up and down: 1 is no null at all
    tag_loss_db: float = 0.0  # below an ideal tag, whose tone is at −31 dBc at 1 m
    illumination_fading: float = 0.0  # the share of a tag's illumination that is a Rayleigh draw
    reverberation: float = 0.0  # the power of a tag's diffuse echoes over its direct ray's, at 2 m
    survey_error_m: float = 0.0  # standard deviation of a listed anchor's x, y and z
    slab_loss_db: float = 12.0  # from one floor to the next
    people: int = 0  # who walk about on each floor

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(name, value, 0, _GREATEST.get(name, 100))
        if self.people % 1:
            raise InputError(f"people is {self.people:g}. Give a whole number.")


_GREATEST = {
    "reflectivity": 0.99,
    "slab_reflectivity": 0.99,
    "overhead_gain": 1,
    "illumination_fading": 1,
    "survey_error_m": 2,
    "people": 50,
}


def require_within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}. Give a number from {low:g} to {high:g}.")


def shell_of(area: Polygon, anchors: Floats) -> Polygon:
    """The room round an area: its outline, pushed out as far as the (K, 2+) anchors hang."""
    outline = Polygon(area.exterior)
    outside_m = np.asarray(shapely.distance(outline, shapely.points(anchors[:, :2])))
    outside_m = outside_m[(outside_m > 1e-6) & (outside_m <= MAX_MARGIN_M)]
    margin_m = float(np.median(outside_m)) if len(outside_m) else MARGIN_M
    room = outline.buffer(margin_m, join_style="mitre").simplify(0.02)
    return Polygon(shapely.get_exterior_ring(room))


def segments_of(lines: tuple[LineString, ...]) -> Floats:
    """The straight pieces of some lines, (W, 2, 2): each one's two ends."""
    corners = [shapely.get_coordinates(line) for line in lines]
    pieces = [np.stack([c[:-1], c[1:]], axis=1) for c in corners]
    segments = np.concatenate([np.empty((0, 2, 2)), *pieces])
    return np.asarray(segments[np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) > 1e-6])


def walls_of(shell: Polygon, drawn: tuple[LineString, ...]) -> Floats:
    """Every wall as a segment, (W, 2, 2): those drawn, and the shell's sides where none is."""
    sides, pieces = segments_of((LineString(shell.exterior),)), segments_of(drawn)
    require_few(len(sides) + len(pieces), MAX_WALLS, "pieces of wall")
    probes = np.asarray(shapely.points(np.linspace(sides[:, 0], sides[:, 1], 100, axis=1)))
    tree = shapely.STRtree([LineString(piece) for piece in pieces])
    covered = np.zeros(probes.size, bool)
    covered[tree.query_nearest(probes.ravel(), max_distance=0.5, all_matches=False)[0]] = True
    return np.concatenate([sides[covered.reshape(probes.shape).mean(axis=1) < 0.8], pieces])


def require_few(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"the plan has {count:,} {what}, and at most {most:,} can be simulated. "
            "Simplify the outline, the holes and the walls, or split the site."
        )
