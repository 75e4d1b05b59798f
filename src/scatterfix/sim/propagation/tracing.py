"""Sums the paths from sources to points, coherently and in three dimensions.

A path of length d adds  g · λ / (4π d) · exp(−2πj d / λ),  where g holds the antenna patterns, a
Fresnel coefficient for each bounce and the loss of each wall passed. Antennas are vertical, and
every path on the plan also arrives by way of the floor and of the ceiling. A wall's effect fades
across the first Fresnel zone at its ends. That stands in for diffraction, and keeps the field
continuous.

A person is an upright cylinder. A path that passes within a distance d of it loses
loss_db · exp(−d² / BODY_M²), and is delayed in proportion, as it has to bend round the body.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Complexes, Floats, Ints
from scatterfix.jit import kernel, subroutine
from scatterfix.sim.propagation.images import Paths, straight_paths

FAINTEST = 0.01  # a bounce with less than this share of free space's amplitude is left out
NEAR_FIELD = 0.5  # in wavelengths: the amplitude stops growing this near a source
BODY_M = 0.27  # half the width of a body's shadow, with its diffracting edge
BODY_HEIGHT_M = 1.75
BODY_DELAY_RAD_DB = 0.15
SLAB_M = 0.5  # a floor or a ceiling stops reflecting as an antenna goes this far beyond it


@dataclass(frozen=True)
class Bodies:
    """B people at N times."""

    feet: Floats  # (N, B, 3)
    loss_db: Floats  # (B,) of a ray straight through
    section_m2: Floats  # (B,) radar cross-section


@dataclass(frozen=True)
class Room:
    """The surfaces that paths meet."""

    walls: Floats  # (W, 2, 2)
    reflectivity: Floats  # (W,) in amplitude, head on
    loss_db: Floats  # (W,)
    slab_reflectivity: float
    ceiling_m: float
    wavelength_m: float
    overhead_gain: float = 0.1  # a real vertical antenna's null is filled in

    def direct(self, sources: Floats, points: Floats, patterns: Floats | None = None) -> Complexes:
        """The (N, K) channels to (N, 3) points from (K, 3) sources by the straight path alone."""
        paths = straight_paths(sources[:, :2])
        patterns = np.ones((len(sources), 1)) if patterns is None else patterns
        return replace(self, slab_reflectivity=0.0).field(paths, sources[:, 2], patterns, points)

    def field(
        self,
        paths: Paths,
        heights_m: Floats,
        patterns: Floats,
        points: Floats,
        bodies: Bodies | None = None,
    ) -> Complexes:
        """The (N, K) channels to (N, 3) points from K sources.

        `patterns` is (K, A): each source's amplitude gain at A even azimuths from +x.
        """
        along = self.walls[:, 1] - self.walls[:, 0]
        length = np.linalg.norm(along, axis=1)
        walls = np.column_stack(
            [self.walls[:, 0], along / length[:, None], length, self.reflectivity, self.loss_db]
        )
        blockers = np.empty((len(points), 0 if bodies is None else len(bodies.loss_db), 4))
        if bodies is not None:
            blockers[..., :3], blockers[..., 3] = bodies.feet, bodies.loss_db
        return _field(
            np.array(points, dtype=np.float64, order="C"),
            np.array(heights_m, dtype=np.float64),
            np.array(patterns, dtype=np.float64, order="C"),
            paths.source,
            paths.wall,
            np.ascontiguousarray(paths.image, dtype=np.float64),
            np.ascontiguousarray(walls),
            blockers,
            float(self.overhead_gain),
            float(self.slab_reflectivity),
            float(self.ceiling_m),
            float(self.wavelength_m),
        )


@subroutine
def _meet(
    walls: Floats, w: int, ax: float, ay: float, bx: float, by: float, wavelength: float
) -> tuple[float, float, float]:
    """Where a→b meets a wall: the share of the beam that hits, of the way gone, and the cosine."""
    ux, uy = walls[w, 2], walls[w, 3]
    before = (ay - walls[w, 1]) * ux - (ax - walls[w, 0]) * uy
    after = (by - walls[w, 1]) * ux - (bx - walls[w, 0]) * uy
    if before * after >= -1e-12:
        return 0.0, 0.0, 0.0
    part = before / (before - after)
    at = (ax + part * (bx - ax) - walls[w, 0]) * ux + (ay + part * (by - ay) - walls[w, 1]) * uy
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    zone = math.sqrt(wavelength * length * part * (1 - part)) + 1e-9
    start = min(max(0.5 + at / zone, 0.0), 1.0)
    end = min(max(0.5 + (at - walls[w, 4]) / zone, 0.0), 1.0)
    share = start * start * (3 - 2 * start) - end * end * (3 - 2 * end)
    return share, part, abs(before - after) / length


@subroutine
def _fresnel(reflectivity: float, cosine: float, in_plane: bool) -> float:
    """A dielectric's reflection coefficient, for a field in the plane of incidence or across it."""
    if reflectivity == 0:
        return 0.0
    permittivity = ((1 + reflectivity) / (1 - reflectivity)) ** 2
    root = math.sqrt(permittivity - 1 + cosine * cosine)
    incident = permittivity * cosine if in_plane else cosine
    return (incident - root) / (incident + root)


