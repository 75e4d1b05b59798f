"""How easily a tracker takes one place for another, given where the anchors are.

A receiver at p has rivals q. Each anchor k tells them apart by a squared distance

    D_k = heard_k · ( (power_k(p) − power_k(q))² / σ²  +  |u_k(p) − u_k(q)|² / β² ),

where u is the unit vector from the anchor, which the sideband pair's phase senses as the receiver
moves. A rival's weight is exp(−½ Σ D_k), and the expected error is the rivals' mean distance by
weight. Unlike a Cramér–Rao bound, this sees the area's shape and far-off look-alikes.
"""

import numpy as np
import shapely
from shapely import Polygon

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.service.pipeline.simulation import floor_of
from scatterfix.service.site import Site
from scatterfix.service.site.model import WINDOW_S
from scatterfix.sim import Building, Impairments, World
from scatterfix.sim.mounting import mount
from scatterfix.sim.simulation import gain_and_noise
from scatterfix.sim.tags import SIDEBAND
from scatterfix.sim.world import TAG_GAIN_DB

MAX_ANCHORS = 256  # as many as the extractor takes
CELLS = 2400  # about; more would only slow the answer
MIN_CELL_M = 0.1
EXPONENT = 2.2  # of the path loss, as fitted in simulated rooms
# Fitted to the live tracker's errors on the scenes of the tuning set
POWER_DB = 4.0  # σ
BEARING_RAD = 0.5  # β
WALL_DB = 10.0  # an anchor behind walls that take this much counts half
USEFUL_SNR_DB = 15.0  # and so does one this far over the noise, as it fades in and out
RANGE_M = 8.0  # and one this far off, where echoes are as strong as its direct path


class Plan:
    """A site cut into L cells, and what an anchor anywhere would tell about them."""

    def __init__(self, site: Site) -> None:
        self.floor = floor_of(site)
        self.world = World(self.floor, Building(scatterers_per_m2=0.0))
        self.cell_m, self.cells = _cells(self.floor.area)
        gain, noise_per_hz = gain_and_noise(self.world, Impairments())
        window_s = site.radio.window_s if site.radio else WINDOW_S
        self._snr_db = TAG_GAIN_DB + 10 * np.log10((gain * SIDEBAND) ** 2 * window_s / noise_per_hz)

    def features(self, anchors: Floats) -> tuple[Floats, Floats]:
        """For (K, 3) anchors: their weights (L, K), and the (3, L, K) values that D compares."""
        places, _ = mount(anchors[:, :2], self.world.room.walls, self.floor.area)
        sources = np.column_stack([places, anchors[:, 2]])
        points = self.floor.at_receiver_height(self.cells)
        away = points[:, None] - sources
        range_m = np.maximum(np.linalg.norm(away, axis=2), 0.3)
        direct = np.abs(self.world.room.direct(sources, points)) + 1e-15
        free_space = self.floor.wavelength_m / (4 * np.pi * range_m)
        loss_db = 20 * np.log10(np.maximum(free_space / direct, 1))
        snr_db = self._snr_db + 20 * np.log10(direct * self.world.carrier_level(sources) + 1e-30)
        weight = 1 / (1 + 10 ** ((USEFUL_SNR_DB - snr_db) / 10))
        weight /= (1 + (loss_db / WALL_DB) ** 2) * (1 + (range_m / RANGE_M) ** 2)
        power = 10 * EXPONENT * np.log10(range_m) / POWER_DB
        bearing = np.moveaxis(away[..., :2], 2, 0) / range_m / BEARING_RAD
        return weight.astype(np.float32), np.array([power, *bearing], dtype=np.float32)


class Rivals:
    """For P of a plan's cells, M rivals each: all the near cells, and ever fewer further off."""

    def __init__(self, plan: Plan, cells: int, rivals: int) -> None:
        rng = np.random.default_rng(0)
        self.own = np.sort(rng.permutation(len(plan.cells))[:cells])
        x, y = (plan.cells - plan.cells.mean(axis=0)).astype(np.float32).T
        apart_m = np.hypot(x[self.own, None] - x, y[self.own, None] - y)
        # By rank of distance, each rival stands for a ring of cells, a fixed factor wider.
        edges = np.unique(np.geomspace(1, len(x) + 1, rivals + 1).round().astype(int)) - 1
        ranks = rng.integers(edges[:-1], edges[1:], (len(self.own), len(edges) - 1))
        self._cell = np.take_along_axis(apart_m.argsort(axis=1), ranks, axis=1)
        self._count = np.diff(edges).astype(np.float32)
        # Within its own cell a receiver is 0.38 cells from the centre on average.
        self._error_m = np.maximum(np.take_along_axis(apart_m, self._cell, 1), 0.38 * plan.cell_m)

    def likeness(self, weight: Floats, values: Floats) -> Floats:
        """exp(−D_k / 2) as (P, M, K), from a plan's features."""
        apart = sum((value[self._cell] - value[self.own, None]) ** 2 for value in values)
        return np.asarray(np.exp(-0.5 * weight[self.own, None] * apart))

    def errors_m(self, likeness: Floats, extra: Floats) -> Floats:
        """(P, K) expected errors, with a (P, M) likeness joined by each of (P, M, K) in turn."""
        weight = likeness * self._count
        sums = np.stack([weight * self._error_m, weight], axis=1) @ extra
        return np.asarray(sums[:, 0] / sums[:, 1])


def require_plannable(count: int) -> None:
    if not 1 <= count <= MAX_ANCHORS:
        raise InputError(f"the planner takes from 1 to {MAX_ANCHORS} anchors, not {count}.")


def _cells(area: Polygon) -> tuple[float, Floats]:
    low, high = np.reshape(area.bounds, (2, 2))
    # The second term bounds the work on a thin area that lies across a large box.
    cell_m = max(np.sqrt(area.area / CELLS), np.sqrt(np.prod(high - low) / 1e6), MIN_CELL_M)
    cell_m = float(np.ceil(cell_m * 20 - 1e-9) / 20)
    counts = np.maximum(np.round((high - low) / cell_m), 1).astype(int)
    cells = (low + high) / 2 + (np.indices(counts).reshape(2, -1).T - (counts - 1) / 2) * cell_m
    cells = cells[shapely.contains_xy(area, cells[:, 0], cells[:, 1])]
    if not len(cells):
        raise InputError(f"the area has no room for a cell of {cell_m:g} m. Widen the outline.")
    return cell_m, cells
