"""One floor of a building, and the field that its tags and the transmitter make on it.

The transmitter is always the last source, also when it stands on another floor.
"""

import copy
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from scatterfix.arrays import Complexes, Floats
from scatterfix.sim.floor import Building, Floor, shell_of, walls_of
from scatterfix.sim.propagation.images import bouncing_paths
from scatterfix.sim.propagation.mounting import misplaced, mount, patterns_of
from scatterfix.sim.propagation.tracing import Bodies, Room
from scatterfix.sim.randomness import Stream, Waves, generator, phasors, points_in

TAG_GAIN_DB = 4.0  # a tag's antenna gain, in and out again, less its switch's loss
SCATTERER_M2 = 1.2  # mean radar cross-section: a cabinet, a door frame, a light fitting
MAX_SCATTERERS = 300  # a larger floor has fewer and larger ones
SHADOW_M = 1.2  # shadowing's correlation falls to 0.6 over this distance
DIFFUSE_DB = -8.0  # carrier that comes round by untraced ways, against free space
REVERBERATION_SPREAD_DB = 3.0  # standard deviation over anchors
TRANSMITTER_AWAY_M = 20.0  # beyond the floor when not given, as in the paper's corridor
CHEST_M = 1.2  # the height that a body scatters from
BODY_NEAREST_M = 0.5  # a body scatters no more strongly for being nearer than this


