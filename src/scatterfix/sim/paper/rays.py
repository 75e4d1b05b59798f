"""Rays on a 2-D plan: the line of sight, single wall bounces, and one diffracting corner.

A ray is its length d and a gain. Its coefficient is gain · λ/(4πd) · exp(−j2πd/λ), and a ray that
is blocked has a gain of zero.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.special import fresnel
from shapely import Polygon

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.sim.propagation.images import mirror, side_m

ON_WALL_M = 1e-6


@dataclass(frozen=True)
class Enclosure:
    """The inside of the walls, and the corner that waves bend round, if there is one."""

    inside: Polygon
    corner: tuple[float, float] | None = None
    reflection: float = -0.4  # of amplitude: concrete, met head on

    def rays(self, source: Floats, points: Floats, wavelength_m: float) -> tuple[Floats, Complexes]:
        """The lengths and gains, each (N, P), from one source to (N, 2) points."""
        direct_m = np.linalg.norm(points - source, axis=1)
        seen = self._clear(source, points)
        rays: list[tuple[Floats, Floats | Complexes]] = [(direct_m, seen.astype(float))]
        ring = shapely.get_coordinates(self.inside.exterior)
        for wall in np.stack([ring[:-1], ring[1:]], axis=1):
            # A source is its own image in the wall that it hangs on.
            if self.reflection and abs(side_m(source, wall)) > ON_WALL_M:
                rays.append(self._bounce(source, points, wall))
        if self.corner is not None:
            corner = np.array(self.corner)
            bent_m = np.linalg.norm(corner - source) + np.linalg.norm(points - corner, axis=1)
            edge = knife_edge(2 * np.sqrt(np.maximum(bent_m - direct_m, 0) / wavelength_m))
            # In sight of the source, the edge takes away what it gives in the shadow.
            rays.append((bent_m, np.where(seen, -edge, edge)))
        lengths_m, gains = zip(*rays, strict=True)
        return np.column_stack(lengths_m), np.column_stack(gains).astype(complex)

    def _bounce(self, source: Floats, points: Floats, wall: Floats) -> tuple[Floats, Floats]:
        image = mirror(source, wall)
        source_m, points_m = side_m(source, wall), side_m(points, wall)
        share = np.abs(source_m) / (np.abs(source_m) + np.abs(points_m))
        spot = image + share[:, None] * (points - image)
        between_ends = ((spot - wall[0]) * (spot - wall[1])).sum(axis=1) <= 0
        exists = between_ends & (points_m * np.sign(source_m) > ON_WALL_M)
        exists[exists] = self._clear(source, spot[exists]) & self._clear(
            spot[exists], points[exists]
        )
        return np.linalg.norm(points - image, axis=1), np.where(exists, self.reflection, 0.0)

    def _clear(self, starts: Floats, ends: Floats) -> Bools:
        inside = self.inside.buffer(ON_WALL_M, join_style="mitre")
        shapely.prepare(inside)
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))
        return np.asarray(shapely.covers(inside, lines))


def knife_edge(nu: Floats) -> Complexes:
    """The field behind an edge against free space, less the phase of the detour round it.

    `nu` ≥ 0 is the Fresnel parameter, 2·√(detour / λ).
    """
    sine, cosine = fresnel(nu)
    beyond = (1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine))
    return np.asarray(beyond * np.exp(0.5j * np.pi * nu**2))
