"""What anchors tell about a receiver's place, and the error that is left.

It has the form of a Cramér–Rao bound. At a place, anchor k is r_k away in the direction u_k, with
v_k across it, and counts with a weight w_k. The information is the 2 × 2 matrix

    J = Σ w_k (g_k − ḡ)(g_k − ḡ)ᵀ + Σ w_k b_k b_kᵀ + J_area,    g = POWER·u / r,  b = BEARING·v / r,

and the error is proportional to √trace(J⁻¹). g is how the anchor's power changes with place. Its
weighted mean ḡ is taken off because the receiver's gain is unknown, which is why errors grow
beyond the last anchor. b is how its bearing changes, which the phase senses on the move. J_area
is what the floor's own shape says, as across a corridor.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import cdist
from shapely import Polygon

from scatterfix.arrays import Complexes, Floats
from scatterfix.errors import InputError
from scatterfix.pipeline.simulation import floor_of
from scatterfix.sim import Building, Impairments, World
from scatterfix.sim.propagation.mounting import mount
from scatterfix.sim.simulation import gain_and_noise
from scatterfix.sim.tags import SIDEBAND
from scatterfix.sim.world import TAG_GAIN_DB
from scatterfix.site import Site
from scatterfix.site.model import WINDOW_S

MAX_ANCHORS = 256  # as many as the extractor takes
CELLS = 2400  # about; more would only slow the answer
MIN_CELL_M = 0.1
# Fitted to the live tracker's errors in the scenes of the tuning set, with anchors placed at random
POWER = 10.0
BEARING = 2.2
AREA = 0.6  # how much the floor's shape counts
SHAPE_M = 2.0  # and how far round a place it is looked at
MEDIAN = 0.68  # the median error, against the bound
USEFUL_SNR_DB = 12.0  # an anchor this far over the noise counts half, as it fades in and out
RANGE_M = 7.0  # so does one this far off, where echoes are as strong as its direct path
WALL_DB = 25.0  # or behind walls that take this much
ASIDE_DB = 6.0  # or this far down its antenna's lobe


class Plan:
    """A site cut into L cells, and what an anchor anywhere would tell about them."""

    def __init__(self, site: Site, most_cells: int | None = None) -> None:
        """`most_cells` keeps only a sample of the cells."""
        self.floor = floor_of(site)
        self.world = World(self.floor, Building(scatterers_per_m2=0.0))
        self.cell_m, cells = _cells(self.floor.area)
        self.cells = cells[np.sort(np.random.default_rng(0).permutation(len(cells))[:most_cells])]
        self._of_area = AREA * _shape_information(self.cells, cells, self.cell_m)
        gain, noise_per_hz = gain_and_noise(self.world, Impairments())
        window_s = site.radio.window_s if site.radio else WINDOW_S
        self._snr_db = TAG_GAIN_DB + 10 * np.log10((gain * SIDEBAND) ** 2 * window_s / noise_per_hz)

    def terms(self, anchors: Floats) -> Floats:
        """(6, L, K) for (K, 3) anchors: w, w·g, and w·(g gᵀ + b bᵀ). They add over anchors."""
        room = self.world.room
        places, facing = mount(anchors[:, :2], room.walls, self.floor.area)
        sources = np.column_stack([places, anchors[:, 2]])
        points = self.floor.at_receiver_height(self.cells)
        dx, dy, dz = np.moveaxis(points[:, None] - sources, 2, 0)
        range_m = np.maximum(np.sqrt(dx**2 + dy**2 + dz**2), 0.3)

        bare = replace(room, walls=room.walls[:0], reflectivity=np.empty(0), loss_db=np.empty(0))
        direct_db, bare_db = (_db(each.direct(sources, points)) for each in (room, bare))
        lobe_db = self.world.building.front_to_back_db / 2
        aside_db = lobe_db * np.nan_to_num(1 - np.cos(np.arctan2(dy, dx) - facing), nan=0.5)
        snr_db = self._snr_db + _db(self.world.carrier_level(sources)) + direct_db
        w = 1 / (1 + 10 ** ((USEFUL_SNR_DB - snr_db + aside_db - lobe_db / 2) / 10))
        w /= 1 + ((bare_db - direct_db) / WALL_DB + aside_db / ASIDE_DB) ** 2
        w /= 1 + (range_m / RANGE_M) ** 2

        gx, gy, bx, by = (
            np.array([POWER * dx, POWER * dy, -BEARING * dy, BEARING * dx]) / range_m**2
        )
        products = gx * gx + bx * bx, gx * gy + bx * by, gy * gy + by * by
        return np.asarray(w * np.array([np.ones_like(w), gx, gy, *products]))

    def errors_m(self, sums: Floats) -> Floats:
        """The (L, C) errors under C placements, from the (6, L, C) sums of their anchors' terms."""
        w, gx, gy = np.maximum(sums[0], 1e-9), sums[1], sums[2]
        xx, xy, yy = sums[3:] + self._of_area[..., None]
        xx, xy, yy = xx - gx * gx / w, xy - gx * gy / w, yy - gy * gy / w
        return np.asarray(MEDIAN * np.sqrt((xx + yy) / (xx * yy - xy * xy)))


def nearness(points: Floats, cells: Floats, length_m: float) -> Floats:
    """(P, L) Gaussian weights of the cells round each of some of them. Each row sums to 1."""
    weights = np.exp(np.maximum(cdist(points, cells, "sqeuclidean") / (-2 * length_m**2), -50))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _shape_information(points: Floats, cells: Floats, cell_m: float) -> Floats:
    """(3, P) xx, xy and yy: by how much the floor round each point is narrower than open floor."""
    length_m = max(SHAPE_M, 2 * cell_m)
    x, y = (cells - cells.mean(axis=0)).T
    moments = nearness(points, cells, length_m) @ np.column_stack(
        [x, y, x * x, x * y, x * y, y * y]
    )
    mean, second = moments[:, :2], moments[:, 2:].reshape(-1, 2, 2)
    variance, axes = np.linalg.eigh(second - mean[:, None] * mean[..., None])
    along = np.maximum(1 / (variance + cell_m**2) - 1 / length_m**2, 0)
    along += 1 / (x.var() + y.var() + cell_m**2)  # with nothing heard, it is still on the floor
    return np.asarray(
        ((axes * along[:, None]) @ axes.transpose(0, 2, 1))[:, [0, 0, 1], [0, 1, 1]].T
    )


def _db(amplitude: Floats | Complexes) -> Floats:
    return np.asarray(20 * np.log10(np.abs(amplitude) + 1e-15))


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