class Storey:
    """Heights are above this floor. `highest_m` is the top of what must fit under its ceiling."""

    def __init__(self, floor: Floor, building: Building, seed: int, highest_m: float) -> None:
        self._building = building
        self._seed = seed
        shell = shell_of(floor.area, floor.anchors)
        walls = walls_of(shell, floor.walls)
        rng = generator(seed, Stream.ROOM)
        self.room = Room(
            walls=walls,
            reflectivity=building.reflectivity ** rng.uniform(0.8, 1.25, len(walls)),
            loss_db=building.wall_loss_db * rng.uniform(0.7, 1.3, len(walls)),
            slab_reflectivity=building.slab_reflectivity,
            ceiling_m=max(building.ceiling_m, highest_m + 0.1),
            wavelength_m=floor.wavelength_m,
            overhead_gain=building.overhead_gain,
        )
        self._diffuse_rng = rng
        self._furnish(shell, floor)
        self._hang(floor, 0)

    def changed(self, floor: Floor, transmitter_number: int) -> "Storey":
        """The same walls and furniture with other anchors, transmitter or frequency."""
        storey = copy.copy(self)
        storey.room = replace(self.room, wavelength_m=floor.wavelength_m)
        storey._hang(floor, transmitter_number)
        return storey

    def channels(self, points: Floats, bodies: Bodies | None) -> tuple[Complexes, Complexes]:
        """At (N, 3) points: the direct carrier (N,), and each anchor's reflection (N, K)."""
        xy = points[:, :2]
        field = self.room.field(self._paths, self._sources[:, 2], self._patterns, points, bodies)
        field += self.room.direct(self._scatterers, points) @ self._scattered
        field[:, -1] += self._diffuse_level(points) * self._diffuse.at(xy)[:, 0]
        if self._building.reverberation:
            field[:, :-1] += self._reverberation(points)
        illumination = self.illumination
        if bodies is not None:
            to_points, to_tags = self._scattered_by(bodies, points)
            field += to_points
            illumination = illumination + self._tag_gains * to_tags
        shadow_db = self._building.shadowing_db * np.sqrt(2) * self._shadows.at(xy).real
        return self._sent * field[:, -1], field[:, :-1] * illumination * 10 ** (shadow_db / 20)

    def carrier_level(self, points: Floats) -> Floats:
        """The direct carrier's amplitude round (N, 3) points, without its fading."""
        direct = np.abs(self.room.direct(self._sources[-1:], points)[:, 0])
        return np.asarray(self._sent * np.hypot(direct, self._diffuse_level(points)))

    def _furnish(self, shell: Polygon, floor: Floor) -> None:
        """Scatterers stand where receivers cannot go, or hang overhead."""
        rng = generator(self._seed, Stream.SCATTERERS)
        wanted = self._building.scatterers_per_m2 * shell.area
        count = min(round(wanted), MAX_SCATTERERS)
        xy = points_in(shell.buffer(0.5), count, rng)
        overhead = shapely.contains_xy(floor.area, xy[:, 0], xy[:, 1])
        z = np.where(overhead, self.room.ceiling_m - 0.3, rng.uniform(0.4, 2.0, count))
        self._scatterers = np.column_stack([xy, z])
        section_m2 = SCATTERER_M2 * wanted / max(count, 1)
        draws = (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2)
        self._scattering_m = draws * np.sqrt(4 * np.pi * section_m2)

    def _hang(self, floor: Floor, transmitter_number: int) -> None:
        """Works out everything that depends on the anchors, the transmitter and its frequency."""
        building, room, count = self._building, self.room, len(floor.anchors)
        rngs = [generator(self._seed, Stream.ANCHORS, k) for k in range(count)]
        places, facing = mount(floor.anchors[:, :2], room.walls, floor.area)
        survey = generator(self._seed, Stream.SURVEY)
        errors_m = survey.normal(0, building.survey_error_m, (count, 3))
        places = misplaced(places, facing, errors_m[:, :2])
        tags = np.column_stack([places, floor.anchors[:, 2] + errors_m[:, 2]])
        self._sources = np.vstack([tags, transmitter_of(floor)])
        self._sent = float(10 ** (floor.power_dbm / 20))
        patterns = patterns_of(facing, building, rngs)
        self._patterns = np.vstack([patterns, np.ones(patterns.shape[1])])
        self._paths = bouncing_paths(self._sources[:, :2], room.walls)
        lit = room.field(self._paths, self._sources[:, 2], self._patterns, self._scatterers)
        self._scattered = lit * self._scattering_m[:, None] / room.wavelength_m
        self._shadows = Waves.smooth(rngs, SHADOW_M)

        rng = generator(self._seed, Stream.REVERBERATION)
        self._echoes = Waves.echoes(rng, count, floor.carrier_hz)
        self._echo_gains = 10 ** (rng.normal(0, REVERBERATION_SPREAD_DB, count) / 20)

        mean_db = TAG_GAIN_DB - building.tag_loss_db
        gain_db = np.array([rng.normal(mean_db, building.illumination_db) for rng in rngs])
        phase = np.array([rng.uniform(0, 2 * np.pi) for rng in rngs])
        self._tag_gains = 10 ** (gain_db / 20) * np.exp(1j * phase)
        rng = generator(self._seed, Stream.ILLUMINATION, transmitter_number)
        rayleigh = Waves.echoes(rng, count, floor.carrier_hz).at(np.zeros((1, 2)))[0]
        steady = np.ones(count, complex)
        diffuse_rng = copy.deepcopy(self._diffuse_rng)
        if transmitter_number:  # the first one's phase at each tag is part of the tag's own gain
            steady, diffuse_rng = np.exp(2j * np.pi * rng.random(count)), rng
        self._diffuse = Waves.arriving(diffuse_rng, floor.wavelength_m)
        share = building.illumination_fading
        fading = np.sqrt(1 - share) * steady + np.sqrt(share) * rayleigh
        # (K,) what each anchor sends on, as if it were a transmitter
        self.illumination: Complexes = self.carrier_level(tags) * fading * self._tag_gains

    def _diffuse_level(self, points: Floats) -> Floats:
        """The carrier by untraced ways. It needs walls, and has no peak at its source."""
        range_m = np.maximum(np.linalg.norm(points - self._sources[-1], axis=1), 2.0)
        share = 10 ** (DIFFUSE_DB / 20) if self._building.reflectivity else 0.0
        return np.asarray(share * self.room.wavelength_m / (4 * np.pi * range_m))

    def _reverberation(self, points: Floats) -> Complexes:
        """Each tag's diffuse echoes (N, K). Their power falls with range, not with its square."""
        tags = self._sources[:-1]
        direct = np.abs(replace(self.room, overhead_gain=1.0).direct(tags, points))
        range_m = np.linalg.norm(points[:, None] - tags, axis=2)
        level = direct * self._echo_gains * np.sqrt(self._building.reverberation * range_m / 2)
        return np.asarray(level * self._echoes.at(points[:, :2]))

    def _scattered_by(self, bodies: Bodies, points: Floats) -> tuple[Complexes, Complexes]:
        """The bodies' echoes: (N, K + 1) from each source to the points, and (N, K) of the carrier
        to each tag. A path is the same both ways, so one channel from a tag to a body serves both.
        """
        wavelength_m, chests = self.room.wavelength_m, bodies.feet + np.array([0, 0, CHEST_M])
        flat = chests.reshape(-1, 3)
        reach = self.room.direct(self._sources, flat, self._patterns)
        reach[:, -1] += self._diffuse_level(flat) * self._diffuse.at(flat[:, :2])[:, 0]
        reach = reach.reshape(*chests.shape[:2], -1)
        apart_m = np.linalg.norm(chests[:, :, None] - self._sources, axis=3)
        reach *= np.minimum(apart_m / BODY_NEAREST_M, 1)
        echoes = reach * (np.sqrt(4 * np.pi * bodies.section_m2) / wavelength_m)[:, None]
        range_m = np.linalg.norm(chests - points[:, None], axis=2)
        onward = phasors(-2 * np.pi * range_m / wavelength_m) * wavelength_m
        onward /= 4 * np.pi * np.maximum(range_m, BODY_NEAREST_M)
        to_tags = self._sent * (echoes[..., -1:] * reach[..., :-1]).sum(axis=1)
        return (echoes * onward[..., None]).sum(axis=1), to_tags


def transmitter_of(floor: Floor) -> Floats:
    """The transmitter's x, y and z. One that is not given is beyond the plan's far end."""
    if floor.transmitter is not None:
        return np.array(floor.transmitter, dtype=float)
    left, bottom, right, top = shell_of(floor.area, floor.anchors).bounds
    if right - left > top - bottom:
        return np.array([right + TRANSMITTER_AWAY_M, top + 0.5, 2.0])
    return np.array([right + 0.5, top + TRANSMITTER_AWAY_M, 2.0])
