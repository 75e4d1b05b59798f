"""A table's time column, within the limits that keep a stray time from making endless steps."""

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.service.files.columns import Column

MAX_SPAN_S = 31 * 86_400
STRAY_GAP_S = 3600  # logs do pause for longer, but not before their last time or after their first
_LATEST_S = 1e11  # past the year 5000


def times_of(column: Column, used: Bools) -> Floats:
    """(N,) seconds, checked in the rows that are `used`."""
    t = column.seconds()
    column.refuse(used & ~(np.abs(t) < _LATEST_S), "which is no time. Correct or delete the row")
    distinct = np.unique(t[used])
    if len(distinct) < 2:
        return t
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


def _span(seconds: float) -> str:
    for unit, length_s in ("days", 86_400), ("hours", 3600):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.0f} {unit}"
    return f"{seconds:g} s"
