"""A robot's pose in the site, and how newer odometry carries it forward."""

import math
from dataclasses import dataclass, replace

import numpy as np

# Of x and y in metres and yaw in radians: a 3 x 3 matrix, row by row.
Covariance = tuple[float, ...]

# Standard deviations after a metre of travel or a radian of turn. Their variances add up.
WHEEL_NOISE_M = 0.03
YAW_NOISE_RAD = 0.015


@dataclass(frozen=True)
class Pose:
    """Where the robot's own origin is, which need not be where its antenna is."""

    x: float
    y: float
    yaw_deg: float
    covariance: Covariance
    odometry: tuple[float, float, float]  # the x, y and yaw_deg that odometry gave for this pose
    scale: float = 1.0  # true metres in one of the odometry's
    coasting: bool = False  # the radio has not confirmed it lately

    def carried_forward(self, x: float, y: float, yaw_deg: float) -> "Pose":
        """The pose at which odometry reads these values, with a covariance that has grown."""
        last_x, last_y, last_yaw_deg = self.odometry
        rotation = math.radians(self.yaw_deg - last_yaw_deg)
        move = self.scale * complex(x - last_x, y - last_y) * complex(np.exp(1j * rotation))
        turn_deg = math.remainder(yaw_deg - last_yaw_deg, 360)
        jacobian = np.array([[1, 0, -move.imag], [0, 1, move.real], [0, 0, 1]])
        wheel = WHEEL_NOISE_M**2 * abs(move)
        yaw = YAW_NOISE_RAD**2 * (abs(move) + abs(math.radians(turn_deg)))
        covariance = jacobian @ np.reshape(self.covariance, (3, 3)) @ jacobian.T
        covariance += np.diag([wheel, wheel, yaw])
        return replace(
            self,
            x=self.x + move.real,
            y=self.y + move.imag,
            yaw_deg=(self.yaw_deg + turn_deg) % 360,
            covariance=tuple(covariance.ravel().tolist()),
            odometry=(x, y, yaw_deg),
        )
