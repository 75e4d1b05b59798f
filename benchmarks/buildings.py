"""Seeded scenes of whole buildings, and of sites that were set up wrongly.

Each of `BUILDINGS` takes a seed and a room, and each of `MISTAKES` takes a sound scene.
"""

from dataclasses import replace

import numpy as np
import shapely

from benchmarks.scenes import Scene, scene
from scatterfix.pipeline.simulation import Scenario
from scatterfix.sim import Wander, Waypoints
from scatterfix.site import Site

CARRIER_HZ = 866.3e6
STOREY_M = 3.2


def _rectangle(left, bottom, right, top) -> list[list[float]]:
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def _grid(rng, size, counts) -> np.ndarray:
    """Places on a rough grid, column by column."""
    cells = np.indices(counts).reshape(2, -1).T
    return ((cells + rng.uniform(0.35, 0.65, cells.shape)) / counts * size).round(2)


def _anchors(xy, z, shifts_hz, floor=None) -> list[dict]:
    return [
        {"id": f"{floor or 'A'}-{k}", "floor": floor, "x": x, "y": y, "z": z, "shift_hz": hz}
        for k, ((x, y), hz) in enumerate(zip(xy.tolist(), shifts_hz, strict=False))
    ]


def _tiled_shifts_hz(counts, offset=(0, 0)) -> list[float]:
    """64 shifts in a tile of 8 by 8, which repeats over a grid. No harmonic meets a tone."""
    column, row = (np.indices(counts).reshape(2, -1).T + offset).T % 8
    return (15_000.0 + 400 * (8 * column + row)).tolist()


def _built(
    kind: str, seed: int, room: str, site: dict, seconds=60.0, iq=False, **settings
) -> Scene:
    site = {"name": f"{kind}-{seed}-{room}", "radio": {"carrier_hz": CARRIER_HZ}, **site}
    scenario = Scenario(seed, seed, settings=settings, room=room)
    return Scene(site["name"], kind, Site.model_validate(site), scenario, seconds, through_iq=iq)


def _storeys(outline, count: int) -> list[dict]:
    return [
        {"name": f"F{n}", "elevation_m": STOREY_M * n, "outline": outline, "receiver_height_m": 1.4}
        for n in range(count)
    ]


def floors(seed: int, room: str = "empty", count: int = 2) -> Scene:
    """Halls above each other with eight tags each, and stairs in a corner. `count` may be 1."""
    rng = np.random.default_rng([1, seed])
    width, depth = rng.uniform((6, 9), (9, 14)).round(1).tolist()
    walls, anchors = shapely.box(0, 0, width, depth).exterior, []
    for n in range(count):
        shares = (np.arange(8) + rng.random() + rng.uniform(-0.2, 0.2, 8)) / 8 % 1
        xy = shapely.get_coordinates(shapely.line_interpolate_point(walls, shares, normalized=True))
        anchors += _anchors(xy.round(2), 1.8, (6000.0 + 450 * (8 * n + np.arange(8))), f"F{n}")
    plans = _storeys(_rectangle(0.3, 0.3, width - 0.3, depth - 0.3), count)
    stairs = {"floors": [plan["name"] for plan in plans], "outline": _rectangle(0.3, 0.3, 2.3, 3.3)}
    site = {"floors": plans, "stairs": [stairs][: count - 1], "anchors": anchors}
    return _built("floors", seed, room, site, 120.0, iq=True)


