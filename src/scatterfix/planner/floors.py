"""A floor as the planner sees it: its cells, its walls, and the places on them for a tag."""

import numpy as np
import shapely
from shapely import LineString, Polygon

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.sim import Floor
from scatterfix.sim.floor import MAX_MARGIN_M, shell_of, walls_of
from scatterfix.sim.propagation.images import normals_of
from scatterfix.sim.propagation.mounting import mount
from scatterfix.site import Site

CELLS = 2400  # about; more would only slow the answer
MIN_CELL_M = 0.1
MIN_SPACING_M = 0.4  # a wavelength: tags any closer detune each other
FACE_M = 0.05  # off a wall's line, to show which of its sides an anchor is on
OPEN_FLOOR_M = 6.0  # this far from every wall, a tag may hang from the ceiling or stand on a post


class FloorGrid:
    """Heights are above this floor. One that the site does not give is the receiver's."""

    def __init__(self, site: Site, number: int) -> None:
        floor = site.all_floors[number]
        own = site.on_floor(floor.name)
        self.name, self.elevation_m = floor.name, floor.elevation_m
        self.storey = sorted({each.elevation_m for each in site.all_floors}).index(self.elevation_m)
        self.area = floor.polygon()
        height_m = floor.receiver_height_m
        self.receiver_height_m = Floor.receiver_height_m if height_m is None else height_m
        anchors = [(a.x, a.y, self.receiver_height_m if a.z is None else a.z) for a in own.anchors]
        self.anchors = np.reshape(anchors, (-1, 3))
        drawn = tuple(LineString(wall.points) for wall in own.walls)
        self.walls = walls_of(shell_of(self.area, self.anchors), drawn)  # (W, 2, 2)
        self.cell_m, self.cells = _cells(self.area)

    def sample(self, count: int) -> Floats:
        """(count, 2) of the cells, or all of them if there are fewer."""
        return self.cells[np.sort(np.random.default_rng(0).permutation(len(self.cells))[:count])]

    def at_receiver_height(self, xy: Floats) -> Floats:
        return np.column_stack([xy, np.full(len(xy), self.receiver_height_m)])

    def mounted(self, tags: Floats) -> tuple[Floats, Floats]:
        """Where (K, 3) listed tags radiate from, and the azimuths they face: NaN off any wall."""
        places, facing = mount(tags[:, :2], self.walls, self.area)
        return np.column_stack([places, tags[:, 2]]), facing

    def spots(self, about: int) -> Floats:
        """(C, 2) places for a tag: `about` along the walls, and more over open floor."""
        spacing_m = max(np.sqrt(self.area.area / about), OPEN_FLOOR_M / 2)
        overhead = _lattice(self.area, spacing_m)
        walls = shapely.multilinestrings(self.walls)
        overhead = overhead[shapely.distance(walls, shapely.points(overhead)) > OPEN_FLOOR_M]
        return np.asarray(np.vstack([self._wall_spots(about), overhead]).round(2) + 0.0)

    def _wall_spots(self, about: int) -> Floats:
        """Evenly spaced places on each face of a wall that looks onto the area."""
        walls = self.walls
        lengths_m = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
        spacing_m = max(MIN_SPACING_M, lengths_m.sum() / about)
        ends_m = lengths_m.cumsum()
        along_m = np.arange(spacing_m / 2, ends_m[-1], spacing_m)
        wall = np.searchsorted(ends_m, along_m)
        back = ((ends_m[wall] - along_m) / lengths_m[wall])[:, None]
        on_wall = walls[wall, 1] + back * (walls[wall, 0] - walls[wall, 1])
        normals = np.array([1, -1])[:, None, None] * normals_of(walls[wall])
        gap_m = shapely.distance(self.area, shapely.points(on_wall + 0.5 * normals))  # by side
        faces = (gap_m < MAX_MARGIN_M) & (gap_m < gap_m.min(axis=0) + 0.25)
        return np.asarray((on_wall + FACE_M * normals * faces.all(axis=0)[:, None])[faces])


def _cells(area: Polygon) -> tuple[float, Floats]:
    # The second term bounds the work on a thin area that lies across a large box.
    cell_m = max(np.sqrt(area.area / CELLS), np.sqrt(area.envelope.area / 1e6), MIN_CELL_M)
    cell_m = float(np.ceil(cell_m * 20 - 1e-9) / 20)
    if not len(cells := _lattice(area, cell_m)):
        raise InputError(f"the area has no room for a cell of {cell_m:g} m. Widen the outline.")
    return cell_m, cells


def _lattice(area: Polygon, spacing_m: float) -> Floats:
    low, high = np.reshape(area.bounds, (2, 2))
    counts = np.maximum(np.round((high - low) / spacing_m), 1).astype(int)
    xy = (low + high) / 2 + (np.indices(counts).reshape(2, -1).T - (counts - 1) / 2) * spacing_m
    return np.asarray(xy[shapely.contains_xy(area, xy[:, 0], xy[:, 1])])
