"""From a floor plan and a walk to channels and IQ."""

from scatterfix.sim.faults import Fault, FaultKind
from scatterfix.sim.floor import Building, Floor
from scatterfix.sim.motion.walks import GAITS, Gait, Walk, Wander, Waypoints
from scatterfix.sim.receiver import IMPAIRMENTS, Impairments
from scatterfix.sim.simulation import Simulation
from scatterfix.sim.world import World

__all__ = [
    "GAITS",
    "IMPAIRMENTS",
    "Building",
    "Fault",
    "FaultKind",
    "Floor",
    "Gait",
    "Impairments",
    "Simulation",
    "Walk",
    "Wander",
    "Waypoints",
    "World",
]
