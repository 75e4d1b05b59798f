"""A table's time column, within the limits that keep a stray time from making endless steps."""

import logging
from dataclasses import replace

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.errors import InputError
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S, Column
from scatterfix.files.tables.names import SECONDS
from scatterfix.files.tables.packed import PackedCells
from scatterfix.files.tables.reader import Table
from scatterfix.text import quoted

log = logging.getLogger(__name__)

MAX_SPAN_S = 31 * 86_400
STRAY_GAP_S = 3600  # logs do pause for longer, but not before their last time or after their first
_DAY_NUMBERS = 36_526, 73_051  # the years 2000 and 2100, as spreadsheets count
_RECENT_UNIX_S = 1.3e9, 2.2e9  # the years 2011 to 2039
# Readings this many seconds apart are odd, and from the second figure on more likely milliseconds.
_SLOW_S, _TOO_SLOW_S = 5, 20
_LATEST_S = 1e11  # past the year 5000


def time_column(table: Table) -> Column:
    """The column `t`, joined to the column `date` if it holds only the time of day."""
    clock = table["t"]
    if "date" not in table or not clock.holds_times_of_day():
        return clock
    day = table["date"]
    pairs, codes = np.unique(np.column_stack([day.codes, clock.codes]), axis=0, return_inverse=True)
    joined = [f"{day.distinct[d].strip()} {clock.distinct[c].strip()}" for d, c in pairs]
    return replace(clock, packed=PackedCells.of(joined)[codes.ravel()])


def times_of(column: Column, used: Bools) -> Floats:
    """(N,) seconds, checked in the rows that are `used`."""
    t = column.seconds()
    column.refuse(used & ~(np.abs(t) < _LATEST_S), "which is no time. Correct or delete the row")
    distinct = np.unique(t[used])
    if len(distinct) < 2:
        return t
    if column.unit == "" and _are_day_numbers(distinct):
        column.refuse(
            used,
            "which looks like a spreadsheet's number for a date. Format the column as "
            "yyyy-mm-dd hh:mm:ss.000, or name it t_s if it is seconds",
        )
    widest = int(np.diff(distinct).argmax())
    gap_s = distinct[widest + 1] - distinct[widest]
    stray = used & (t == distinct[widest + (2 * (widest + 1) >= len(distinct))])
    if gap_s > STRAY_GAP_S and widest in (0, len(distinct) - 2):
        column.refuse(stray, f"{_span(gap_s)} from every other time. Correct or delete the row")
    if distinct[-1] - distinct[0] > MAX_SPAN_S:
        column.refuse(
            stray,
            f"next to a gap of {_span(gap_s)}. The file spans more than the limit of "
            f"{_span(MAX_SPAN_S)}: correct its times, or split it",
        )
    return t


def start_time_of(column: Column, first_s: float) -> float | None:
    """`first_s` if the column tells a date or a time of day, and None if it only counts seconds."""
    return first_s if first_s > UNIX_TIME_FROM_S or column.holds_times_of_day() else None


def check_pace(column: Column, rows: Bools, remedy: str) -> None:
    """Catch milliseconds that pass for seconds, in `rows` that should come in quick succession.

    A column named `t`, or one of recent Unix times, is in seconds by convention: it gets a warning.
    """
    if column.unit in SECONDS or column.holds_dates():
        return
    t = np.unique(replace(column, packed=column.packed[rows], lines=column.lines[rows]).seconds())
    t = t[np.isfinite(t)]
    if len(t) < 10 or (interval_s := np.median(np.diff(t))) < _SLOW_S:
        return
    problem = (
        f"{column.file}: {quoted(column.heading)} goes up by {interval_s:g} from one reading to "
        f"the next, which looks like milliseconds and not seconds. {remedy}"
    )
    is_conventional = column.heading.lower() == "t" or _RECENT_UNIX_S[0] < t[0] < _RECENT_UNIX_S[1]
    if interval_s >= _TOO_SLOW_S and not is_conventional:
        raise InputError(problem)
    log.warning("%s Until then it is read as seconds.", problem)


def _are_day_numbers(distinct: Floats) -> bool:
    """Whether rising times make sense as days since 1900, and none as seconds."""
    first, last = distinct[0], distinct[-1]
    in_range = _DAY_NUMBERS[0] < first and last < _DAY_NUMBERS[1]
    return bool(in_range and last - first < 31 and np.median(np.diff(distinct)) < 5e-4)


def _span(seconds: float) -> str:
    for unit, length_s in ("days", 86_400), ("hours", 3600):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.0f} {unit}"
    return f"{seconds:g} s"
