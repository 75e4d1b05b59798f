"""Reads where a receiver really was."""

import logging
from pathlib import Path

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.files.tables.reader import Table, read_table
from scatterfix.files.tables.time_column import time_column, times_of
from scatterfix.site.model import MAX_COORDINATE_M

log = logging.getLogger(__name__)


def positions_of(table: Table) -> Floats:
    """(N, 2) metres from the columns x and y, NaN where a row lacks either."""
    xy = np.column_stack([table["x"].metres(), table["y"].metres()])
    xy[~(np.abs(xy) < MAX_COORDINATE_M).all(axis=1)] = np.nan
    return xy


def read_truth(path: str | Path) -> tuple[Floats, Floats]:
    """Rising times (N,) and positions (N, 2) from columns t, x and y. Dates become Unix time."""
    table = read_table(path, ("t", "x", "y"))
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
    t, place = np.unique(times_of(time_column(table), known)[known], return_inverse=True)
    sums = [np.bincount(place, axis) for axis in xy[known].T]  # rows of one time are averaged
    return t, np.column_stack(sums) / np.bincount(place)[:, None]


def on_clock_of(start_time: float | None, truth_t: Floats, name: str) -> Floats:
    """A truth's times as the `t` of the walk `name`, which began at Unix time `start_time`."""
    if truth_t[0] <= UNIX_TIME_FROM_S:
        return truth_t
    if start_time is None:
        log.warning("%s has no dates, so its t = 0 is taken as the truth's first time", name)
    return truth_t - (truth_t[0] if start_time is None else start_time)
