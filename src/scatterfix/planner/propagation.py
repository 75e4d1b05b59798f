"""The median levels to expect in a lived-in building, of the carrier and of each tag's tone.

A path's power gain is that of free space, times (direct share + echoes' share). The direct ray
meets the antennas' patterns and loses 5 dB in each wall. Echoes come from all sides, and gain on
the direct ray with range. Each slab between two floors takes 12 dB. A tag's tone is

    transmitter's power × path to the tag × the tag's gain × path to the receiver.
"""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.floors import FloorGrid
from scatterfix.sim import IMPAIRMENTS, Building, Floor, Impairments
from scatterfix.sim.floor import LIGHT_M_S
from scatterfix.sim.propagation.tracing import NEAR_FIELD, Room
from scatterfix.sim.simulation import THERMAL_DBM_HZ
from scatterfix.site import Site
from scatterfix.site.model import WINDOW_S, Transmitter

SIDEBAND_GAIN_DB = -10.0  # from the carrier at a tag to one sideband; the paper has −12
# What fades on both paths and the bearer's body take from a tone's median. It is matched to
# simulated lived-in rooms with `python -m benchmarks.link_budget --fit`.
FADING_DB = 4.3
ECHOES_AT_2_M = 0.25  # their power against free space
CARRIER_ECHOES = 0.16  # the same for the carrier at a tag, at any range
AWAY_M = 20.0  # a transmitter that is not given stands this far past the plan, as the paper's did
RATE_HZ = 1e6  # over which a converter's rounding noise is spread
TYPICAL_SHIFT_HZ = 6500.0
GAIN_PERCENTILE = 95  # a user sets the gain for the carrier in the brightest twentieth of a floor
RECEIVERS = {
    "rtl-sdr": IMPAIRMENTS["rough"],
    "pluto": IMPAIRMENTS["good"],
    "usrp": IMPAIRMENTS["good"],
}
DEFAULT_RECEIVER = "rtl-sdr"
_BUILDING = Building()


@dataclass(frozen=True)
class TagPaths:
    """From K tags to L places on one floor. Each array is (L, K)."""

    dx: Floats
    dy: Floats
    range_m: Floats
    walls_db: Floats  # what walls take from the direct ray
    aside_db: Floats  # how far down the tag's lobe that ray leaves
    direct: Floats  # its power gain
    echoes: Floats  # their power gain


