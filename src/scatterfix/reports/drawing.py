"""What the figures share: their colours, and a site's floor plan."""

import numpy as np
from matplotlib.axes import Axes

from scatterfix.site import Site

# Okabe and Ito's, which stay apart for colour-blind readers.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
BLUE, ORANGE, GREEN = COLOURS[:3]
INK, FLOOR = "#333333", "#f3f3f0"


def draw_site(plan: Axes, site: Site) -> None:
    plan.fill(*np.transpose(site.area.outline), facecolor=FLOOR, edgecolor="#999999")
    for hole in site.area.holes:
        plan.fill(*np.transpose(hole), facecolor="#d5d5d0", edgecolor="#999999")
    for wall in site.walls:
        plan.plot(*np.transpose(wall.points), color="#777777", linewidth=2)
    for anchor in site.anchors:
        plan.plot(anchor.x, anchor.y, "^", color=INK, zorder=4)
        plan.annotate(
            anchor.id,
            (anchor.x, anchor.y),
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
