"""From a floor plan and a walk to channels and IQ.

Start with `simulation.py`. It takes an antenna (`motion/`) through a `World` (`world.py` and
`propagation/`) among `people.py`, and gives what `receiver.py` records of the signal.
`paper/` is the paper's own wideband model, which only `reproduce` uses.
"""

from scatterfix.sim.carriers import Transmitter
from scatterfix.sim.faults import Fault, FaultKind
from scatterfix.sim.floor import Building, Floor
from scatterfix.sim.motion.bearer import BEARERS, Bearer
from scatterfix.sim.motion.odometry import Wheels
from scatterfix.sim.motion.stairs import Stairs, Tour
from scatterfix.sim.motion.walks import GAITS, Gait, Walk, Wander, Waypoints
from scatterfix.sim.receiver import IMPAIRMENTS, Impairments
from scatterfix.sim.simulation import Simulation
from scatterfix.sim.world import World

__all__ = [
    "BEARERS",
    "GAITS",
    "IMPAIRMENTS",
    "Bearer",
    "Building",
    "Fault",
    "FaultKind",
    "Floor",
    "Gait",
    "Impairments",
    "Simulation",
    "Stairs",
    "Tour",
    "Transmitter",
    "Walk",
    "Wander",
    "Waypoints",
    "Wheels",
    "World",
]
