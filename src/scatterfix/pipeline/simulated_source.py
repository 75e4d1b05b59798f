"""A simulation behind the interface of a radio."""

import math
from collections.abc import Iterator
from urllib.parse import parse_qsl

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.hw import Block, StreamInfo
from scatterfix.pipeline.simulation import SETTINGS, Scenario, number, require_known
from scatterfix.sim import Simulation

OPTIONS = "seed", "world", "walk", "receiver", "rate", "seconds", "fault", *SETTINGS
BLOCK_S = 0.02  # as short as a radio's, so that a paced stream gives prompt fixes


class SimulatedSource:
    """Gives samples as fast as they are asked for, for `seconds` or until it is closed."""

    def __init__(
        self, simulation: Simulation, seconds: float = math.inf, block_s: float = BLOCK_S
    ) -> None:
        if not seconds > 0:
            raise InputError(f"cannot simulate {seconds:g} seconds. Give more than 0.")
        self._simulation = simulation
        self._seconds = seconds
        self._size = max(simulation.samples_in(block_s), 1)
        self._closed = False
        self.info = StreamInfo(
            rate_hz=simulation.rate_hz,
            centre_hz=simulation.world.floor.carrier_hz,
            paced=False,
            total_samples=simulation.samples_in(seconds) if seconds < math.inf else None,
        )

    def position(self, t: Floats) -> Floats:
        """The true (N, 2) places at (N,) times."""
        return self._simulation.position(t)

    def blocks(self) -> Iterator[Block]:
        for count, samples in enumerate(self._simulation.blocks(self._seconds, self._size)):
            if self._closed:
                return
            yield Block(samples, count * self._size)

    def close(self) -> None:
        self._closed = True


def scenario_in(query: str, rate_hz: float | None) -> tuple[Scenario, float]:
    """What `seed=3&walk=slow&...` asks for, and for how many seconds."""
    pairs = parse_qsl(query, keep_blank_values=True)
    for name, _ in pairs:
        require_known("option", name, OPTIONS)
    faults = [value for name, value in pairs if name == "fault"]
    given = {name: value for name, value in pairs if name != "fault"}
    walk, receiver = given.pop("walk", Scenario.walk), given.pop("receiver", Scenario.receiver)
    numbers = {name: number(name, value) for name, value in given.items()}
    seed, world = numbers.pop("seed", 0.0), numbers.pop("world", float(Scenario.world))
    if not (seed.is_integer() and world.is_integer()):
        raise InputError(f"sim:?{query}: `seed` and `world` must be whole numbers.")
    seconds, rate_hz = numbers.pop("seconds", math.inf), numbers.pop("rate", rate_hz)
    return Scenario(int(seed), int(world), walk, receiver, rate_hz, faults, numbers), seconds
