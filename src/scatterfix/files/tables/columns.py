"""One column of a user's table, read as text, numbers, lengths or times."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TypeVar

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.tables import cells
from scatterfix.files.tables.names import METRES, SECONDS
from scatterfix.files.tables.packed import PackedCells
from scatterfix.text import quoted

T = TypeVar("T")

DAY_S = 86_400
UNIX_TIME_FROM_S = 1e8  # no walk lasts three years, so a larger time is a Unix time
_EPOCHS = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)  # with no zone, and with one
_MARK_SAMPLE = 300  # cells searched for the decimal mark


@dataclass(frozen=True)
class Column:
    """N cells. Those that are not plain numbers are parsed once for each distinct text."""

    file: str
    heading: str
    unit: str
    packed: PackedCells
    lines: Ints  # (N,) each row's line in the file
    usual_mark: str | None = None  # the table's decimal mark, for cells that leave it in doubt

    @property
    def distinct(self) -> list[str]:
        return self.packed.distinct[0]

    @property
    def codes(self) -> Ints:
        """(N,) each row's place in `distinct`."""
        return self.packed.distinct[1]

    def texts(self) -> list[str]:
        cleaned = [cells.clean(cell) for cell in self.distinct]
        return [cleaned[code] for code in self.codes.tolist()]

    def decimal_marks(self) -> set[str]:
        """The marks that cells of this column clearly use before their decimals."""
        sample = set(self.packed.sample(_MARK_SAMPLE))
        return {mark for cell in sample if (mark := cells.decimal_mark(cell))}

    def holds_times_of_day(self) -> bool:
        return bool(re.match(r"\s*\d\d?:\d\d", self._first()))

    def holds_dates(self) -> bool:
        """Whether the cells are dates or times of day, and not numbers."""
        return cells.is_date(self._first())

    def numbers(self, advice: str = "Correct it, or leave the cell empty") -> Floats:
        """(N,) values: NaN for an empty cell, infinite for a spreadsheet's error."""
        marks = self.decimal_marks()
        mark = None if len(marks) > 1 else next(iter(marks), self.usual_mark)

        def parse(cell: str) -> float:
            if mark is not None and (mark == "." or "." not in cell):
                try:
                    return float(cell.replace(mark, "."))
                except ValueError:
                    pass
            return cells.number(cell, mark)

        values = self.packed.plain_numbers(mark)
        if len(rows := np.flatnonzero(np.isinf(values))):
            rest = replace(self, packed=self.packed[rows], lines=self.lines[rows])
            parsed = rest._parsed(parse, f"which is not a number. {advice}")
            values[rows] = np.array(parsed)[rest.codes]
        return values

    def metres(self) -> Floats:
        """(N,) lengths, converted from the unit in the heading."""
        return self.numbers() * METRES.get(self.unit, 1.0)

    def seconds(self) -> Floats:
        """(N,) times. Dates become Unix time, and are taken as UTC unless they name a zone.

        Times of day count from the midnight before the earliest, and go on past the next.
        """
        if self.holds_times_of_day():
            return self._times_of_day()
        if self.holds_dates():
            return self._dates()
        values = self.numbers("Correct or delete the row")
        if self.unit in SECONDS:
            return values / round(1 / SECONDS[self.unit])
        finite = values[np.isfinite(values)]
        typical = np.quantile(finite, 0.5, method="lower") if len(finite) else 0.0
        for per_second in 1e3, 1e6, 1e9:  # Unix time in ms, µs or ns, between 2001 and 2096
            if 1e9 <= typical / per_second < 4e9:
                return values / per_second
        return values

    def error(self, row: int, problem: str) -> InputError:
        """An error that names a cell, and goes on with `problem`."""
        cell = self.packed[row : row + 1].texts()[0].strip()
        return InputError(
            f"{self.file}, line {self.lines[row]}: {quoted(self.heading)} is "
            f"{quoted(cell) if cell else 'empty'}, {problem}."
        )

    def refuse(self, rows: Bools, problem: str) -> None:
        """Raise `error` for the first of the marked rows, if there is one."""
        if rows.any():
            raise self.error(int(rows.argmax()), problem)

    def _first(self) -> str:
        return next((cell for cell in self.packed.sample(10) if cell.strip()), "")

    def _times_of_day(self) -> Floats:
        problem = "which is no time of day. Write it like 14:05:09.25, or use seconds"
        seconds = np.array(self._parsed(cells.time_of_day, problem))[self.codes]
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=DAY_S)
        return np.asarray(seconds - np.nanmin(seconds) // DAY_S * DAY_S)

    def _dates(self) -> Floats:
        dates = self._parsed(
            lambda cell: cells.date(cell) if cell.strip() else None,
            "which is not an ISO date. Write it like 2025-03-31 14:05:09.25, or use seconds",
        )
        zoned = np.array([bool(date and date.tzinfo) for date in dates])
        seconds = np.array(
            [(d - _EPOCHS[bool(d.tzinfo)]).total_seconds() if d else math.nan for d in dates]
        )
        if zoned.any():
            unzoned = ~zoned & np.isfinite(seconds)
            self.refuse(unzoned[self.codes], "with no time zone, though others have one. Add it")
        return seconds[self.codes]

    def _parsed(self, parse: Callable[[str], T], problem: str) -> list[T]:
        values: list[T] = []
        try:
            for cell in self.distinct:
                values.append(parse(cell))
        except ValueError as error:
            if isinstance(error, cells.AmbiguousNumberError):
                problem = "whose mark could part decimals or thousands. Use plain decimal points"
            raise self.error(int((self.codes == len(values)).argmax()), problem) from None
        return values
