"""A narrowband world: the channel from one transmitter, directly and by each anchor, to any place.

Channels are complex amplitudes in √mW at the receiver's antenna. Without people they depend on the
place and on the world's seed alone, so every walk through one world meets the same fades.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.sim.floor import Building, Floor
from scatterfix.sim.propagation.storey import TAG_GAIN_DB, Storey, transmitter_of
from scatterfix.sim.propagation.tracing import Bodies, Room
from scatterfix.sim.randomness import Stream, child_seed

__all__ = ["TAG_GAIN_DB", "World"]

UNHEARD_DB = 45.0  # a floor behind this much slab loss is not traced


class World:
    """One building, on one floor plan or on several.

    With several, the anchors are numbered floor by floor. The first floor gives the carrier and the
    transmitter, whose z is above that floor. `floor`, `room` and `carrier_level` are the first's.
    """

    def __init__(
        self, floor: Floor | Sequence[Floor], building: Building | None = None, seed: int = 0
    ) -> None:
        self.building = building = building or Building()
        self.seed = seed
        floors = (floor,) if isinstance(floor, Floor) else tuple(floor)
        self._elevations_m = np.array([each.elevation_m for each in floors])
        self._ranks = np.argsort(np.argsort(self._elevations_m, kind="stable")).astype(float)
        self._transmitter_number = 0
        self._storeys = []
        for number, seen in enumerate(self._light(floors)):
            heights_m = [seen.receiver_height_m, *seen.anchors[:, 2]]
            if number == self._transmitter_floor:
                heights_m.append(transmitter_of(seen)[2])
            own_seed = child_seed(seed, Stream.FLOORS, number) if number else seed
            self._storeys.append(Storey(seen, building, own_seed, max(heights_m)))
        self.room = self._storeys[0].room

    @property
    def floor(self) -> Floor:
        return self.floors[0]

    @property
    def anchors(self) -> Floats:
        """The (K, 3) places where the anchors are listed, each above its own floor."""
        return np.vstack([floor.anchors for floor in self.floors])

    @property
    def illumination(self) -> Complexes:
        """(K,) what each anchor sends on, as if it were a transmitter."""
        return np.concatenate([storey.illumination for storey in self._storeys])

    def with_anchors(self, anchors: Floats) -> "World":
        """The same building with its (K, 3) anchors somewhere else on their floors."""
        parts = np.split(anchors, np.cumsum([len(each.anchors) for each in self.floors[:-1]]))
        floors = [replace(f, anchors=part) for f, part in zip(self.floors, parts, strict=True)]
        floors[0] = replace(floors[0], transmitter=tuple(self.transmitter))
        return self._changed(floors, self._transmitter_number)

    def lit_by(
        self, place: tuple[float, float, float] | None, power_dbm: float, hz: float, number: int
    ) -> "World":
        """The same building under a carrier at `hz` from its transmitter with this number."""
        first = replace(self.floor, transmitter=place, power_dbm=power_dbm, carrier_hz=hz)
        own = self.floor.transmitter, self.floor.power_dbm, self.floor.carrier_hz
        if (place, power_dbm, hz, number) == (*own, self._transmitter_number):
            return self
        return self._changed([first, *self.floors[1:]], number)

    def channels(
        self,
        xy: Floats,
        level: Floats | None = None,
        lift_m: Floats | float = 0.0,
        bodies: Sequence[Bodies | None] = (),
    ) -> tuple[Complexes, Complexes]:
        """At (N, 2) places: the direct carrier (N,), and each anchor's reflection (N, K).

        `level` is the (N,) floor numbers, with fractions on the stairs. `lift_m` raises the
        antenna. `bodies` lists who is on each floor, with heights above that floor.
        """
        level = np.zeros(len(xy)) if level is None else level
        heights_m = np.array([floor.receiver_height_m for floor in self.floors])
        z = self.elevation_m(level) + _between(heights_m, level) + lift_m
        rank = _between(self._ranks, level)
        carrier, anchors = np.zeros(len(xy), complex), []
        for number, storey in enumerate(self._storeys):
            slabs = np.abs(rank - self._ranks[number])
            loss_db = self.building.slab_loss_db * slabs
            anchors.append(np.zeros((len(xy), len(storey.illumination)), complex))
            if ((loss_db < UNHEARD_DB) | (slabs < 1)).any():
                points = np.column_stack([xy, z - self._elevations_m[number]])
                direct, reflected = storey.channels(points, bodies[number] if bodies else None)
                carrier += direct * np.maximum(1 - slabs, 0)
                anchors[-1] = reflected * 10 ** (-loss_db[:, None] / 20)
        return carrier, np.hstack(anchors)

    def room_of(self, anchor: int) -> Room:
        """The surfaces of the floor that an anchor hangs on."""
        ends = np.cumsum([len(floor.anchors) for floor in self.floors])
        return self._storeys[int(np.searchsorted(ends, anchor, side="right"))].room

    def elevation_m(self, level: Floats) -> Floats:
        """The (N,) elevations of the ground under (N,) floor numbers."""
        return _between(self._elevations_m, level)

    def carrier_level(self, points: Floats, floor: int = 0) -> Floats:
        """The direct carrier's amplitude round (N, 3) points on a floor, without its fading."""
        return self._storeys[floor].carrier_level(points)

    def _changed(self, floors: Sequence[Floor], transmitter_number: int) -> "World":
        world = copy.copy(self)
        world._transmitter_number = transmitter_number
        pairs = zip(self._storeys, world._light(tuple(floors)), strict=True)
        world._storeys = [storey.changed(seen, transmitter_number) for storey, seen in pairs]
        world.room = world._storeys[0].room
        return world

    def _light(self, floors: tuple[Floor, ...]) -> list[Floor]:
        """Takes on these floors, and gives each with the transmitter as it is seen from there."""
        self.floors, first = floors, floors[0]
        self.transmitter = x, y, z = transmitter_of(first)
        above_m = z + first.elevation_m - self._elevations_m
        self._transmitter_floor = int(np.where(above_m < 0, 1e9 - above_m, above_m).argmin())
        slabs = np.abs(self._ranks - self._ranks[self._transmitter_floor])
        powers_dbm = first.power_dbm - self.building.slab_loss_db * slabs
        return [
            replace(floor, transmitter=(x, y, height), power_dbm=dbm, carrier_hz=first.carrier_hz)
            for floor, height, dbm in zip(floors, above_m, powers_dbm, strict=True)
        ]


def _between(values: Floats, level: Floats) -> Floats:
    """One value for each floor, read off at (N,) fractional floor numbers."""
    return np.asarray(np.interp(level, np.arange(len(values)), values))
