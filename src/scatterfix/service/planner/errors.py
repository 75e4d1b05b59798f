"""The map of the error to expect from a site's anchors."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.service.planner.confusion import Plan, Rivals, require_plannable
from scatterfix.service.site import Site

RIVALS = 160
SMOOTH_CELLS = 13  # takes out the speckle that sampling the rivals leaves


@dataclass(frozen=True)
class ErrorMap:
    cells: Floats  # (L, 2) the centres of squares
    cell_m: float
    error_m: Floats  # (L,) of the live tracker, as a receiver walks there

    @property
    def median_m(self) -> float:
        return float(np.median(self.error_m))

    @property
    def p90_m(self) -> float:
        """Nine tenths of the area are better than this."""
        return float(np.percentile(self.error_m, 90))


def error_map(site: Site) -> ErrorMap:
    if not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors yet. Say how many to place.")
    require_plannable(len(site.anchors))
    plan = Plan(site)
    rivals = Rivals(plan, len(plan.cells), RIVALS)
    weight, values = plan.features(plan.floor.anchors)
    joint = np.ones((1, 1, 1), np.float32)
    for k in range(len(site.anchors)):  # one at a time, to bound the memory
        joint = joint * rivals.likeness(weight[:, k, None], values[:, :, k, None])
    error_m = rivals.errors_m(np.ones(joint.shape[:2], np.float32), joint)[:, 0]
    apart_m, near = KDTree(plan.cells).query(plan.cells, SMOOTH_CELLS, workers=1)
    share = np.exp(-0.5 * (apart_m / plan.cell_m) ** 2)  # a missing neighbour is infinitely far
    smooth_m = (share * np.append(error_m, 0)[near]).sum(axis=1) / share.sum(axis=1)
    return ErrorMap(plan.cells, plan.cell_m, smooth_m)