def tower(seed: int, room: str = "empty", count: int = 5) -> Scene:
    """Floors of 80 by 40 m with 200 tags each, which share 64 shifts, under one transmitter."""
    rng, size, counts = np.random.default_rng([2, seed]), (80, 40), (20, 10)
    plans = _storeys(_rectangle(0, 0, *size), count)
    names = [plan["name"] for plan in plans]
    anchors = []
    for n, name in enumerate(names):
        shifts_hz = _tiled_shifts_hz(counts, (4 * n, 4 * (n // 2)))
        anchors += _anchors(_grid(rng, size, counts), 2.4, shifts_hz, name)
    site = {
        "floors": plans,
        "stairs": [{"floors": names, "outline": _rectangle(38, 18, 42, 21)}][: count - 1],
        "anchors": anchors,
        "transmitters": [{"floor": names[min(1, count - 1)], "x": 36, "y": 22, "z": 2.5}],
    }
    return _built("tower", seed, room, site, 30.0, overhead_gain=0.5)


def hopping(seed: int, room: str = "empty", spacing_hz: float = 600e3) -> Scene:
    """A hall under a transmitter that hops among four channels every 0.4 s."""
    hall = scene("hall", seed, room, "normal")
    first_hz, *others_hz = (865.7e6 + spacing_hz * np.arange(4)).tolist()
    radio = {"carrier_hz": first_hz, "other_carriers_hz": others_hz}
    site = Site.model_validate(hall.site.model_dump() | {"radio": radio})
    return replace(hall, name=f"hopping-{seed}-{room}", kind="hopping", site=site, through_iq=False)


def two_transmitters(seed: int, room: str = "empty", lit: tuple[int, ...] = (0, 1)) -> Scene:
    """A 30 m corridor with a weak transmitter at each end, which lights the nearer half well.

    `lit=(0,)` or `(1,)` leaves one of them alone.
    """
    rng = np.random.default_rng([3, seed])
    y = ((np.arange(12) + rng.uniform(0.3, 0.7, 12)) * 2.5).round(2)
    carriers_hz = [CARRIER_HZ + 200e3 * end for end in lit]
    site = {
        "radio": {"carrier_hz": carriers_hz[0], "other_carriers_hz": carriers_hz[1:]},
        "area": {"outline": _rectangle(0.2, 0, 2.2, 30), "receiver_height_m": 1.4},
        "anchors": _anchors(
            np.column_stack([np.arange(12) % 2 * 2.4, y]), 1.8, 6000.0 + 450 * np.arange(12)
        ),
        "transmitters": [
            {"x": 1.2, "y": (-3, 33)[end], "z": 2.2, "power_dbm": 20, "carrier_hz": hz}
            for end, hz in zip(lit, carriers_hz, strict=True)
        ],
    }
    return _built("two-transmitters", seed, room, site, tag_loss_db=10.0)


def large_hall(seed: int, room: str = "empty") -> Scene:
    """100 by 100 m with 64 tags, and a transmitter somewhere among them."""
    rng, size, counts = np.random.default_rng([4, seed]), (100, 100), (8, 8)
    x, y = rng.uniform(20, 80, 2).round(1).tolist()
    site = {
        "area": {"outline": _rectangle(0, 0, *size), "receiver_height_m": 1.4},
        "anchors": _anchors(_grid(rng, size, counts), 3.0, _tiled_shifts_hz(counts)),
        "transmitters": [{"x": x, "y": y, "z": 5.0, "power_dbm": 33}],
    }
    return _built("large-hall", seed, room, site, 30.0, ceiling_m=8.0, scatterers_per_m2=0.1)


def warehouse(seed: int, room: str = "empty") -> Scene:
    """200 by 100 m with 36 racks, and 200 tags that share 64 shifts.

    A rack is a hole that stops the walker, round a wall that reflects and weakens the signal.
    """
    rng, size, counts = np.random.default_rng([5, seed]), (200, 100), (20, 10)
    racks = [(x, y, y + 38) for x in range(15, 195, 10) for y in (8, 54)]
    xy = _grid(rng, size, counts)
    xy[:, 0] = (xy[:, 0] + 5 * np.where(xy[:, 0] < 190, 1, 0.5)).round(2)  # over the aisles
    x, y = rng.uniform((60, 47), (140, 53)).round(1).tolist()
    site = {
        "area": {
            "outline": _rectangle(0, 0, *size),
            "holes": [_rectangle(x - 1.2, low, x + 1.2, high) for x, low, high in racks],
            "receiver_height_m": 1.4,
        },
        "walls": [{"points": [[x, low], [x, high]]} for x, low, high in racks],
        "anchors": _anchors(xy, 3.0, _tiled_shifts_hz(counts)),
        "transmitters": [{"x": x, "y": y, "z": 7.0, "power_dbm": 33}],
    }
    settings = {
        "ceiling_m": 9.0,
        "scatterers_per_m2": 0.1,
        "wall_loss_db": 3.0,
        "reflectivity": 0.6,
    }
    return _built("warehouse", seed, room, site, 30.0, **settings)


def unlisted_transmitters(sound: Scene) -> Scene:
    """The same signal, in a site file that does not say where the transmitters are."""
    return _listed(sound, sound.site.model_dump() | {"transmitter": None, "transmitters": []})


def outside(sound: Scene, away_m: float = 10.0) -> Scene:
    """A walk in a 6 m square whose nearest corner or side is `away_m` beyond the outline."""
    area, rng = sound.site.area.polygon(), np.random.default_rng([6, sound.scenario.seed])
    edge = area.convex_hull.buffer(away_m + 3 * np.sqrt(2)).exterior
    x, y = shapely.get_coordinates(edge.interpolate(rng.random(), normalized=True))[0]
    walk = Wander(shapely.box(x - 3, y - 3, x + 3, y + 3), seed=sound.scenario.seed)
    t = np.arange(0, sound.seconds + 5, 0.04)
    return sound.but(walk=Waypoints(t, walk.position(t)))


def swapped(sound: Scene, apart_m: float = 3.0) -> Scene:
    """Two tags hang in each other's places: a random pair `apart_m` apart, or else the furthest."""
    site, rng = sound.site.model_dump(), np.random.default_rng([7, sound.scenario.seed])
    xy = np.array([(anchor.x, anchor.y) for anchor in sound.site.anchors])
    distances_m = np.linalg.norm(xy[:, None] - xy, axis=2)
    pair = rng.choice(np.argwhere(distances_m >= min(apart_m, distances_m.max())))
    one, other = (site["anchors"][k] for k in pair)
    for key in "x", "y", "z":
        one[key], other[key] = other[key], one[key]
    return _listed(sound, site)


def wrong_unit(sound: Scene, per_metre: float = 1 / 0.3048) -> Scene:
    """The plan is written in another unit: feet, or 100 for centimetres. The truth is in metres."""

    def scaled(value, length=False):
        if isinstance(value, dict):
            keys = "x", "y", "z", "outline", "holes", "points", "receiver_height_m", "elevation_m"
            return {key: scaled(each, key in keys) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [scaled(each, length) for each in value]
        return value * per_metre if length and value is not None else value

    return _listed(sound, scaled(sound.site.model_dump()))


def _listed(sound: Scene, site: dict) -> Scene:
    return replace(sound, site=Site.model_validate(site), true_site=sound.true_site or sound.site)


BUILDINGS = {
    "floors": floors,
    "tower": tower,
    "hopping": hopping,
    "two-transmitters": two_transmitters,
    "large-hall": large_hall,
    "warehouse": warehouse,
}
MISTAKES = {"outside": outside, "swapped": swapped, "wrong-unit": wrong_unit}
