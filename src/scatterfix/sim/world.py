"""A narrowband world: the channel from the transmitter, directly and by each anchor, to any place.

Channels are complex amplitudes in √mW at the receiver's antenna. They depend on the place and on
the world's seed alone, so every walk through one world meets the same fades.
"""

import copy
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from scatterfix.arrays import Complexes, Floats
from scatterfix.sim.floor import Building, Floor, shell_of, walls_of
from scatterfix.sim.propagation.images import bouncing_paths
from scatterfix.sim.propagation.mounting import mount, patterns_of
from scatterfix.sim.propagation.tracing import Room
from scatterfix.sim.randomness import Stream, Waves, generator, points_in

TAG_GAIN_DB = 4.0  # a tag's antenna gain, in and out again, less its switch's loss
SCATTERER_M2 = 1.2  # mean radar cross-section: a cabinet, a door frame, a light fitting
MAX_SCATTERERS = 300  # a larger floor has fewer and larger ones
SHADOW_M = 1.2  # shadowing's correlation falls to 0.6 over this distance
DIFFUSE_DB = -8.0  # carrier that comes round by untraced ways, against free space
TRANSMITTER_AWAY_M = 20.0  # beyond the floor when not given, as in the paper's corridor


class World:
    """One building on one floor plan."""

    def __init__(self, floor: Floor, building: Building | None = None, seed: int = 0) -> None:
        self.building = building = building or Building()
        self.seed = seed
        shell = shell_of(floor.area, floor.anchors)
        self.transmitter = np.array(floor.transmitter or _far_end(shell), dtype=float)
        walls = walls_of(shell, floor.walls)
        highest_m = max(floor.receiver_height_m, self.transmitter[2], *floor.anchors[:, 2])
        rng = generator(seed, Stream.ROOM)
        self.room = Room(
            walls=walls,
            reflectivity=building.reflectivity ** rng.uniform(0.8, 1.25, len(walls)),
            loss_db=building.wall_loss_db * rng.uniform(0.7, 1.3, len(walls)),
            slab_reflectivity=building.slab_reflectivity,
            ceiling_m=max(building.ceiling_m, highest_m + 0.1),
            wavelength_m=floor.wavelength_m,
        )
        self._diffuse = Waves.arriving(rng, floor.wavelength_m)
        self._furnish(shell, floor)
        self._hang(floor)

    def with_anchors(self, anchors: Floats) -> "World":
        """The same building with its (K, 3) anchors somewhere else."""
        world = copy.copy(self)
        world._hang(replace(self.floor, anchors=anchors))
        return world

    def channels(self, xy: Floats) -> tuple[Complexes, Complexes]:
        """At (N, 2) places: the direct carrier (N,), and each anchor's reflection (N, K)."""
        points = self.floor.at_receiver_height(xy)
        field = self.room.field(self._paths, self._heights_m, self._patterns, points)
        field += self.room.direct(self._scatterers, points) @ self._scattered
        carrier = field[:, -1] + self._diffuse_level(points) * self._diffuse.at(xy)[:, 0]
        shadow_db = self.building.shadowing_db * np.sqrt(2) * self._shadows.at(xy).real
        return self._sent * carrier, field[:, :-1] * self.illumination * 10 ** (shadow_db / 20)

    def carrier_level(self, points: Floats) -> Floats:
        """The direct carrier's amplitude round (N, 3) points, without its fading."""
        direct = np.abs(self.room.direct(self.transmitter[None], points)[:, 0])
        return np.asarray(self._sent * np.hypot(direct, self._diffuse_level(points)))

    def _furnish(self, shell: Polygon, floor: Floor) -> None:
        """Scatterers stand where receivers cannot go, or hang overhead."""
        rng = generator(self.seed, Stream.SCATTERERS)
        wanted = self.building.scatterers_per_m2 * shell.area
        count = min(round(wanted), MAX_SCATTERERS)
        xy = points_in(shell.buffer(0.5), count, rng)
        overhead = shapely.contains_xy(floor.area, xy[:, 0], xy[:, 1])
        z = np.where(overhead, self.room.ceiling_m - 0.3, rng.uniform(0.4, 2.0, count))
        self._scatterers = np.column_stack([xy, z])
        section_m2 = SCATTERER_M2 * wanted / max(count, 1)
        draws = (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2)
        self._scattering = draws * np.sqrt(4 * np.pi * section_m2) / floor.wavelength_m

    def _hang(self, floor: Floor) -> None:
        """Everything that depends on where the anchors are. The transmitter is the last source."""
        self.floor = floor
        self._sent = float(10 ** (floor.power_dbm / 20))
        rngs = [generator(self.seed, Stream.ANCHORS, k) for k in range(len(floor.anchors))]
        places, facing = mount(floor.anchors[:, :2], self.room.walls, floor.area)
        patterns = patterns_of(facing, self.building, rngs)
        self._patterns = np.vstack([patterns, np.ones(patterns.shape[1])])
        self._paths = bouncing_paths(np.vstack([places, self.transmitter[:2]]), self.room.walls)
        self._heights_m = np.append(floor.anchors[:, 2], self.transmitter[2])
        lit = self.room.field(self._paths, self._heights_m, self._patterns, self._scatterers)
        self._scattered = lit * self._scattering[:, None]
        self._shadows = Waves.smooth(rngs, SHADOW_M)
        gain_db = np.array([rng.normal(TAG_GAIN_DB, self.building.illumination_db) for rng in rngs])
        phase = np.array([rng.uniform(0, 2 * np.pi) for rng in rngs])
        level = self.carrier_level(np.column_stack([places, floor.anchors[:, 2]]))
        # (K,) what each anchor sends on, as if it were a transmitter
        self.illumination: Complexes = level * 10 ** (gain_db / 20) * np.exp(1j * phase)

    def _diffuse_level(self, points: Floats) -> Floats:
        """It needs something to bounce off, and does not peak beside the transmitter."""
        range_m = np.maximum(np.linalg.norm(points - self.transmitter, axis=1), 2.0)
        share = 10 ** (DIFFUSE_DB / 20) if self.building.reflectivity else 0.0
        return np.asarray(share * self.room.wavelength_m / (4 * np.pi * range_m))


def _far_end(shell: Polygon) -> tuple[float, float, float]:
    left, bottom, right, top = shell.bounds
    if right - left > top - bottom:
        return right + TRANSMITTER_AWAY_M, top + 0.5, 2.0
    return right + 0.5, top + TRANSMITTER_AWAY_M, 2.0
