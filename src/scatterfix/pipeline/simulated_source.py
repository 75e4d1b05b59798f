"""A simulation behind the interface of a radio."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.simulated import read_walk
from scatterfix.hw import Block, StreamInfo
from scatterfix.pipeline.simulation import (
    SETTINGS,
    WALKS,
    Scenario,
    number,
    require_known,
    simulation_for,
)
from scatterfix.sim import Simulation, Walk
from scatterfix.site import Site, load_site
from scatterfix.tracker.types import Odometry

WORDS = "site", "room", "walk", "bearer", "receiver", "fault"
OPTIONS = *WORDS, "seed", "world", "rate", "seconds", *SETTINGS
BLOCK_S = 0.02  # as short as a radio's, so that a paced stream gives prompt fixes


class SimulatedSource:
    """Gives samples as fast as they are asked for, for `seconds` or until it is closed."""

    def __init__(
        self,
        simulation: Simulation,
        seconds: float = math.inf,
        block_s: float = BLOCK_S,
        floor_names: Sequence[str | None] = (),
    ) -> None:
        if not seconds > 0:
            raise InputError(f"cannot simulate {seconds:g} seconds. Give more than 0.")
        self._simulation = simulation
        self._seconds = seconds
        self._floor_names = floor_names or [None] * len(simulation.world.floors)
        self._size = max(simulation.samples_in(block_s), 1)
        self._closed = False
        self.info = StreamInfo(
            rate_hz=simulation.rate_hz,
            centre_hz=simulation.centre_hz,
            paced=False,
            total_samples=simulation.samples_in(seconds) if seconds < math.inf else None,
        )

    def position(self, t: Floats) -> Floats:
        """The true (N, 2) places at (N,) times."""
        return self._simulation.position(t)

    def floor(self, t: Floats) -> list[str | None]:
        """The names of the true floors at (N,) times."""
        return [self._floor_names[number] for number in self._simulation.floor(t)]

    def odometry(self, t: Floats) -> Odometry | None:
        """What the robot reports at (N,) times. None if the bearer is no robot."""
        poses = self._simulation.odometry(t)
        return None if poses is None else Odometry(np.asarray(t, float), poses[:, :2], poses[:, 2])

    def blocks(self) -> Iterator[Block]:
        for count, samples in enumerate(self._simulation.blocks(self._seconds, self._size)):
            if self._closed:
                return
            yield Block(samples, count * self._size)

    def close(self) -> None:
        self._closed = True


def simulated_source(site: Site, query: str, rate_hz: float | None) -> SimulatedSource:
    """The source that `seed=3&walk=slow&...` asks for. `site=FILE` simulates another site."""
    pairs = parse_qsl(query, keep_blank_values=True)
    for name, _ in pairs:
        require_known("option", name, OPTIONS)
    faults = [value for name, value in pairs if name == "fault"]
    given = {name: value for name, value in pairs if name != "fault"}
    if "site" in given:
        site = load_site(Path(given.pop("site")))
    walk = walk_named(given.pop("walk", "normal"), site)
    receiver, room = given.pop("receiver", Scenario.receiver), given.pop("room", Scenario.room)
    bearer = given.pop("bearer", None)
    numbers = {name: number(name, value) for name, value in given.items()}
    seed, world = numbers.pop("seed", 0.0), numbers.pop("world", float(Scenario.world))
    if not (seed.is_integer() and world.is_integer()):
        raise InputError(f"sim:?{query}: `seed` and `world` must be whole numbers.")
    seconds, rate_hz = numbers.pop("seconds", math.inf), numbers.pop("rate", rate_hz)
    scenario = Scenario(
        int(seed), int(world), walk, receiver, rate_hz, faults, numbers, room, bearer
    )
    names = [floor.name for floor in site.all_floors]
    return SimulatedSource(simulation_for(site, scenario), seconds, floor_names=names)


def walk_named(text: str, site: Site) -> str | Walk:
    """A kind of walk as it is, or the walk in the file that `text` names."""
    if text in WALKS or not ("." in text or Path(text).is_file()):
        return text
    return read_walk(Path(text), site)
