"""Writes poses for robots' tools: as a TUM trajectory, or as a ROS bag."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.ros import bags
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.files.tracks import Track

_RADIUS_95_PER_SIGMA = 2.448  # of a round Gaussian
_ANY_YAW_RAD2 = math.pi**2 / 3  # the variance of an angle that is not known at all


def holds_poses(path: Path) -> bool:
    """Whether the name asks for one of these formats, and not for CSV."""
    return path.suffix.lower() in (".tum", *bags.SUFFIXES)


def write_poses(file: IO[bytes], path: Path, track: Track) -> None:
    """The robot's poses, coasting ones included. Without odometry, the receiver's positions."""
    has_robot = np.isfinite(track.pose).any()
    poses = track.pose if has_robot else np.column_stack([track.xy, np.nan_to_num(track.yaw_deg)])
    known = np.isfinite(poses[:, 0])
    t = _unix_times(track.t, track.start_time)[known]
    if path.suffix.lower() == ".tum":
        write_tum(file, t, poses[known, :2], poses[known, 2])
        return
    if len(t) and not 0 <= t[0] <= t[-1] < 2**31:
        raise InputError(f"{path}: a bag holds times from 0 to the year 2038. Write a .tum file.")
    variance = np.nan_to_num(track.radius_95_m / _RADIUS_95_PER_SIGMA) ** 2
    round_ = np.column_stack([variance, variance, np.full(len(track), _ANY_YAW_RAD2)])
    covariance = np.where(np.isnan(track.covariance), round_[:, None] * np.eye(3), track.covariance)
    bags.write_bag(file, path.suffix.lower(), t, poses[known], covariance[known])


def _unix_times(t: Floats, start_time: float | None) -> Floats:
    """Unix time if the date is known, and else `t` itself."""
    return t + start_time if start_time and start_time > UNIX_TIME_FROM_S else t


def write_tum(file: IO[bytes], t: Floats, xy: Floats, yaw_deg: Floats) -> None:
    """A line of `t x y z qx qy qz qw` for each pose. z is 0, and so is a yaw that is unknown."""
    half_yaw, zero = np.radians(np.nan_to_num(yaw_deg)) / 2, np.zeros(len(t))
    rows = np.column_stack([t, xy, zero, zero, zero, np.sin(half_yaw), np.cos(half_yaw)])
    np.savetxt(file, rows, "%.6f")