@subroutine
def _shade_db(
    blockers: Floats, n: int, ax: float, ay: float, az: float, bx: float, by: float, bz: float
) -> float:
    """What the bodies at time n take from the ray a→b. A row is the feet's x, y, z and a loss."""
    dx, dy, loss_db = bx - ax, by - ay, 0.0
    for b in range(blockers.shape[1]):
        x, y = blockers[n, b, 0] - ax, blockers[n, b, 1] - ay
        part = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
        above = az + part * (bz - az) - blockers[n, b, 2]
        clear = max(above - BODY_HEIGHT_M, -above, 0.0)
        miss = ((x - part * dx) ** 2 + (y - part * dy) ** 2 + clear * clear) / BODY_M**2
        if miss < 9:
            loss_db += blockers[n, b, 3] * math.exp(-miss)
    return loss_db


@kernel
def _field(
    points: Floats,
    heights: Floats,
    patterns: Floats,
    source: Ints,
    wall: Ints,
    image: Floats,
    walls: Floats,
    blockers: Floats,
    overhead_gain: float,
    slab: float,
    ceiling: float,
    wavelength: float,
) -> Complexes:
    field = np.zeros((len(points), len(heights)), np.complex128)
    xs, ys = np.empty(4), np.empty(4)  # a path's corners, from the point back to the source
    for n in range(len(points)):
        xs[0], ys[0], z = points[n, 0], points[n, 1], points[n, 2]
        for p in range(len(source)):
            gain, legs = 1.0, 1
            for bounce in range(1, -1, -1):
                w = wall[p, bounce]
                if w >= 0 and gain != 0:
                    ax, ay = image[p, bounce + 1, 0], image[p, bounce + 1, 1]
                    bx, by = xs[legs - 1], ys[legs - 1]
                    share, part, cosine = _meet(walls, w, ax, ay, bx, by, wavelength)
                    gain *= share * _fresnel(walls[w, 5], cosine, False) if share > 0 else 0.0
                    xs[legs], ys[legs] = ax + part * (bx - ax), ay + part * (by - ay)
                    legs += 1
            if abs(gain) < FAINTEST:
                continue
            xs[legs], ys[legs] = image[p, 0, 0], image[p, 0, 1]
            loss_db = 0.0
            for i in range(legs):
                for w in range(len(walls)):
                    share = _meet(walls, w, xs[i], ys[i], xs[i + 1], ys[i + 1], wavelength)[0]
                    loss_db += share * walls[w, 6]
            if loss_db > 0:
                gain *= math.exp(-loss_db * math.log(10) / 20)
            if legs > 1 and abs(gain) < FAINTEST:
                continue

            k, count = source[p], patterns.shape[1]
            if count > 1:
                turns = math.atan2(ys[legs - 1] - ys[legs], xs[legs - 1] - xs[legs]) / math.tau
                at = (turns + 1) * count
                low, high = patterns[k, int(at) % count], patterns[k, (int(at) + 1) % count]
                gain *= low + (at - int(at)) * (high - low)
            flat2 = (image[p, 2, 0] - xs[0]) ** 2 + (image[p, 2, 1] - ys[0]) ** 2
            shade_db, az = 0.0, z
            for i in range(legs if blockers.shape[1] else 0):
                leg2 = (xs[i + 1] - xs[i]) ** 2 + (ys[i + 1] - ys[i]) ** 2
                bz = az + (heights[k] - z) * math.sqrt(leg2 / (flat2 + 1e-12))
                shade_db += _shade_db(blockers, n, xs[i], ys[i], az, xs[i + 1], ys[i + 1], bz)
                az = bz
            if shade_db > 0:
                gain *= math.exp(-shade_db * math.log(10) / 20)
            for way, rise in enumerate(
                (z - heights[k], z + heights[k], 2 * ceiling - z - heights[k])
            ):
                length = math.sqrt(flat2 + rise * rise) + 1e-12
                sine = abs(rise) / length
                amplitude = gain * max(1 - sine * sine, overhead_gain)
                if way > 0:
                    if slab == 0:
                        break
                    beyond = -min(z, heights[k]) if way == 1 else max(z, heights[k]) - ceiling
                    amplitude *= _fresnel(slab, sine, True) * min(max(1 - beyond / SLAB_M, 0), 1)
                amplitude /= 4 * math.pi * max(length / wavelength, NEAR_FIELD)
                phase = -math.tau * length / wavelength - BODY_DELAY_RAD_DB * shade_db
                field[n, k] += complex(amplitude * math.cos(phase), amplitude * math.sin(phase))
    return field
