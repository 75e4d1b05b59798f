"""Where anchors should go, which shifts they should have, and what error to expect."""

from scatterfix.planner.forecast import ErrorMap, error_map
from scatterfix.planner.anchors import place_anchors
from scatterfix.planner.shifts import assign_shifts, shift_clashes

__all__ = ["ErrorMap", "assign_shifts", "error_map", "place_anchors", "shift_clashes"]
