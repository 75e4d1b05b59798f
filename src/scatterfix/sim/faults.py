"""Things that go wrong at a site while it runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import shapely

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.errors import InputError
from scatterfix.sim.motion.bearer import Stance
from scatterfix.sim.motion.walks import Interrupted, Walk
from scatterfix.sim.propagation.tracing import Bodies
from scatterfix.sim.randomness import Stream, generator
from scatterfix.sim.world import World

CARRIED_S = 5.0  # unless the fault says when it ends
BLOCKED_DB = 15.0  # a cabinet pushed in front of a tag
STEP_DB = -10.0
MOVED_M = 3.0


class FaultKind(StrEnum):
    DEAD = "dead"  # an anchor stops switching
    BLOCKED = "blocked"  # an anchor is `size` dB weaker
    MOVED = "moved"  # an anchor hangs `size` metres away, on a wall if there is one
    GAIN = "gain"  # the receiver's gain changes by `size` dB
    POWER = "power"  # the transmitter's power changes by `size` dB
    CARRIED = "carried"  # the receiver hears nothing, and comes back far away


ANCHOR_FAULTS = (FaultKind.DEAD, FaultKind.BLOCKED, FaultKind.MOVED)


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    start_s: float = 0.0
    anchor: int | None = None  # its index
    size: float | None = None  # None: a typical one
    end_s: float = math.inf

    def __post_init__(self) -> None:
        if (self.anchor is None) == (self.kind in ANCHOR_FAULTS):
            needs = "needs an" if self.anchor is None else "takes no"
            raise InputError(f"the fault '{self.kind}' {needs} anchor.")
        if not 0 <= self.start_s < self.end_s:
            raise InputError(f"the fault '{self.kind}' must start at 0 s or later, and end after.")
        if self.size is not None and not abs(self.size) <= 200:
            raise InputError(f"the size of the fault '{self.kind}' must be from -200 to 200.")
        if self.kind == FaultKind.CARRIED and self.end_s == math.inf:
            object.__setattr__(self, "end_s", self.start_s + CARRIED_S)

    def holds(self, t: Floats) -> Bools:
        return (t >= self.start_s) & (t < self.end_s)

    def size_or(self, typical: float) -> float:
        return typical if self.size is None else self.size


class FaultyWorld:
    """A world, with what the faults do to its channels."""

    def __init__(self, world: World, faults: Sequence[Fault]) -> None:
        self._world = world
        self._faults = sorted(faults, key=lambda fault: fault.start_s)
        self._moved: dict[Fault, World] = {}
        for fault in self._faults:
            if fault.anchor is not None and not 0 <= fault.anchor < len(world.anchors):
                raise InputError(f"the fault '{fault.kind}' names an anchor that is not there.")
            if fault.kind == FaultKind.MOVED:
                self._moved[fault] = world.with_anchors(moved_anchors(world, fault))

    def channels(
        self, t: Floats, stance: Stance, bodies: Sequence[Bodies | None]
    ) -> tuple[Complexes, Complexes]:
        """At (N,) times: the carrier (N,) and the anchors (N, K)."""
        where = stance.xy, stance.level, stance.lift_m, bodies
        carrier, anchors = self._world.channels(*where)
        for fault, world in self._moved.items():
            if (now := fault.holds(t)).any():
                anchors[now, fault.anchor] = world.channels(*where)[1][now, fault.anchor]
        sent = np.ones(len(t))
        for fault in self._faults:
            now = fault.holds(t)
            match fault.kind:
                case FaultKind.DEAD:
                    anchors[now, fault.anchor] = 0
                case FaultKind.BLOCKED:
                    anchors[now, fault.anchor] *= 10 ** (-abs(fault.size_or(BLOCKED_DB)) / 20)
                case FaultKind.POWER:
                    sent[now] *= 10 ** (fault.size_or(STEP_DB) / 20)
                case FaultKind.CARRIED:
                    sent[now] = 0
        return carrier * sent, anchors * sent[:, None]


def gain_steps(faults: Sequence[Fault], t: Floats) -> Floats:
    """The factors (N,) by which the faults change the receiver's gain at (N,) times."""
    gain = np.ones(len(t))
    for fault in faults:
        if fault.kind == FaultKind.GAIN:
            gain[fault.holds(t)] *= 10 ** (fault.size_or(STEP_DB) / 20)
    return gain


def faulty_walk(walk: Walk, faults: Sequence[Fault]) -> Walk:
    """The walk, with a jump to a far place wherever the receiver is carried off."""
    for fault in sorted(faults, key=lambda fault: fault.start_s):
        if fault.kind == FaultKind.CARRIED:
            walk = _carried(walk, fault)
    return walk


def moved_anchors(world: World, fault: Fault) -> Floats:
    """The (K, 3) anchors once a fault has moved one."""
    anchors = np.array(world.anchors, dtype=float)
    turn = generator(world.seed, Stream.FAULTS, fault.anchor or 0).uniform(0, 2 * np.pi)
    angles = turn + np.linspace(0, 2 * np.pi, 720, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * fault.size_or(MOVED_M)
    ring += anchors[fault.anchor, :2]
    walls = shapely.MultiLineString(list(world.room_of(fault.anchor or 0).walls))
    off_wall_m = np.maximum(shapely.distance(walls, shapely.points(ring)), 0.05)
    anchors[fault.anchor, :2] = ring[off_wall_m.argmin()]
    return anchors


def _carried(walk: Walk, fault: Fault) -> Walk:
    """Hurries on to the furthest place that the walk would reach in the next two minutes."""
    ahead_s = np.arange(121.0)
    xy = walk.position(fault.start_s + ahead_s)
    skip_s = float(ahead_s[np.linalg.norm(xy - xy[0], axis=1).argmax()])
    return Interrupted(walk, fault.start_s, fault.end_s - fault.start_s, skip_s)
