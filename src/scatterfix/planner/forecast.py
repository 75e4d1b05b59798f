"""The map of the error to expect from a site's anchors."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.information import WEIGHTS, Information, nearness
from scatterfix.planner.propagation import DEFAULT_RECEIVER, Propagation
from scatterfix.site import Site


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


def error_map(site: Site, floor: str | None = None, receiver: str = DEFAULT_RECEIVER) -> ErrorMap:
    """The error on one floor, the first unless it is named, from that floor's own anchors."""
    if not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors yet. Say how many to place.")
    model = Propagation(site, receiver)
    return floor_errors(model, model.floors[site.floor_number(floor)])


def floor_errors(model: Propagation, floor: FloorGrid) -> ErrorMap:
    information = Information(model, floor, floor.cells)
    error_m = information.errors_m(information.sums(floor.anchors)[..., None])[:, 0]
    return ErrorMap(
        floor.cells, floor.cell_m, nearness(floor.cells, floor.cells, WEIGHTS.carry_m) @ error_m
    )
