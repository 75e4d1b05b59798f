"""The map of the error to expect from a site's anchors."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.information import Plan, nearness, require_plannable
from scatterfix.site import Site

CARRY_M = 1.3  # a tracker carries what it knows, and its error, about this far along a walk


@dataclass(frozen=True)
class ErrorMap:
    cells: Floats  # (L, 2) the centres of squares
    cell_m: float
    error_m: Floats  # (L,) the live tracker's median, as a receiver walks there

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
    error_m = plan.errors_m(plan.terms(plan.floor.anchors).sum(axis=2, keepdims=True))[:, 0]
    return ErrorMap(plan.cells, plan.cell_m, nearness(plan.cells, plan.cells, CARRY_M) @ error_m)
