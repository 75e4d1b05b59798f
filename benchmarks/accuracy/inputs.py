"""Which walks are fitted on, and which are only reported on."""

from pathlib import Path

from benchmarks.accuracy import walks
from benchmarks.scenes import FITTING_SEEDS, REPORTING_SEEDS, Scene, scene

KINDS = "short", "corridor", "long", "hall", "furnished", "rooms", "l-shape", "ceiling"
RECORDINGS = {
    "channels": ["ceiling-4", "ceiling-6", "ceiling-12"],
    "lived-in": ["corridor-1", "corridor-2", "corridor-robot", "long", "hall"],
    "simulated": ["corridor-1", "corridor-2", "long", "hall"],
}


def scenes(
    count: int, fitting: bool, room: str = "lived-in", walk: str | None = "normal"
) -> list[Scene]:
    """Rooms of every kind in turn."""
    seeds = FITTING_SEEDS if fitting else REPORTING_SEEDS
    return [scene(KINDS[n % len(KINDS)], seeds[n], room, walk) for n in range(count)]


def recordings(data: Path, fitting: bool) -> dict[str, walks.Walk]:
    names = [f"{folder}/{name}" for folder, names in RECORDINGS.items() for name in names]
    return {n: walks.recorded(data, n) for n in names if not (fitting and n in walks.HELD_OUT)}


def for_fitting(data: Path | None, count: int) -> dict[str, list[walks.Walk]]:
    """Groups of walks with phase. There are about `count` lived-in scenes."""
    groups = {
        "Lived-in scenes": walks.in_parallel(walks.quick, scenes(count, True, walk=None)),
        "Metal rooms": walks.in_parallel(walks.quick, scenes(count // 4, True, "metal")),
    }
    for name, walk in recordings(data, True).items() if data else ():
        groups.setdefault(f"`{name.partition('/')[0]}/`", []).append(walk)
    if data:
        groups["`channels/`"] += walks.subsets(groups["`channels/`"][-1], count // 3, 0)
    return groups
