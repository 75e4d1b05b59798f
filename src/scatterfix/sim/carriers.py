"""The carriers in a building: several transmitters, and those that hop among channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.errors import InputError
from scatterfix.sim.floor import require_within
from scatterfix.sim.randomness import Stream, generator
from scatterfix.sim.world import World

CLOCK_ERROR_HZ = 200.0  # each transmitter after the first is off its channel by up to this


@dataclass(frozen=True)
class Transmitter:
    """A source of carrier. With several frequencies it hops, and has a new phase at each hop."""

    carriers_hz: tuple[float, ...]
    place: tuple[float, float, float] | None = None  # z is above the first floor
    power_dbm: float = 30.0
    dwell_s: float = 0.4  # on one channel; each round takes every channel once, in a new order

    def __post_init__(self) -> None:
        require_within("dwell_s", self.dwell_s, 0.01, 3600)
        if not self.carriers_hz:
            raise InputError("a transmitter needs at least one carrier.")


class Carrier:
    """One transmitter on one of its frequencies, and the world as that lights it."""

    def __init__(
        self, world: World, source: Transmitter, number: int, slot: int, seed: int
    ) -> None:
        self.hz = source.carriers_hz[slot]
        self.world = world.lit_by(source.place, source.power_dbm, self.hz, number)
        self._source = source
        self._slot = slot
        rng = generator(seed, Stream.TRANSMITTERS, number)
        self.error_hz = rng.uniform(-CLOCK_ERROR_HZ, CLOCK_ERROR_HZ) if number else 0.0
        self._hop_seed = int(rng.integers(2**62))
        self._start_s = rng.uniform(0, source.dwell_s)
        self._round = lru_cache(maxsize=4)(self._plan_round)

    def keying(self, t: Floats) -> tuple[Bools, Floats]:
        """Whether it is on at (N,) times, and the (N,) phases that its hops began with."""
        count = len(self._source.carriers_hz)
        on, phase = np.full(len(t), count == 1), np.zeros(len(t))
        if count > 1 and len(t):
            dwells = np.floor((np.maximum(t, 0) + self._start_s) / self._source.dwell_s)
            for index in range(int(dwells.min()) // count, int(dwells.max()) // count + 1):
                turn, start = self._round(index)
                now = dwells == index * count + turn
                on[now], phase[now] = True, start
        return on, phase

    def _plan_round(self, index: int) -> tuple[int, float]:
        """This frequency's turn in a round of hops, and the phase that it then starts with."""
        rng, count = generator(self._hop_seed, Stream.HOPS, index), len(self._source.carriers_hz)
        turns, phases = rng.permutation(count), rng.uniform(0, math.tau, count)
        return int(turns[self._slot]), float(phases[self._slot])


def carriers_of(world: World, transmitters: Sequence[Transmitter], seed: int) -> list[Carrier]:
    """Every frequency of every transmitter. With none given, the world has its own."""
    floor = world.floor
    own = Transmitter((floor.carrier_hz,), floor.transmitter, floor.power_dbm)
    return [
        Carrier(world, source, number, slot, seed)
        for number, source in enumerate(transmitters or [own])
        for slot in range(len(source.carriers_hz))
    ]
