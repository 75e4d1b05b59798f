"""Random floor plans with their anchors, of several kinds."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely import LineString, Polygon, box


@dataclass(frozen=True)
class Plan:
    room: Polygon  # up to its outer walls
    anchors: np.ndarray  # (K, 2)
    holes: tuple[Polygon, ...] = ()
    walls: tuple[LineString, ...] = ()
    overhead: bool = False  # the anchors hang from the ceiling, over a low receiver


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


def corridor(rng, lengths_m=(7, 30)) -> Plan:
    width, length = rng.uniform(1.8, 3.0), rng.uniform(*lengths_m)
    left, right = (LineString([(x, 0), (x, length)]) for x in (0, width))
    return Plan(box(0, 0, width, length), _zigzag(left, right, rng))


def short(rng) -> Plan:
    """A corridor like the paper's, with four anchors round its middle."""
    plan = corridor(rng, (7, 9))
    x, y = plan.anchors[:4].T
    return replace(plan, anchors=np.column_stack([x, (y + plan.room.centroid.y) / 2]))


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


def ceiling(rng) -> Plan:
    """A room with a rough grid of 4 to 12 anchors overhead."""
    size = rng.uniform((6, 3.5), (10, 6))
    counts = np.array([(2, 2), (3, 2), (4, 2), (4, 3)][rng.integers(4)])
    cells = np.indices(counts).reshape(2, -1).T
    anchors = (cells + rng.uniform(0.25, 0.75, cells.shape)) / counts * size
    return Plan(box(0, 0, *size), anchors, overhead=True)


KINDS = {
    "corridor": corridor,
    "l-shape": l_shape,
    "hall": hall,
    "furnished": furnished,
    "rooms": rooms,
    "ring": ring,
    "short": short,
    "long": partial(corridor, lengths_m=(26, 34)),
    "ceiling": ceiling,
}
