"""What the particles say of the receiver, in a form that a smoother can give too."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.filter.state import FOLLOWING, LANES, ROTATION_X, SCALE, VX

MEDIAN_ROUNDS = 3
KNOWN_YAW = 0.9  # the length of the mean of the rotations: a spread of 26 degrees


@dataclass(frozen=True)
class Posterior:
    """Equally likely points x + jy on the likeliest floor."""

    points: Complexes
    floor: int
    floor_shares: Floats  # (F,) each floor's probability
    velocity: complex
    yaws_rad: Floats | None = None  # a robot's at each point, with no jump of a turn among them
    scale: float = 1.0  # of its odometry

    @cached_property
    def centre(self) -> complex:
        """The point of least expected error, by Weiszfeld's method. A mean lies between rivals."""
        centre = self.points.sum() / len(self.points)
        for _ in range(MEDIAN_ROUNDS):
            pull = 1 / (np.abs(self.points - centre) + 0.2)
            centre = (pull * self.points).sum() / pull.sum()
        return complex(centre)


def posterior_of(
    sample: Floats, x: int, floor: int, floors: int, odometry_yaw_rad: float | None
) -> Posterior:
    """From equally likely particles, whose position and floor are in the rows `x` and `floor`."""

    def vectors(row: int) -> Complexes:
        return np.asarray(sample[row // LANES] + 1j * sample[row // LANES + 1])

    on = sample[floor // LANES].astype(int)
    shares = np.bincount(on, minlength=floors) / len(on)
    best = int(shares.argmax())
    points, velocity = vectors(x)[on == best], complex(vectors(VX).mean())
    if odometry_yaw_rad is not None and sample[FOLLOWING // LANES].mean() > 0.1:
        rotations = vectors(ROTATION_X)[on == best]
        if abs(mean := complex(rotations.mean())) > KNOWN_YAW:
            yaws_rad = (
                odometry_yaw_rad + math.atan2(mean.imag, mean.real) + np.angle(rotations / mean)
            )
            return Posterior(
                points, best, shares, velocity, yaws_rad, float(sample[SCALE // LANES].mean())
            )
    return Posterior(points, best, shares, velocity)
