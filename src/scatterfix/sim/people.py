"""The bodies in a building: people who walk about, and the one who carries the antenna."""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.sim.motion.bearer import Stance
from scatterfix.sim.motion.walks import Wander
from scatterfix.sim.propagation.tracing import Bodies
from scatterfix.sim.randomness import Stream, child_seed
from scatterfix.sim.world import World

PERSON_DB = 8.0  # what a passer-by takes from a ray straight through them
PERSON_M2 = 0.6  # radar cross-section near 900 MHz
BEARER_M2 = 0.15  # less, as only a part of a body that is so near reflects in phase


class People:
    """Each walks on their own floor, and takes no notice of the others."""

    def __init__(self, world: World, bearer_db: float, seed: int) -> None:
        self._world = world
        self._bearer_db = bearer_db
        count = int(world.building.people)
        self._walks = [
            [
                Wander(floor.area, floor.walls, seed=child_seed(seed, Stream.PEOPLE, n * count + i))
                for i in range(count)
            ]
            for n, floor in enumerate(world.floors)
        ]

    def bodies(self, t: Floats, stance: Stance) -> list[Bodies | None]:
        """Who is in the way of each floor's tags at (N,) times."""
        found: list[Bodies | None] = []
        for floor, walks in zip(self._world.floors, self._walks, strict=True):
            feet = [np.column_stack([walk.position(t), np.zeros(len(t))]) for walk in walks]
            kinds = [(PERSON_DB, PERSON_M2)] * len(walks)
            if stance.body_xy is not None:
                z = self._world.elevation_m(stance.level) - floor.elevation_m
                feet.append(np.column_stack([stance.body_xy, z]))
                kinds.append((self._bearer_db, BEARER_M2))
            found.append(Bodies(np.stack(feet, axis=1), *np.transpose(kinds)) if feet else None)
        return found
