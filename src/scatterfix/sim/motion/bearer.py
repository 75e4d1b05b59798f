"""What carries the antenna along a walk: a mast, a person's hand or a robot."""

import math
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.sim.floor import require_within
from scatterfix.sim.motion.timeline import STEP_S, Timeline
from scatterfix.sim.motion.walks import Walk, level_of
from scatterfix.sim.randomness import Stream, generator

ARM_M = 0.35  # from a person's chest to the antenna
STRIDE_M = 1.3  # two steps
FULL_SWAY_M_S = 0.5  # the hand sways less below this speed, and not at all at rest
LOOK_AHEAD_S = 4.0  # a bearer at rest turns to face a move that starts within this time
MOVING_M_S = 0.005


@dataclass(frozen=True)
class Bearer:
    """The defaults are a mast on the walk itself, with nothing beside it."""

    body_db: float = 0.0  # what the bearer's body takes from a ray that comes from behind
    sway_m: float = 0.0  # the amplitude from side to side, once a stride
    bob_m: float = 0.0  # the amplitude up and down, once a step
    antenna_forward_m: float = 0.0  # from the point that follows the walk
    antenna_left_m: float = 0.0
    turn_deg_s: float = 90.0  # the fastest that it turns

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(name, value, *_LIMITS.get(name, (-2, 2)))


_LIMITS = {"body_db": (0, 40), "sway_m": (0, 0.3), "bob_m": (0, 0.3), "turn_deg_s": (1, 3600)}

BEARERS = {
    "mast": Bearer(),
    "person": Bearer(body_db=10.0, sway_m=0.03, bob_m=0.02, turn_deg_s=240.0),
}


@dataclass(frozen=True)
class Stance:
    """The antenna and its bearer at N times."""

    xy: Floats  # (N, 2) of the antenna
    level: Floats  # (N,) its floor's number, with fractions on the stairs
    lift_m: Floats  # (N,) above its usual height
    body_xy: Floats | None  # (N, 2), if the bearer has a body


class Carried:
    """An antenna that a bearer takes along a walk."""

    def __init__(self, walk: Walk, bearer: Bearer, seed: int) -> None:
        self.walk = walk
        self.bearer = bearer
        self._phases = generator(seed, Stream.BEARER).uniform(0, math.tau, 3)
        self._gait = Timeline(self._follow)

    def yaw_rad(self, t: Floats) -> Floats:
        """The (N,) ways that the bearer faces, anticlockwise from +x and not wrapped."""
        return self._gait.at(t)[:, 0]

    def stance(self, t: Floats) -> Stance:
        bearer, xy, level = self.bearer, self.walk.position(t), level_of(self.walk, t)
        if bearer == BEARERS["mast"]:
            return Stance(xy, level, np.zeros(len(t)), None)
        yaw, gone_m, vigour = self._gait.at(t).T
        ahead = np.column_stack([np.cos(yaw), np.sin(yaw)])
        left = ahead[:, ::-1] * [-1, 1]
        # No two strides are alike: their phase drifts to and fro over a few metres.
        stride = math.tau * gone_m / STRIDE_M + np.sin(gone_m / 1.7 + self._phases[0])
        sway_m = bearer.sway_m * vigour * np.sin(stride + self._phases[1])
        lift_m = bearer.bob_m * vigour * np.sin(2 * stride + self._phases[2])
        held = xy + bearer.antenna_forward_m * ahead + bearer.antenna_left_m * left
        body_xy = held - ARM_M * ahead if bearer.body_db else None
        return Stance(held + sway_m[:, None] * left, level, lift_m, body_xy)

    def _follow(self, t: Floats, first: Floats | None, block: int) -> Floats:
        """Rows of the yaw, the distance gone, and the share of the full sway."""
        later = t[-1] + STEP_S * np.arange(1, LOOK_AHEAD_S / STEP_S + 1)
        moves = np.diff(self.walk.position(np.append(t, later)), axis=0)
        lengths_m, courses = np.hypot(*moves.T), np.arctan2(moves[:, 1], moves[:, 0])
        moving = np.append(np.flatnonzero(lengths_m > MOVING_M_S * STEP_S), 2 * len(moves))
        next_moves = moving[np.searchsorted(moving, np.arange(len(t) - 1))]
        most = math.radians(self.bearer.turn_deg_s) * STEP_S
        yaw, gone_m, vigour = (courses[moving[0] % len(moves)], 0, 0) if first is None else first
        rows = [(yaw, gone_m, vigour)]
        for step, move in enumerate(next_moves):
            if move - step < len(later):
                yaw += min(max(math.remainder(courses[move] - yaw, math.tau), -most), most)
            gone_m += lengths_m[step]
            vigour += 0.1 * (min(lengths_m[step] / STEP_S / FULL_SWAY_M_S, 1) - vigour)
            rows.append((yaw, gone_m, vigour))
        return np.array(rows)
