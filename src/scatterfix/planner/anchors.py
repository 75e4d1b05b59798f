"""Chooses places for a number of anchors: on walls, and overhead where walls are far."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.floors import MIN_SPACING_M, FloorGrid
from scatterfix.planner.information import Information
from scatterfix.planner.propagation import DEFAULT_RECEIVER, Propagation
from scatterfix.planner.shifts import assign_shifts
from scatterfix.site import Site
from scatterfix.site.model import MAX_ANCHORS, Anchor

MAX_ON_A_FLOOR = 256  # placed at once; the time grows as the cube of their number
FEWEST_ANCHORS = 3  # with fewer, every place has a mirror image
SPOTS = 300  # about as many places on the walls are tried
ABOVE_RECEIVER_M = 0.5  # over people's shoulders, but far from an antenna's null overhead
ROUNDING_M = 0.02  # places are given to a centimetre
CELLS = 400  # a sample is enough to compare placements by
PASSES = 8
MAX_MOVES = 160  # bounds the time; among very many anchors, a move gains little


def place_anchors(
    site: Site,
    count: int,
    *,
    keep: bool = False,
    floor: str | None = None,
    receiver: str = DEFAULT_RECEIVER,
) -> Site:
    """The site with `count` anchors, placed for the least mean error.

    They are shared among the floors by area, or are those of one `floor` if it is named. With
    `keep`, the site's own anchors stay and count towards the total. Without, they give their ids,
    heights and shifts to the new places on their floors.
    """
    model = Propagation(site, receiver)
    floors = model.floors if floor is None else [model.floors[site.floor_number(floor)]]
    most = min(MAX_ON_A_FLOOR * len(floors), MAX_ANCHORS)
    if not 1 <= count <= most:
        raise InputError(f"the planner places from 1 to {most} anchors here, not {count}.")
    kept = [len(each.anchors) if keep else 0 for each in floors]
    if count < sum(kept):
        raise InputError(
            f"site {site.name!r} has {sum(kept)} anchors already. Ask for more in all."
        )

    taken = {anchor.id.casefold() for anchor in site.anchors}
    names = (f"A{n}" for n in itertools.count(1) if f"a{n}" not in taken)
    changed: dict[str, Anchor | None] = {}  # by id; None is dropped
    for grid, fixed, share in zip(floors, kept, _shares(floors, kept, count), strict=True):
        own = [a for a in site.anchors if model.floors[site.floor_number(a.floor)] is grid]
        changed |= {anchor.id: None for anchor in own[fixed:]}
        changed |= {each.id: each for each in _placed(model, grid, own, fixed, share, names)}
    merged = {anchor.id: anchor for anchor in site.anchors} | changed
    return assign_shifts(site.model_copy(update={"anchors": list(filter(None, merged.values()))}))


def _shares(floors: list[FloorGrid], kept: list[int], count: int) -> list[int]:
    """Each further anchor goes to a floor with too few, or else to the one with the sparsest."""
    shares = list(kept)

    def need(i: int) -> tuple[bool, int, float]:
        has_room = shares[i] - kept[i] < MAX_ON_A_FLOOR
        return (
            has_room,
            max(FEWEST_ANCHORS + 1 - shares[i], 0),
            floors[i].area.area / (shares[i] + 1),
        )

    for _ in range(count - sum(kept)):
        shares[max(range(len(floors)), key=need)] += 1
    return shares


def _placed(
    model: Propagation,
    floor: FloorGrid,
    own: list[Anchor],
    fixed: int,
    count: int,
    names: Iterator[str],
) -> list[Anchor]:
    """The anchors that bring a floor to `count`, besides the first `fixed` of its `own`."""
    if count == fixed:
        return []
    heights_m = [anchor.z for anchor in own if anchor.z is not None]
    z = round(float(np.median(heights_m or floor.receiver_height_m + ABOVE_RECEIVER_M)), 2)
    spots = floor.spots(max(SPOTS, 2 * count))
    spots = spots[cdist(spots, floor.anchors[:fixed, :2]).min(1, initial=np.inf) >= MIN_SPACING_M]
    information = Information(model, floor, floor.sample(max(CELLS, 4 * count)))
    candidates = np.column_stack([spots, np.full(len(spots), z)])
    chosen = _best(information, floor.anchors[:fixed], candidates, count - fixed)
    places = _nearest_first(spots[chosen], floor.anchors[fixed:count, :2])
    new = (Anchor(id=name, floor=floor.name, x=0, y=0, z=z) for name in names)
    return [
        anchor.model_copy(update={"x": x, "y": y})
        for (x, y), anchor in zip(places.tolist(), itertools.chain(own[fixed:], new), strict=False)
    ]


def _best(information: Information, fixed: Floats, candidates: Floats, count: int) -> list[int]:
    """Adds the best candidate `count` times, then moves each in turn to its best place."""
    given, terms = information.sums(fixed), information.terms(candidates)
    crowds = cdist(candidates, candidates) < MIN_SPACING_M - ROUNDING_M
    chosen: list[int] = []
    settled = 0
    for turn in range(count + min(PASSES * count, MAX_MOVES)):
        before = chosen.pop(0) if turn >= count else None
        sums = given + terms[..., chosen].sum(axis=2)
        errors_m = information.errors_m(sums[..., None] + terms).mean(axis=0)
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
