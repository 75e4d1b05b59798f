"""Fuses a robot's odometry with a filter, and gives the robot's pose."""

import cmath
import math
from dataclasses import replace

import numpy as np

from scatterfix.tracker.calibration.alignment import (
    GOOD_FIT,
    MAX_OFFSET_S,
    POOR_FIT,
    WINDOW_S,
    Alignment,
)
from scatterfix.tracker.filter.particle_filter import ParticleFilter
from scatterfix.tracker.measurement.channels import SAMPLES, Channels, wavenumber
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.measurement.odometry import Path, Wheels
from scatterfix.tracker.pose import Pose
from scatterfix.tracker.propagation.path_loss import NEAREST_M
from scatterfix.tracker.types import Fix, Notice, Status

DOUBT_S, MOST_DOUBT = 15.0, 0.4  # the share of that time in which the wheels may be overruled
RIDGE = 0.5  # against the weight of a clear link, which is 2
DISAGREES = Notice(
    "odometry_disagrees",
    "The odometry disagrees with the radio, which is trusted instead. Check that the wheels grip, "
    "and that the odometry is this robot's.",
)


class Robot:
    def __init__(self, path: Path, step_s: float, causal: bool = True) -> None:
        self._path, self._step_s = path, step_s
        self._ahead_s = 0.0 if causal else math.inf
        self.alignment = Alignment(path, step_s)
        self._t, self._doubt = -math.inf, 0.0
        self._is_overruled = False  # by the filter, too often
        self._is_unfit = False  # to the Doppler shifts, and so left out
        self._pose: Pose | None = None  # with the joined path's values as its odometry

    def with_wheels(self, seen: Observation) -> Observation:
        """The observation with its step of odometry, if there is a usable one."""
        start, self._t = self._t, seen.t
        if self.alignment.mistake or self._is_unfit or not len(self._path.t):
            return seen
        if seen.channels or not 0 < seen.t - start < 2 * self._step_s:
            start = seen.t - self._step_s
        offset_s, parts = self.alignment.offset_s, SAMPLES if seen.channels else 1
        end = seen.t + offset_s
        wheels = self._path.wheels(start + offset_s, end, parts, end + self._ahead_s)
        return replace(seen, wheels=wheels)

    def compare(self, seen: Observation, particle_filter: ParticleFilter) -> None:
        """Check the odometry against a step that the filter has just taken."""
        if seen.channels and not seen.still and len(self._path.t):
            velocity = _doppler_velocity(particle_filter, seen.channels)
            self.alignment.update(seen.t, velocity, particle_filter.travel_m / self._step_s)
        if seen.wheels and particle_filter.travel_m:
            self._doubt += self._step_s / DOUBT_S * (1 - particle_filter.following - self._doubt)
            self._is_overruled = self._doubt > MOST_DOUBT / (1 + self._is_overruled)
        is_doubted = self._is_unfit or self._doubt > MOST_DOUBT / 2
        self._is_unfit = self.alignment.fit < (GOOD_FIT if is_doubted else POOR_FIT)

    def notices(self) -> list[Notice]:
        disagrees = (self._is_overruled or self._is_unfit) and not self.alignment.mistake
        return [DISAGREES] if disagrees else self.alignment.notices()

    def with_pose(self, fix: Fix, wheels: Wheels | None, scale: float) -> Fix:
        """A fix with a yaw gives a pose. Through a loss of signal the last one coasts."""
        if wheels is None or self._is_overruled or fix.status is Status.SITE_MISMATCH:
            if fix.status is Status.TRACKING:
                self._pose = None
            return replace(fix, yaw_deg=None, notices=(*fix.notices, *self.notices()))
        joined = wheels.origin.real, wheels.origin.imag, math.degrees(wheels.yaw_rad)
        if fix.status is Status.TRACKING:
            self._pose = self._pose_of(fix, joined, scale)
        elif self._pose:
            self._pose = replace(self._pose.carried_forward(*joined), coasting=True)
        pose = self._pose and replace(self._pose, odometry=wheels.reading)
        return replace(fix, pose=pose, notices=(*fix.notices, *self.notices()))

    def forget_old(self) -> None:
        self._path.forget_before(self._t + self.alignment.offset_s - WINDOW_S - MAX_OFFSET_S - 1)

    def _pose_of(self, fix: Fix, joined: tuple[float, float, float], scale: float) -> Pose | None:
        if fix.x is None or fix.y is None or fix.yaw_deg is None or fix.covariance is None:
            return None
        arm = self._path.antenna * cmath.rect(1, math.radians(fix.yaw_deg))
        jacobian = np.array([[1, 0, arm.imag], [0, 1, -arm.real], [0, 0, 1]])
        covariance = jacobian @ np.reshape(fix.covariance, (3, 3)) @ jacobian.T
        x, y = fix.x - arm.real, fix.y - arm.imag
        return Pose(x, y, fix.yaw_deg, tuple(covariance.ravel().tolist()), joined, scale)


def _doppler_velocity(particle_filter: ParticleFilter, channels: Channels) -> complex:
    """The velocity that fits one step's Doppler shifts, by ridge regression. Echoes shrink it."""
    building, (floor, place) = particle_filter.propagation.building, particle_filter.centre()
    towards = building.anchors[particle_filter.anchors] - [*place, building.elevation_m[floor]]
    towards = towards[:, :2] / (np.linalg.norm(towards, axis=1, keepdims=True) + NEAREST_M)
    turns = particle_filter.turns(channels)
    weighted = towards.T * np.minimum(np.abs(turns), 2)
    turn = np.linalg.solve(weighted @ towards + RIDGE * np.eye(2), weighted @ np.angle(turns))
    sample_s = particle_filter.model.step_s / SAMPLES
    return complex(*turn) / (wavenumber(building.layout.carrier_hz or 0.0) * sample_s)
