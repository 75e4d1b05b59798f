"""What the figures share: their colours, and a site's floor plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scatterfix.site import Site

# Okabe and Ito's, which stay apart for colour-blind readers.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
BLUE, ORANGE, GREEN = COLOURS[:3]
INK, FLOOR = "#333333", "#f3f3f0"


def draw_site(plan: Axes, site: Site, floor: str | None = None, shifts: bool = False) -> None:
    """One floor, the first unless it is named. With `shifts`, anchors' labels give those too."""
    own = site.on_floor(floor)
    plan.fill(*np.transpose(own.area.outline), facecolor=FLOOR, edgecolor="#999999")
    for hole in own.area.holes:
        plan.fill(*np.transpose(hole), facecolor="#d5d5d0", edgecolor="#999999")
    for stairs in site.stairs:
        if site.floor_number(floor) in map(site.floor_number, stairs.floors):
            plan.fill(*np.transpose(stairs.outline), "#999999", fill=False, hatch="--", zorder=2)
    for wall in own.walls:
        plan.plot(*np.transpose(wall.points), color="#777777", linewidth=2)
    for transmitter in own.all_transmitters:  # one that stands far off does not widen the view
        star = Line2D([transmitter.x], [transmitter.y], marker="*", color=BLUE, markersize=12)
        plan.add_artist(star).set(zorder=4, in_layout=False)
    for anchor in own.anchors:
        plan.plot(anchor.x, anchor.y, "^", color=INK, zorder=4)
        plan.annotate(
            f"{anchor.id}\n{anchor.shift_hz:.0f} Hz" if shifts and anchor.shift_hz else anchor.id,
            (anchor.x, anchor.y),
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )
