"""The planner in one call: make the choices asked for, and judge the result."""

from dataclasses import dataclass

import numpy as np

from scatterfix.errors import InputError
from scatterfix.planner.anchors import FEWEST_ANCHORS, place_anchors
from scatterfix.planner.forecast import ErrorMap, floor_errors
from scatterfix.planner.link_budget import LinkBudget, link_budget
from scatterfix.planner.propagation import DEFAULT_RECEIVER, Propagation
from scatterfix.planner.shifts import assign_shifts, shift_clashes
from scatterfix.planner.transmitters import place_transmitters
from scatterfix.site import Site, scale_warning

SHORT_RANGE_M = 3.0  # a tag that reaches less far adds little
NOTABLE_CLIPPING = 0.01  # of the area


@dataclass(frozen=True)
class Plan:
    """A site, and what to expect of it when people are about."""

    site: Site
    errors: dict[str | None, ErrorMap]  # by floor; the one floor of an [area] is named None
    budget: LinkBudget

    @property
    def median_m(self) -> float:
        """The expected error that half of the area is better than."""
        return self._error_m(0.5)

    @property
    def p90_m(self) -> float:
        """The expected error that nine tenths of the area are better than."""
        return self._error_m(0.9)

    @property
    def warnings(self) -> list[str]:
        site, said = self.site, []
        for name in self.errors:
            if len(site.on_floor(name).anchors) < FEWEST_ANCHORS:
                said.append(
                    f"Add anchors{f' on the floor {name}' if name else ''}: three anchors in range "
                    "give a position, and four are advised."
                )
        if missing := sum(anchor.shift_hz is None for anchor in site.anchors):
            said.append(
                f"IQ needs a shift for each anchor, and {missing} of {len(site.anchors)} have "
                "none. Let the planner choose them (on the command line, --shifts --keep)."
            )
        return [
            *filter(None, [scale_warning(site)]),
            *said,
            *self._of_budget(),
            *shift_clashes(site),
        ]

    def _of_budget(self) -> list[str]:
        said = []
        if weak := [tag.id for tag in self.budget.tags if tag.range_m < SHORT_RANGE_M]:
            more = f" and {len(weak) - 5} more" if len(weak) > 5 else ""
            said.append(
                f"These reach under {SHORT_RANGE_M:g} m: {', '.join(weak[:5])}{more}. "
                "Move the transmitter further from where receivers go, or raise its power if it "
                "is far off already, or add another."
            )
        if self.budget.clipped_share > NOTABLE_CLIPPING:
            said.append(
                f"The receiver would clip in {self.budget.clipped_share:.0%} of the area. Lower "
                "the transmitter's power, or move it away from where receivers go."
            )
        return said

    def _error_m(self, share: float) -> float:
        maps = self.errors.values()
        error_m = np.concatenate([each.error_m for each in maps])
        area_m2 = np.concatenate([np.full(len(each.cells), each.cell_m**2) for each in maps])
        order = error_m.argsort()
        below = area_m2[order].cumsum() - area_m2[order] / 2
        return float(np.interp(share * area_m2.sum(), below, error_m[order]))


def plan(
    site: Site,
    anchors: int | None = None,
    *,
    transmitters: int | None = None,
    shifts: bool = False,
    keep: bool = False,
    floor: str | None = None,
    receiver: str = DEFAULT_RECEIVER,
) -> Plan:
    """The error and the link budget to expect, after the changes asked for. No file is written.

    `anchors` and `transmitters` are how many to have in all, and `shifts` chooses every shift anew.
    With `keep`, the site's own places and shifts stay, and only what is missing is chosen. With
    `floor`, the anchors are those of that floor. `receiver` is rtl-sdr, pluto or usrp.
    """
    site.floor_number(floor)  # refuses an unknown name
    if anchors is None and not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors yet. Say how many to place.")
    if transmitters is not None:
        # Where anchors have yet to be placed, the whole floor is lit.
        lit = site if anchors is None else site.model_copy(update={"anchors": []})
        lit = place_transmitters(lit, transmitters, keep=keep, receiver=receiver)
        site = lit.model_copy(update={"anchors": site.anchors})
    if anchors is not None:
        site = place_anchors(site, anchors, keep=keep, floor=floor, receiver=receiver)
    if shifts:
        site = assign_shifts(site, keep=keep)
    model = Propagation(site, receiver)
    errors = {each.name: floor_errors(model, each) for each in model.floors}
    return Plan(site, errors, link_budget(site, receiver))
