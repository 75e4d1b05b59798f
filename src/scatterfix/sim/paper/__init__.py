"""The paper's simulation study: its wideband channel model, its corridor and its walks."""

from scatterfix.sim.paper.channel import Link, Wideband
from scatterfix.sim.paper.corridor import CASES, CORRIDOR, TRANSMITTER, WALKS, Case
from scatterfix.sim.paper.rays import Enclosure

__all__ = ["CASES", "CORRIDOR", "TRANSMITTER", "WALKS", "Case", "Enclosure", "Link", "Wideband"]
