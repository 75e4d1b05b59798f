"""A track as arrays, and as a CSV file."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.files.ros.bags import is_bag, read_bag
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.files.tables.reader import Table, read_table
from scatterfix.files.tables.time_column import start_time_of, time_column, times_of
from scatterfix.files.trajectory import TUM_COLUMNS, floors_of, positions_of, yaw_of
from scatterfix.output import csv_text
from scatterfix.times import time_of, time_text
from scatterfix.tracker.types import Fix, Status

COLUMNS = ("t", "x", "y", "radius_95_m", "status", "speed_m_s", "heading_deg")
# The upper triangle of the covariance of x and y in metres and yaw in radians.
COVARIANCE_COLUMNS = ("cov_xx", "cov_xy", "cov_x_yaw", "cov_yy", "cov_y_yaw", "cov_yaw_yaw")
POSE_COLUMNS = ("pose_x", "pose_y", "pose_yaw_deg")
_TRIANGLE = (0, 1, 2, 4, 5, 8)  # those columns' places in the matrix, row by row
_MATRIX = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]  # and the other way round
_UNKNOWN = (math.nan,) * 9


def _absent() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class Track:
    """N fixes in time order. A value that a fix lacks is NaN."""

    t: Floats  # (N,) seconds
    xy: Floats  # (N, 2) metres
    radius_95_m: Floats  # (N,)
    status: tuple[str, ...]  # (N,)
    speed_m_s: Floats  # (N,)
    heading_deg: Floats  # (N,) anticlockwise from +x
    start_time: float | None = None  # Unix time at t = 0, or with no date seconds since midnight
    floor: tuple[str | None, ...] = ()  # (N,) None in a site that names no floors
    yaw_deg: Floats = field(default_factory=_absent)  # (N,) the way a robot faces; needs odometry
    # (N, 3, 3) of x, y and yaw in radians. While the pose coasts, it is the pose's.
    covariance: Floats = field(default_factory=_absent)
    # (N, 3) x, y and yaw_deg of the robot's own origin, which coasts through a loss of signal
    pose: Floats = field(default_factory=_absent)

    def __post_init__(self) -> None:
        # A track that is built without the last four fields lacks them in every fix.
        if not self.floor:
            object.__setattr__(self, "floor", (None,) * len(self.t))
        for name, shape in ("yaw_deg", ()), ("covariance", (3, 3)), ("pose", (3,)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full((len(self.t), *shape), np.nan))

    def __len__(self) -> int:
        return len(self.t)


def track_of(fixes: Iterable[Fix], start_time: float | None = None) -> Track:
    fixes = list(fixes)
    rows = [(f.t, f.x, f.y, f.radius_95_m, f.speed_m_s, f.heading_deg, f.yaw_deg) for f in fixes]
    t, x, y, radius, speed, heading, yaw = np.array(rows, dtype=float).reshape(-1, 7).T
    return Track(
        t,
        np.column_stack([x, y]),
        radius,
        tuple(fix.status.value for fix in fixes),
        speed,
        heading,
        start_time,
        floor=tuple(fix.floor for fix in fixes),
        yaw_deg=yaw,
        covariance=np.reshape([_covariance_of(fix) for fix in fixes], (-1, 3, 3)),
        pose=np.reshape([_pose_of(fix) for fix in fixes], (-1, 3)),
    )


def _covariance_of(fix: Fix) -> tuple[float, ...]:
    return fix.covariance or (fix.pose.covariance if fix.pose else _UNKNOWN)


def _pose_of(fix: Fix) -> tuple[float, ...]:
    return (fix.pose.x, fix.pose.y, fix.pose.yaw_deg) if fix.pose else _UNKNOWN[:3]


def write_track(
    file: IO[str], fixes: Iterable[Fix], start_time: float | None = None, with_pose: bool = False
) -> None:
    """A row for each fix, as it comes. With `start_time`, a column gives the time in UTC."""
    writer = csv.writer(file, lineterminator="\n")
    time = () if start_time is None else ("time",)
    pose = POSE_COLUMNS if with_pose else ()
    writer.writerow([*COLUMNS, *time, "floor", "yaw_deg", *COVARIANCE_COLUMNS, *pose])
    for fix in fixes:
        covariance = _covariance_of(fix)
        writer.writerow(
            [
                # Rounded up, so that no row claims to be earlier than the samples it rests on.
                repr(math.ceil(round(fix.t * 1e6, 2)) / 1e6),
                *(_cell(value, ".3f") for value in (fix.x, fix.y, fix.radius_95_m)),
                fix.status.value,
                _cell(fix.speed_m_s, ".2f"),
                _cell(fix.heading_deg, ".1f"),
                *(() if start_time is None else [_time_cell(start_time, fix.t)]),
                _floor_cell(fix.floor or ""),
                _cell(fix.yaw_deg, ".2f"),
                *(_cell(covariance[place], ".5g") for place in _TRIANGLE),
                *(_cell(value, ".3f") for value in _pose_of(fix)[: len(pose)]),
            ]
        )


def _cell(value: float | None, form: str) -> str:
    return "" if value is None or math.isnan(value) else f"{value:z{form}}"


def _time_cell(start_time: float, t: float) -> str:
    text = time_text(time_of(start_time + t))
    return text if start_time > UNIX_TIME_FROM_S else text[11:-1]  # only the time of day is known


def _floor_cell(name: str) -> str:
    """A basement named -1 is a plain number, and no formula."""
    return name if re.fullmatch(r"-\d+", name) else csv_text(name)


def read_track(path: str | Path) -> Track:
    """From `track`, the service's history, a TUM file, a bag, or any table with t, x and y."""
    if not is_bag(path):
        return _track_in(read_table(path, COLUMNS[:3], COLUMNS[3:], unnamed=TUM_COLUMNS))
    poses = read_bag(path, None, "`ros2 bag convert` or `rosbag filter`")
    unknown, status = np.full(len(poses.t), np.nan), (Status.TRACKING.value,) * len(poses.t)
    start, yaw = poses.start_time, poses.yaw_at(poses.t)
    return Track(poses.t, poses.xy, unknown, status, unknown, unknown, start, yaw_deg=yaw)


