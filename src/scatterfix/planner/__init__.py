"""Where anchors and transmitters should go, which shifts to give, and what to expect of them.

Start with `planning`, whose `plan` runs the rest. `propagation` gives mean signal levels. From them
`link_budget` finds each tag's reach, and `information` and `forecast` the error. `anchors`,
`transmitters` and `shifts` make the choices.
"""

from scatterfix.planner.anchors import place_anchors
from scatterfix.planner.forecast import ErrorMap, error_map
from scatterfix.planner.link_budget import LinkBudget, link_budget
from scatterfix.planner.planning import Plan, plan
from scatterfix.planner.shifts import assign_shifts, shift_clashes
from scatterfix.planner.transmitters import place_transmitters

__all__ = [
    "ErrorMap",
    "LinkBudget",
    "Plan",
    "assign_shifts",
    "error_map",
    "link_budget",
    "place_anchors",
    "place_transmitters",
    "plan",
    "shift_clashes",
]
