"""The L-shaped corridor, the three study areas and the two walks.

The paper gives these only in a figure, which we do not have. They follow its text, and must not be
adjusted to fit its results. Lengths are in metres.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from shapely import Polygon, box

from scatterfix.arrays import Floats
from scatterfix.sim.motion.walks import Waypoints
from scatterfix.sim.paper.channel import Wideband
from scatterfix.sim.paper.rays import Enclosure

# Both legs are as wide as the corridor that the paper measured in.
CORRIDOR = Enclosure(Polygon([(-1, 0), (10, 0), (10, 2), (1, 2), (1, 20), (-1, 20)]), corner=(1, 2))
TRANSMITTER = (6.0, 1.0)  # out of sight of every anchor, and near enough that all are heard
# The only placement that the paper states is the measured one, in a region 4 m long.
AREA_LENGTH_M = 4.0
ANCHORS = ((1.0, 1.0), (-1.0, 0.75), (-1.0, 3.2), (1.0, 4.0))  # from the region's near end
SPEED_M_S = 1.0
# Walks keep about half a metre from the walls and the ends. With 0.55 m rather than 0.5 m, their
# straight parts run along neither the centres nor the edges of the cells.
SWING_M = 0.55
MARGIN_M = 0.5


def _u_shape(share: Floats) -> Floats:
    """Up one side, round a half circle, and down the other."""
    angle = np.pi * share
    top = AREA_LENGTH_M - MARGIN_M - SWING_M
    turn = np.column_stack([-SWING_M * np.cos(angle), top + SWING_M * np.sin(angle)])
    return np.vstack([(-SWING_M, MARGIN_M), turn, (SWING_M, MARGIN_M)])


def _s_shape(share: Floats) -> Floats:
    """One period of a sine, along the corridor."""
    along = MARGIN_M + share * (AREA_LENGTH_M - 2 * MARGIN_M)
    return np.column_stack([SWING_M * np.sin(2 * np.pi * share), along])


WALKS: dict[str, Callable[[Floats], Floats]] = {"U": _u_shape, "S": _s_shape}


@dataclass(frozen=True)
class Case:
    """A stretch of the vertical leg, with four anchors on its walls."""

    number: int
    start_y: float

    @property
    def area(self) -> Polygon:
        return box(-1, self.start_y, 1, self.start_y + AREA_LENGTH_M)

    @property
    def channel(self) -> Wideband:
        return Wideband(CORRIDOR, np.array(TRANSMITTER), np.add(ANCHORS, (0, self.start_y)))

    def walk(self, shape: str) -> Floats:
        """The (T, 2) places of the `U` or `S` walk, one for each of the receiver's windows."""
        way = np.add(WALKS[shape](np.linspace(0, 1, 200)), (0, self.start_y))
        t = np.append(0, np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()) / SPEED_M_S
        return Waypoints(t, way).position(np.arange(0, t[-1], self.channel.link.window_s))


# Well past the corner; further still, and so lit more weakly; and right beside the corner.
CASES = (Case(1, 8.0), Case(2, 14.0), Case(3, 2.0))
