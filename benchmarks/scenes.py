"""Seeded simulated scenes: a set to tune on, and a set kept for reporting."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import LineString, Polygon, box

from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.simulated_source import SimulatedSource
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.pipeline.tracking import readings_of
from scatterfix.reports.evaluate import errors_m
from scatterfix.sim import Building, Simulation
from scatterfix.site import Site
from scatterfix.tracker import Readings, track

WALKS = ("normal", "slow", "fast", "pausing", "normal")
PER_KIND = 10


@dataclass(frozen=True)
class Scene:
    name: str
    kind: str
    site: Site
    scenario: Scenario
    seconds: float = 60.0

    def but(self, seconds: float | None = None, **changes) -> "Scene":
        """The same room with other fields of its Scenario: `seed`, `walk`, `faults`, `receiver`."""
        scenario = replace(self.scenario, **changes)
        return replace(self, scenario=scenario, seconds=seconds or self.seconds)

    def simulation(self) -> Simulation:
        return simulation_for(self.site, self.scenario)

    def readings(self) -> Iterator[Readings]:
        """The walk's IQ, through the extractor."""
        source = SimulatedSource(self.simulation(), self.seconds, block_s=2.0)
        for frames in frames_of(self.site, source):
            yield readings_of(frames, self.site.radio.window_s)

    def truth(self) -> tuple[np.ndarray, np.ndarray]:
        t = np.arange(0, self.seconds + 0.02, 0.04)
        return t, self.simulation().position(t)

    def errors_m(self, *modes: str, from_s: float = 0.0) -> list[np.ndarray]:
        """For each mode, the error of each fix from a cold start. No position is infinitely far."""
        layout, readings, truth = layout_of(self.site), list(self.readings()), self.truth()
        tracks = ([f for f in track(layout, readings, mode) if f.t >= from_s] for mode in modes)
        return [np.nan_to_num(errors_m(fixes, *truth), nan=np.inf) for fixes in tracks]


@dataclass(frozen=True)
class Plan:
    room: Polygon  # up to its outer walls
    anchors: np.ndarray  # (K, 2)
    holes: tuple[Polygon, ...] = ()
    walls: tuple[LineString, ...] = ()


def _along(line, shares):
    return shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))


def _zigzag(one: LineString, other: LineString, rng) -> np.ndarray:
    """Anchors on two facing walls by turns."""
    count = int(np.clip((one.length + other.length) / 2 / rng.uniform(1.6, 3.2), 4, 12))
    shares = (np.arange(count) + rng.uniform(0.3, 0.7, count)) / count
    return np.where(np.arange(count)[:, None] % 2, _along(one, shares), _along(other, shares))


def _round(room: Polygon, rng) -> np.ndarray:
    """Anchors all round the outer wall."""
    count = int(np.clip(room.length / rng.uniform(3.0, 5.0), 5, 12))
    shares = (np.arange(count) + rng.random() + rng.uniform(-0.2, 0.2, count)) / count
    return _along(room.exterior, shares % 1)


def corridor(rng) -> Plan:
    width, length = rng.uniform(1.8, 3.0), rng.uniform(7, 30)
    left, right = (LineString([(x, 0), (x, length)]) for x in (0, width))
    return Plan(box(0, 0, width, length), _zigzag(left, right, rng))


def l_shape(rng) -> Plan:
    width, (a, b) = rng.uniform(2.0, 3.5), rng.uniform(7, 15, 2)
    outer, inner = ([(a, d), (d, d), (d, b)] for d in (0, width))
    return Plan(Polygon(outer + inner[::-1]), _zigzag(LineString(outer), LineString(inner), rng))


def hall(rng) -> Plan:
    room = box(0, 0, rng.uniform(5, 10), rng.uniform(7, 14))
    return Plan(room, _round(room, rng))