class Propagation:
    """Powers are in milliwatts."""

    def __init__(self, site: Site, receiver: str = DEFAULT_RECEIVER) -> None:
        if receiver not in RECEIVERS:
            raise InputError(f"there is no receiver {receiver!r}. Choose {', '.join(RECEIVERS)}.")
        self.receiver: Impairments = RECEIVERS[receiver]
        self.floors = [FloorGrid(site, number) for number in range(len(site.all_floors))]
        self.transmitters = site.all_transmitters or [_out_of_sight(self.floors[0])]
        self.wavelength_m = LIGHT_M_S / (site.radio.carrier_hz if site.radio else Floor.carrier_hz)
        self._site = site
        self._window_s = site.radio.window_s if site.radio else WINDOW_S
        levels = (
            self.carriers_mw(each, each.at_receiver_height(each.sample(400)))
            for each in self.floors
        )
        self.full_scale_mw = self.full_scale_for(
            max(np.percentile(level.sum(axis=1), GAIN_PERCENTILE) for level in levels)
        )

    def carriers_mw(
        self, floor: FloorGrid, points: Floats, transmitters: list[Transmitter] | None = None
    ) -> Floats:
        """(N, T) at (N, 3) points on a floor, from each transmitter: the site's, or those given."""
        sources, sent_dbm = [], []
        for each in transmitters or self.transmitters:
            own = self.floors[self._site.floor_number(each.floor)]
            z = own.receiver_height_m if each.z is None else each.z
            sources.append((each.x, each.y, z + own.elevation_m - floor.elevation_m))
            sent_dbm.append(
                each.power_dbm - _BUILDING.slab_loss_db * abs(own.storey - floor.storey)
            )
        range_m = np.linalg.norm(points[:, None] - sources, axis=2)
        echoes = CARRIER_ECHOES * self.free_space(np.maximum(range_m, 2.0))
        direct = self._direct(floor.walls, np.array(sources), points)
        return np.asarray(10 ** (np.array(sent_dbm) / 10) * (direct + echoes))

    def paths(self, floor: FloorGrid, tags: Floats, xy: Floats) -> TagPaths:
        """From (K, 3) tags as they are listed, to a receiver at (L, 2) places."""
        (sources, facing), points = floor.mounted(tags), floor.at_receiver_height(xy)
        dx, dy, dz = np.moveaxis(points[:, None] - sources, 2, 0)
        range_m = np.maximum(np.sqrt(dx**2 + dy**2 + dz**2), 0.3)
        walled, bare = (
            self._direct(walls, sources, points) for walls in (floor.walls, floor.walls[:0])
        )
        lobe_db = _BUILDING.front_to_back_db / 2
        aside_db = lobe_db * np.nan_to_num(1 - np.cos(np.arctan2(dy, dx) - facing), nan=0.5)
        through = np.maximum(walled / bare, 1e-15)
        direct = walled * 10 ** ((lobe_db / 2 - aside_db) / 10)
        echoes = self.free_space(range_m) * _echo_share(range_m) * np.sqrt(through)
        return TagPaths(dx, dy, range_m, -10 * np.log10(through), aside_db, direct, echoes)

    def gain_ahead(self, range_m: Floats) -> Floats:
        """The power gain of a path straight out from a tag on a wall, with nothing in the way."""
        lobe = 10 ** (_BUILDING.front_to_back_db / 40)
        return np.asarray(self.free_space(range_m) * (lobe + _echo_share(range_m)))

    def lighting(self, floor: FloorGrid, tags: Floats, xy: Floats) -> tuple[Floats, Floats]:
        """(K,) the strongest carrier at each of (K, 3) tags, and (L, K) the same at some places."""
        at_tags = self.carriers_mw(floor, floor.mounted(tags)[0])
        at_places = self.carriers_mw(floor, floor.at_receiver_height(xy))
        return at_tags.max(axis=1), at_places[:, at_tags.argmax(axis=1)]

    def snr(
        self,
        reflected_mw: Floats,
        carrier_mw: Floats | np.floating,
        shift_hz: Floats | float = TYPICAL_SHIFT_HZ,
        full_scale_mw: Floats | None = None,
    ) -> Floats:
        """One sideband over the noise in one frame.

        `reflected_mw` is the carrier at a tag times the path's gain. `carrier_mw` is the carrier at
        the receiver, whose phase noise falls with the square of the shift. The rest of the noise is
        thermal, or the converter's, which rises with the full scale that the gain gives.
        """
        radio = self.receiver
        rounding = 2 / 3 * 4.0**-radio.bits / RATE_HZ if radio.bits else 0.0
        scale_mw = self.full_scale_mw if full_scale_mw is None else full_scale_mw
        per_hz = (
            10 ** ((THERMAL_DBM_HZ + radio.noise_figure_db) / 10)
            + scale_mw * (10 ** (radio.noise_dbfs_hz / 10) + rounding)
            + carrier_mw * radio.linewidth_hz / (2 * np.pi * np.square(shift_hz))
        )
        gain = 10 ** ((SIDEBAND_GAIN_DB - FADING_DB) / 10)
        return np.asarray(reflected_mw * gain * self._window_s / per_hz)

    def full_scale_for(self, carrier_mw: Floats | np.floating) -> Floats:
        """What fills the converter, once the gain is set for this carrier."""
        return np.asarray(carrier_mw * 10 ** (-self.receiver.carrier_dbfs / 10))

    def free_space(self, range_m: Floats) -> Floats:
        return np.asarray((4 * np.pi * np.maximum(range_m / self.wavelength_m, NEAR_FIELD)) ** -2)

    def _direct(self, walls: Floats, sources: Floats, points: Floats) -> Floats:
        loss_db = np.full(len(walls), _BUILDING.wall_loss_db)
        room = Room(walls, np.zeros(len(walls)), loss_db, 0.0, 0.0, self.wavelength_m)
        return np.asarray(np.abs(room.direct(sources, points)) ** 2)


def _echo_share(range_m: Floats) -> Floats:
    return np.asarray(ECHOES_AT_2_M * np.minimum(range_m, 8.0) / 2)


def _out_of_sight(floor: FloorGrid) -> Transmitter:
    (left, bottom), (right, top) = floor.walls.min(axis=(0, 1)), floor.walls.max(axis=(0, 1))
    is_wide = right - left > top - bottom
    x, y = (right + AWAY_M, top + 0.5) if is_wide else (right + 0.5, top + AWAY_M)
    return Transmitter(x=x, y=y, z=2.0)
