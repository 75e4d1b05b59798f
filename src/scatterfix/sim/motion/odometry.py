"""What a robot makes of its own motion from its wheels and its gyroscope."""

import math
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.sim.floor import require_within
from scatterfix.sim.motion.bearer import Carried
from scatterfix.sim.motion.timeline import STEP_S, Timeline
from scatterfix.sim.randomness import Stream, generator

SLIP_S = 1.5
SLIP_M_S = 0.4  # how much faster than the robot its wheels go in a slip
SLIP_DEG_S = 8.0  # standard deviation of the turn that a slip adds


@dataclass(frozen=True)
class Wheels:
    """How far a robot's odometry is from true. The defaults are a decent indoor robot."""

    scale_error: float = 0.03  # distances are off by one share, drawn up to this either way
    yaw_drift_deg_s: float = 0.15  # the yaw drifts at one rate, drawn up to this either way
    yaw_noise_deg: float = 0.3  # and it walks at random, this far in a second
    wheel_noise_m: float = 0.01  # the distance walks at random, this far in a metre
    slips_per_min: float = 0.0  # the wheels spin for 1.5 s this often

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(name, value, 0, 0.5 if name in ("scale_error", "wheel_noise_m") else 30)


class Odometer:
    """Dead reckoning of the point that follows the walk, from (0, 0) and a yaw of 0."""

    def __init__(self, robot: Carried, wheels: Wheels, seed: int) -> None:
        self._robot = robot
        self._wheels = wheels
        self._seed = seed
        scale, drift = generator(seed, Stream.ODOMETRY).uniform(-1, 1, 2)
        self._scale = 1 + wheels.scale_error * scale
        self._drift_deg_s = wheels.yaw_drift_deg_s * drift
        self._poses = Timeline(self._reckon)

    def poses(self, t: Floats) -> Floats:
        """The (N, 3) x, y and yaw in degrees from −180 to 180, at (N,) times."""
        x, y, yaw = self._poses.at(t).T
        return np.column_stack([x, y, (np.degrees(yaw) + 180) % 360 - 180])

    def _reckon(self, t: Floats, first: Floats | None, block: int) -> Floats:
        wheels, rng = self._wheels, generator(self._seed, Stream.ODOMETRY, block + 1)
        x, y, yaw = (0.0, 0.0, 0.0) if first is None else first
        true_yaw = self._robot.yaw_rad(t)
        # Each step's move in the robot's own frame: forward is real, and left is imaginary.
        moves = np.diff(self._robot.walk.position(t) @ np.array([1, 1j])) / np.exp(
            1j * true_yaw[1:]
        )
        noise = rng.normal(size=(2, len(moves)))
        moves = self._scale * moves + wheels.wheel_noise_m * np.sqrt(np.abs(moves)) * noise[0]
        errors_deg = (
            self._drift_deg_s * STEP_S + wheels.yaw_noise_deg * math.sqrt(STEP_S) * noise[1]
        )
        for _ in range(rng.poisson(wheels.slips_per_min * (t[-1] - t[0]) / 60)):
            start_s = rng.uniform(t[0], t[-1] - SLIP_S)
            slipping = (t[1:] > start_s) & (t[1:] <= start_s + SLIP_S)
            moves[slipping] += SLIP_M_S * STEP_S
            errors_deg[slipping] += rng.normal(0, SLIP_DEG_S) * STEP_S
        yaws = yaw + np.append(0, np.cumsum(np.diff(true_yaw) + np.radians(errors_deg)))
        places = complex(x, y) + np.append(0, np.cumsum(moves * np.exp(1j * yaws[1:])))
        return np.column_stack([places.real, places.imag, yaws])