def furnished(rng) -> Plan:
    """A room with desks and pillars."""
    plan, holes = hall(rng), []
    for _ in range(12):
        x, y = rng.uniform(0, plan.room.bounds[2:])
        hole = box(x, y, x + rng.uniform(0.5, 2.0), y + rng.uniform(0.5, 2.0))
        if plan.room.buffer(-1.1).covers(hole) and all(hole.distance(h) > 0.9 for h in holes):
            holes.append(hole)
    return replace(plan, holes=tuple(holes))


def rooms(rng) -> Plan:
    """Two rooms off a third, each through a door. Some anchors hang on the inner walls."""
    width, depth = rng.uniform(8, 13), rng.uniform(6, 9)
    x, y = rng.uniform(0.4, 0.6) * width, rng.uniform(0.4, 0.6) * depth
    left, right = rng.uniform(0.8, x - 1.8), rng.uniform(x + 0.8, width - 1.8)
    spans = (0, left), (left + 0.9, right), (right + 0.9, width)
    walls = [LineString([(a, y), (b, y)]) for a, b in spans] + [LineString([(x, y), (x, depth)])]
    room = box(0, 0, width, depth)
    inner = [(x, y - 0.05), (x + rng.choice([-0.05, 0.05]), (y + depth) / 2)]
    return Plan(room, np.vstack([_round(room, rng), inner]), walls=tuple(walls))


def ring(rng) -> Plan:
    """A corridor round a walled core."""
    width, (a, b) = rng.uniform(2.0, 3.0), rng.uniform(8, 12, 2)
    room, core = box(0, 0, a, b), box(width, width, a - width, b - width)
    anchors = _zigzag(room.exterior, core.exterior, rng)
    return Plan(room, anchors, (core.buffer(0.2, join_style="mitre"),), (core.exterior,))


KINDS = {
    "corridor": corridor,
    "l-shape": l_shape,
    "hall": hall,
    "furnished": furnished,
    "rooms": rooms,
    "ring": ring,
}


def _scene(kind: str, number: int) -> Scene:
    seed = 100 * (1 + list(KINDS).index(kind)) + number
    rng = np.random.default_rng(seed)
    plan = KINDS[kind](rng)
    # Half the plans are turned, so that nothing can come to rely on walls along the grid.
    angle = rng.uniform(0, np.pi) * rng.integers(2)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def points(shape):
        return (shapely.get_coordinates(shape) @ turn).round(3).tolist()

    z = round(rng.uniform(1.6, 2.2), 2)
    area = plan.room.buffer(-rng.uniform(0.2, 0.4), join_style="mitre")
    site = {
        "name": f"{kind}-{number}",
        "radio": {"carrier_hz": 866e6},
        "area": {
            "outline": points(area)[:-1],
            "holes": [points(hole)[:-1] for hole in plan.holes],
            "receiver_height_m": 1.4,
        },
        "walls": [{"points": points(wall)} for wall in plan.walls],
        "anchors": [
            {"id": f"A{k + 1}", "x": x, "y": y, "z": z, "shift_hz": 5000 + 450 * k}
            for k, (x, y) in enumerate(points(shapely.points(plan.anchors)))
        ],
    }
    usual = Building()
    settings = {
        "reflectivity": usual.reflectivity * rng.uniform(0.65, 1.25),
        "ceiling_m": rng.uniform(2.5, 3.5),
        "wall_loss_db": rng.uniform(3, 8),
        "scatterers_per_m2": usual.scatterers_per_m2 * rng.uniform(0.5, 1.5),
        "shadowing_db": usual.shadowing_db * rng.uniform(0.6, 1.2),
        "front_to_back_db": usual.front_to_back_db * rng.uniform(0.3, 1.3),
        "offset_hz": rng.uniform(-1500, 1500),
    }
    scenario = Scenario(seed, seed, WALKS[number % len(WALKS)], settings=settings)
    return Scene(site["name"], kind, Site.model_validate(site), scenario)


TUNING = [_scene(kind, number) for kind in KINDS for number in range(PER_KIND // 2)]
REPORTING = [_scene(kind, number) for kind in KINDS for number in range(PER_KIND // 2, PER_KIND)]
SCENES = {scene.name: scene for scene in TUNING + REPORTING}
