"""Chooses places along the walls for a number of anchors."""

import itertools

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.information import Plan, require_plannable
from scatterfix.planner.shifts import assign_shifts
from scatterfix.sim.floor import MAX_MARGIN_M
from scatterfix.sim.propagation.images import normals_of
from scatterfix.site import Site
from scatterfix.site.model import Anchor

SPOTS = 300  # about as many places on the walls are tried
MIN_SPACING_M = 0.4  # a wavelength: tags any closer detune each other
FACE_M = 0.05  # off a wall's line, to show which of its sides an anchor is on
ABOVE_RECEIVER_M = 0.5  # over people's shoulders, but far from an antenna's null overhead
ROUNDING_M = 0.02  # places are given to a centimetre
CELLS = 400  # a sample is enough to compare placements by
PASSES = 8
MAX_MOVES = 160  # bounds the time; among very many anchors, a move gains little


def place_anchors(site: Site, count: int, *, keep: bool = False) -> Site:
    """The site with `count` anchors, placed for the least mean error.

    With `keep`, its own anchors stay and count towards the total. Without, they give their ids,
    heights and shifts to the new places.
    """
    require_plannable(count)
    fixed = len(site.anchors) if keep else 0
    if count < fixed:
        raise InputError(f"site {site.name!r} has {fixed} anchors already. Ask for more in all.")
    plan = Plan(site, CELLS)
    heights_m = [anchor.z for anchor in site.anchors if anchor.z is not None]
    above_m = plan.floor.receiver_height_m + ABOVE_RECEIVER_M
    z = round(float(np.median(heights_m or above_m)), 2)
    spots = wall_spots(plan, max(SPOTS, 2 * count))
    for anchor in plan.floor.anchors[:fixed]:
        spots = spots[np.linalg.norm(spots - anchor[:2], axis=1) >= MIN_SPACING_M]
    candidates = np.column_stack([spots, np.full(len(spots), z)])
    chosen = _best(plan, plan.floor.anchors[:fixed], candidates, count - fixed)
    places = _nearest_first(spots[chosen], plan.floor.anchors[fixed:count, :2])

    taken = {anchor.id.casefold() for anchor in site.anchors[:count]}
    names = (f"A{n}" for n in itertools.count(1) if f"a{n}" not in taken)
    spares = itertools.chain(site.anchors[fixed:], (Anchor(id=n, x=0, y=0, z=z) for n in names))
    placed = [
        anchor.model_copy(update={"x": x, "y": y})
        for (x, y), anchor in zip(places.tolist(), spares, strict=False)
    ]
    return assign_shifts(site.model_copy(update={"anchors": site.anchors[:fixed] + placed}))


def wall_spots(plan: Plan, about: int = SPOTS) -> Floats:
    """(C, 2) evenly spaced places on each face of a wall that looks onto the area."""
    walls, area = plan.world.room.walls, plan.floor.area
    lengths_m = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
    spacing_m = max(MIN_SPACING_M, lengths_m.sum() / about)
    ends_m = lengths_m.cumsum()
    along_m = np.arange(spacing_m / 2, ends_m[-1], spacing_m)
    wall = np.searchsorted(ends_m, along_m)
    back = ((ends_m[wall] - along_m) / lengths_m[wall])[:, None]
    on_wall = walls[wall, 1] + back * (walls[wall, 0] - walls[wall, 1])
    normals = np.array([1, -1])[:, None, None] * normals_of(walls[wall])
    gap_m = shapely.distance(area, shapely.points(on_wall + 0.5 * normals))  # (2, C) by side
    faces = (gap_m < MAX_MARGIN_M) & (gap_m < gap_m.min(axis=0) + 0.25)
    spots = on_wall + FACE_M * normals * faces.all(axis=0)[:, None]
    return np.asarray(spots[faces].round(2) + 0.0)


def _best(plan: Plan, fixed: Floats, candidates: Floats, count: int) -> list[int]:
    """Adds the best candidate `count` times, then moves each in turn to its best place."""
    given, terms = plan.terms(fixed).sum(axis=2), plan.terms(candidates)
    crowds = cdist(candidates, candidates) < MIN_SPACING_M - ROUNDING_M
    chosen: list[int] = []
    settled = 0
    for turn in range(count + min(PASSES * count, MAX_MOVES)):
        before = chosen.pop(0) if turn >= count else None
        sums = given + terms[..., chosen].sum(axis=2)
        errors_m = plan.errors_m(sums[..., None] + terms).mean(axis=0)
        errors_m[crowds[chosen].any(axis=0)] = np.inf
        if np.isinf(errors_m.min(initial=np.inf)):
            raise InputError(
                f"the walls have room for about {len(fixed) + len(chosen)} anchors, "
                f"not {len(fixed) + count}. Ask for fewer."
            )
        chosen.append(int(errors_m.argmin()))
        settled = settled + 1 if chosen[-1] == before else 0
        if settled == count:
            break
    return sorted(chosen)


def _nearest_first(places: Floats, old: Floats) -> Floats:
    """The (N, 2) places in an order that moves the (M <= N, 2) old anchors least."""
    taken = linear_sum_assignment(cdist(old, places))[1]
    return np.vstack([places[taken], np.delete(places, taken, axis=0)])
