"""A track as arrays, and as a CSV file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.files.tables.reader import read_table
from scatterfix.files.tables.time_column import time_column, times_of
from scatterfix.files.truth import positions_of
from scatterfix.times import time_of, time_text
from scatterfix.tracker.types import Fix, Status

COLUMNS = ("t", "x", "y", "radius_95_m", "status", "speed_m_s", "heading_deg")


@dataclass(frozen=True)
class Track:
    """N fixes in time order. A value that a fix lacks is NaN."""

    t: Floats  # (N,) seconds
    xy: Floats  # (N, 2) metres
    radius_95_m: Floats  # (N,)
    status: tuple[str, ...]  # (N,)
    speed_m_s: Floats  # (N,)
    heading_deg: Floats  # (N,) anticlockwise from +x
    start_time: float | None = None  # Unix time at t = 0, when the input tells it

    def __len__(self) -> int:
        return len(self.t)


def track_of(fixes: Iterable[Fix], start_time: float | None = None) -> Track:
    fixes = list(fixes)
    rows = [(f.t, f.x, f.y, f.radius_95_m, f.speed_m_s, f.heading_deg) for f in fixes]
    t, x, y, radius, speed, heading = np.array(rows, dtype=float).reshape(-1, 6).T
    status = tuple(fix.status.value for fix in fixes)
    return Track(t, np.column_stack([x, y]), radius, status, speed, heading, start_time)


def write_track(file: IO[str], fixes: Iterable[Fix], start_time: float | None = None) -> None:
    """A row for each fix, as it comes. With `start_time`, a last column gives the time in UTC."""
    file.write(",".join(COLUMNS if start_time is None else (*COLUMNS, "time")) + "\n")
    for fix in fixes:
        cells = [
            # Rounded up, so that no row claims to be earlier than the samples it rests on.
            repr(math.ceil(round(fix.t * 1e6, 2)) / 1e6),
            *(_cell(value, 3) for value in (fix.x, fix.y, fix.radius_95_m)),
            fix.status.value,
            _cell(fix.speed_m_s, 2),
            _cell(fix.heading_deg, 1),
        ]
        if start_time is not None:
            cells.append(time_text(time_of(start_time + fix.t)))
        file.write(",".join(cells) + "\n")


def _cell(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:z.{decimals}f}"


def read_track(path: str | Path) -> Track:
    """A track from `track`, from the service's history, or from anything with t, x and y."""
    table = read_table(path, COLUMNS[:3], COLUMNS[3:])
    everywhere = np.ones(len(table), bool)
    t = times_of(time_column(table), everywhere)
    start_time = None
    if "time" in table and table["time"] is not table["t"]:
        clock = times_of(table["time"], everywhere)
        starts = clock - t
        if clock.min() > UNIX_TIME_FROM_S > t.min() and np.ptp(starts) < 1:
            start_time = round(float(np.median(starts)), 3)
        elif clock.min() > UNIX_TIME_FROM_S:  # history in which a restart set t back to zero
            t = clock
    if t.min() > UNIX_TIME_FROM_S:
        start_time = float(t.min())
        t = np.round(t - start_time, 6)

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

    def optional(name: str) -> Floats:
        return table[name].metres()[order] if name in table else np.full(len(t), np.nan)

    radius, speed, heading = map(optional, ("radius_95_m", "speed_m_s", "heading_deg"))
    in_order = tuple(status[row] for row in order)
    return Track(t[order], xy[order], radius, in_order, speed, heading, start_time)
