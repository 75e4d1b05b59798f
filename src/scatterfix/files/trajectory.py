"""Poses over time, as a truth or a robot's odometry gives them, and their columns in a table."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.tables.columns import DAY_S, UNIX_TIME_FROM_S
from scatterfix.files.tables.names import DEGREES
from scatterfix.files.tables.reader import Table
from scatterfix.files.tables.time_column import start_time_of, time_column, times_of
from scatterfix.site.model import MAX_COORDINATE_M

log = logging.getLogger(__name__)

TUM_COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
_CHORD_M = 0.3  # of travel, over which its direction is compared with the yaw
_CLEARLY_BETTER = 0.3  # in the mean cosine between the two, which decides the yaw's unit


@dataclass(frozen=True)
class Trajectory:
    """N poses at rising times."""

    t: Floats  # (N,) seconds
    xy: Floats  # (N, 2) metres
    yaw_deg: Floats | None = None  # (N,) anticlockwise from +x, NaN where unknown
    floor: tuple[str | None, ...] | None = None  # (N,)
    start_time: float | None = None  # Unix time at t = 0, or with no date seconds since midnight

    def on_clock(self, start_time: float | None, name: str) -> "Trajectory":
        """With `t` as that of the walk `name`, whose t = 0 was at `start_time`."""
        if self.start_time is None:
            return self
        if start_time is None:
            log.warning("%s has no dates, so its t = 0 is taken as the truth's first time", name)
            return replace(self, start_time=None)
        later_s = self.start_time - start_time
        if min(self.start_time, start_time) < UNIX_TIME_FROM_S:  # the nearest day is meant
            later_s -= DAY_S * round(later_s / DAY_S)
        return replace(self, t=self.t + later_s, start_time=start_time)

    def yaw_at(self, t: Floats) -> Floats:
        """(M,) degrees, by the shorter turn between two poses. NaN if none has a yaw."""
        if self.yaw_deg is None or not (known := np.isfinite(self.yaw_deg)).any():
            return np.full(len(t), np.nan)
        return np.asarray(np.interp(t, self.t[known], np.unwrap(self.yaw_deg[known], period=360)))

    def floor_at(self, t: Floats) -> tuple[str | None, ...]:
        """(M,) the floor of the pose that is nearest in time."""
        if self.floor is None:
            return (None,) * len(t)
        return tuple(self.floor[n] for n in np.searchsorted((self.t[1:] + self.t[:-1]) / 2, t))


def trajectory_in(table: Table) -> Trajectory:
    xy = positions_of(table)
    known = ~np.isnan(xy[:, 0])
    if not known.any():
        raise InputError(f"{table.file}: no row has both x and y. Fill them in, in metres.")
    if not known.all():
        log.warning(
            "%s: skipped rows with no position: %d, the first on line %d",
            table.file,
            (~known).sum(),
            table["x"].lines[known.argmin()],
        )
    clock = time_column(table)
    t = times_of(clock, known)
    yaw_deg, floor = yaw_of(table, t, xy), floors_of(table)
    return trajectory_of(
        t[known],
        xy[known],
        None if yaw_deg is None else yaw_deg[known],
        None if floor is None else [floor[row] for row in np.flatnonzero(known)],
        start_time_of(clock, float(t[known].min())),
    )


def trajectory_of(
    t: Floats,
    xy: Floats,
    yaw_deg: Floats | None,
    floor: list[str | None] | None,
    start_time: float | None,
) -> Trajectory:
    """From poses in any order, on the clock of `start_time`. Those of one time are averaged."""
    t, first, place = np.unique(t, return_index=True, return_inverse=True)
    xy = np.column_stack([np.bincount(place, axis) for axis in xy.T]) / np.bincount(place)[:, None]
    return Trajectory(
        t - (start_time or 0.0),
        xy,
        None if yaw_deg is None else yaw_deg[first],
        None if floor is None else tuple(floor[row] for row in first),
        start_time,
    )


def positions_of(table: Table) -> Floats:
    """(N, 2) metres from the columns x and y, NaN where a row lacks either."""
    xy = np.column_stack([table["x"].metres(), table["y"].metres()])
    xy[~(np.abs(xy) < MAX_COORDINATE_M).all(axis=1)] = np.nan
    return xy


def floors_of(table: Table) -> list[str | None] | None:
    """Each row's floor, without the mark that keeps a spreadsheet from running its name."""
    if "floor" not in table:
        return None
    return [text.removeprefix("'") or None for text in table["floor"].texts()]


def floor_key(name: str | None) -> str:
    """A floor's name without its letter case, or a spreadsheet's way of writing a number."""
    return (name or "").casefold().removesuffix(".0")


def yaw_of(table: Table, t: Floats, xy: Floats) -> Floats | None:
    """(N,) degrees, from a yaw or a quaternion. None with neither, or if the unit is in doubt."""
    if "yaw_deg" not in table:
        if not ("qz" in table and "qw" in table):
            return None
        parts = (table[q].numbers() if q in table else np.zeros(len(t)) for q in TUM_COLUMNS[4:])
        return yaw_of_quaternions(*parts)
    column = table["yaw_deg"]
    yaw = np.nan_to_num(column.numbers(), nan=np.nan, posinf=np.nan)
    unit = column.unit if column.unit in DEGREES else _unit_from_motion(t, xy, yaw)
    return None if unit is None else yaw * DEGREES[unit]


def yaw_of_quaternions(x: Floats, y: Floats, z: Floats, w: Floats) -> Floats:
    """Degrees about the vertical, also from quaternions that are tilted or not of unit length."""
    with np.errstate(all="ignore"):
        return np.degrees(np.arctan2(2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2))


def _unit_from_motion(t: Floats, xy: Floats, yaw: Floats) -> str | None:
    """The yaw's unit shows where it wraps round, or else in that a robot moves along it."""
    rows = np.flatnonzero(np.isfinite(t + yaw + xy[:, 0]))
    rows = rows[np.argsort(t[rows])]
    jump = np.abs(np.diff(yaw[rows])).max(initial=0.0)
    for unit, turn in ("rad", math.tau), ("deg", 360.0):
        if 0.95 * turn < jump <= np.ptp(yaw[rows]) <= 1.001 * turn:
            return unit
    place = xy[rows] @ (1, 1j)
    travel_m = np.cumsum(np.abs(np.diff(place, prepend=place[:1])))
    ends = np.flatnonzero(np.diff(travel_m // _CHORD_M))
    if len(ends) < 3:
        return None
    direction = np.angle(np.diff(place[ends]))
    middle = yaw[rows[(ends[1:] + ends[:-1]) // 2]]
    # Doubled angles make backwards the same as forwards, and the length ignores a fixed rotation.
    radians, degrees = (
        abs(np.exp(2j * (direction - angle)).mean()) for angle in (middle, np.radians(middle))
    )
    if abs(radians - degrees) < _CLEARLY_BETTER * (1 - min(radians, degrees)) + 0.01:
        return None
    return "rad" if radians > degrees else "deg"
