"""Reads a robot's odometry, and puts it on the clock of a recording."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from scatterfix.errors import InputError
from scatterfix.files.ros.bags import ODOMETRY, is_bag, read_bag
from scatterfix.files.tables.reader import read_table
from scatterfix.files.tables.time_column import check_pace, time_column
from scatterfix.files.trajectory import TUM_COLUMNS, Trajectory, trajectory_in
from scatterfix.text import quoted
from scatterfix.tracker.types import Odometry

log = logging.getLogger(__name__)


def read_odometry(path: str | Path, topic: str | None = None) -> Trajectory:
    """Poses that each have a yaw, from a table, a TUM file or a ROS bag."""
    if is_bag(path):
        return read_bag(path, topic, "--odometry-topic", preferred=ODOMETRY)
    if topic is not None:
        raise InputError(f"{path}: this is not a bag, so it has no topics. Leave the topic out.")
    needs = "t, x, y and yaw_deg"
    table = read_table(path, ("t", "x", "y"), ["yaw_deg"], needs=needs, unnamed=TUM_COLUMNS)
    check_pace(time_column(table), np.ones(len(table), bool), "If so, name the column t_ms.")
    if "yaw_deg" not in table and "heading" in table:
        table = replace(table, chosen={"yaw_deg": "heading"})
    poses = trajectory_in(table)
    if poses.yaw_deg is None and "yaw_deg" in table:
        raise InputError(
            f"{table.file}: {quoted(table['yaw_deg'].heading)} could be degrees or radians, and "
            "the path does not show which. Name the column yaw_deg or yaw_rad."
        )
    if poses.yaw_deg is None or not (known := np.isfinite(poses.yaw_deg)).any():
        raise InputError(
            f"{table.file}: no row has a yaw. It needs the columns {needs}, or a quaternion's "
            "qz and qw in place of yaw_deg."
        )
    if not known.all():
        log.warning("%s: skipped rows with no yaw: %d", table.file, (~known).sum())
    return replace(poses, t=poses.t[known], xy=poses.xy[known], yaw_deg=poses.yaw_deg[known])


def odometry_for(
    poses: Trajectory,
    name: str,
    start_time: float | None,
    span_s: tuple[float, float],
    first_s: float | None = None,
) -> Odometry:
    """`poses` on the clock of a walk whose t covers `span_s`, and was 0 at `start_time`.

    `first_s` is the walk's t at the first pose. Without it the clocks are compared, and if they
    have nothing in common the two are taken to begin together.
    """
    assert poses.yaw_deg is not None
    if first_s is None:
        is_comparable = poses.start_time is None or start_time is not None
        t = poses.on_clock(start_time, name).t if is_comparable else None
        if t is not None and t[0] <= span_s[1] and t[-1] >= span_s[0]:
            return Odometry(t, poses.xy, poses.yaw_deg)
        first_s = span_s[0]
        log.warning(
            "%s: %s, so the two are taken to begin together. If they do not, give the t of the "
            "first pose with --odometry-start.",
            name,
            "it has dates and the signal has none"
            if t is None
            else f"it begins at t = {t[0]:g} s, and none of it falls within the signal",
        )
    if not math.isfinite(first_s):
        raise InputError(f"--odometry-start {first_s}: give a time in seconds.")
    return Odometry(poses.t - poses.t[0] + first_s, poses.xy, poses.yaw_deg)