def _track_in(table: Table) -> Track:
    t, start_time = _times(table)
    xy = positions_of(table)
    if "status" in table:
        status = [text.lower() for text in table["status"].texts()]
        table["status"].refuse(
            ~np.isin(status, ["", *Status]) & ~np.isnan(xy[:, 0]),
            f"which is none of {', '.join(Status)}. Correct it, or delete the column",
        )
        xy[~np.isin(status, ["", Status.TRACKING])] = np.nan
    else:
        status = ["" if math.isnan(x) else Status.TRACKING.value for x in xy[:, 0]]
    order = np.argsort(t, kind="stable")

    def optional(*names: str) -> Floats:
        unknown = np.full(len(t), np.nan)
        columns = [table[name].metres() if name in table else unknown for name in names]
        return np.column_stack(columns)[order]

    radius, speed, heading = optional("radius_95_m", "speed_m_s", "heading_deg").T
    floor, yaw_deg = floors_of(table), yaw_of(table, t, xy)
    return Track(
        t[order],
        xy[order],
        radius,
        tuple(status[row] for row in order),
        speed,
        heading,
        start_time,
        floor=tuple(floor[row] for row in order) if floor else (),
        yaw_deg=_absent() if yaw_deg is None else yaw_deg[order],
        covariance=optional(*COVARIANCE_COLUMNS)[:, _MATRIX],
        pose=optional(*POSE_COLUMNS),
    )


def _times(table: Table) -> tuple[Floats, float | None]:
    """Each row's t, and the start time that the column `t` or a column `time` beside it gives."""
    everywhere, column = np.ones(len(table), bool), time_column(table)
    t = times_of(column, everywhere)
    if "time" in table and table["time"] is not table["t"]:
        clock = times_of(table["time"], everywhere)
        if start_time_of(table["time"], clock.min()) is not None:
            if t.min() < UNIX_TIME_FROM_S and np.ptp(clock - t) < 1:
                return t, round(float(np.median(clock - t)), 3)
            t, column = clock, table["time"]  # history in which a restart set t back to zero
    start_time = start_time_of(column, float(t.min()))
    return t if start_time is None else np.round(t - start_time, 6), start_time
