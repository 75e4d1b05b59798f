"""The image method on a plan: a bounce off a wall looks like a source mirrored in it."""

from dataclasses import dataclass

import numpy as np
import shapely

from scatterfix.arrays import Floats, Ints

# Only the walls nearest to a source reflect it, so that a large site costs no more a source.
SINGLE_BOUNCE_WALLS = 32
DOUBLE_BOUNCE_WALLS = 12
MOUNTED_M = 0.15  # a source this near a wall hangs on it, and its pattern stands for that bounce


@dataclass(frozen=True)
class Paths:
    """P candidate paths from K sources, with up to two bounces each."""

    source: Ints  # (P,)
    wall: Ints  # (P, 2) in the order they are met; -1 for no bounce
    image: Floats  # (P, 3, 2) the source, then its image after each bounce


def normals_of(walls: Floats) -> Floats:
    """Unit vectors to the left of (..., 2, 2) walls."""
    along = walls[..., 1, :] - walls[..., 0, :]
    left = np.stack([-along[..., 1], along[..., 0]], axis=-1)
    return np.asarray(left / np.linalg.norm(left, axis=-1, keepdims=True))


def side_m(points: Floats, walls: Floats) -> Floats:
    """How far (..., 2) points are to the left of the lines through (..., 2, 2) walls."""
    return np.asarray(((points - walls[..., 0, :]) * normals_of(walls)).sum(axis=-1))


def mirror(points: Floats, walls: Floats) -> Floats:
    """The images of (..., 2) points in (..., 2, 2) walls."""
    return points - 2 * side_m(points, walls)[..., None] * normals_of(walls)


def straight_paths(sources: Floats) -> Paths:
    """Only the direct path from each of (K, 2) sources."""
    count = len(sources)
    return Paths(np.arange(count), np.full((count, 2), -1), np.repeat(sources[:, None], 3, axis=1))


def bouncing_paths(sources: Floats, walls: Floats) -> Paths:
    """The direct path and the single and double bounces from each of (K, 2) sources."""
    lines = shapely.linestrings(walls)
    rows: list[tuple[int, int, int]] = []
    for k, source in enumerate(sources):
        near = np.argsort(shapely.distance(lines, shapely.Point(source)), kind="stable")
        side = side_m(source, walls)
        rows.append((k, -1, -1))
        for rank, first in enumerate(near[:SINGLE_BOUNCE_WALLS]):
            if abs(side[first]) < MOUNTED_M:
                continue
            rows.append((k, first, -1))
            if rank < DOUBLE_BOUNCE_WALLS:
                seconds = near[:DOUBLE_BOUNCE_WALLS]
                ahead = (side_m(walls[seconds], walls[first]) * side[first] > 1e-6).any(axis=1)
                rows.extend((k, first, second) for second in seconds[ahead])
    table = np.array(rows, dtype=np.int64).reshape(-1, 3)
    source_of, wall = table[:, 0].copy(), table[:, 1:].copy()
    images = [sources[source_of]]
    for bounce in wall.T:
        images.append(np.where(bounce[:, None] < 0, images[-1], mirror(images[-1], walls[bounce])))
    return Paths(source_of, wall, np.stack(images, axis=1))
