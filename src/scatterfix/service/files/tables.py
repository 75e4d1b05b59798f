"""The one place where users' tables are read: CSV as people and spreadsheets really save it."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from scatterfix.arrays import Ints
from scatterfix.errors import InputError
from scatterfix.service.files.columns import Column
from scatterfix.service.files.spelling import UNITS, clean, name_and_unit
from scatterfix.service.files.text import listed, open_text

MAX_TABLE_BYTES = 2_000_000_000  # a day of `extract` with four anchors
MAX_COLUMNS = 4096
HEADER_WITHIN_LINES = 200
_SEPARATORS = ",;\t| "
_CHUNK_ROWS = 512  # few enough that the rows' strings stay in the cache
_DATE_NAMES = ["time", "timestamp", "time_stamp", "datetime", "date_time", "unix_time", "epoch"]
_OTHER_NAMES = {
    "t": [*_DATE_NAMES, "seconds", "elapsed", "date"],
    "time": _DATE_NAMES,
    "anchor": ["anchor_id", "tag", "tag_id", "beacon", "beacon_id", "id"],
    "power": ["rssi", "rss", "level"],
}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}

Rows = list[list[str]]


@dataclass(frozen=True)
class Table:
    """Columns by name, whatever their order, letter case or unit: `table["x"].metres()`."""

    file: str
    header_line: int
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def __contains__(self, name: str) -> bool:
        return bool(_places(name, [column.heading for column in self.columns]))

    def __getitem__(self, name: str) -> Column:
        places = _places(name, [column.heading for column in self.columns])
        if len(places) != 1:
            raise InputError(
                f"{self.file}, line {self.header_line}: "
                f"{len(places) or 'no'} columns are named {name}. There must be exactly one."
            )
        return self.columns[places[0]]


def read_table(path: str | Path, required: Sequence[str], expected: Sequence[str] = ()) -> Table:
    """A table with at least one row. Its header names all of `required`, and most of `expected`."""
    name = "standard input" if str(path) == "-" else str(path)
    with open_text(path, MAX_TABLE_BYTES) as file:
        top = list(islice(file, HEADER_WITHIN_LINES))
        header_line, separator, headings = _find_header(name, top, required, expected)
        chunks = _chunks(name, chain(top[header_line:], file), separator, header_line)
        columns = _columns(name, headings, chunks)
    if not len(columns[0].codes):
        raise InputError(f"{name}: there are no rows below the header on line {header_line}.")
    marks = set().union(*(column.decimal_marks() for column in columns))
    if not marks:
        has_commas = any("," in cell for column in columns for cell in column.distinct[:100])
        marks = {"," if has_commas and separator != "," else "."}
    mark = marks.pop() if len(marks) == 1 else None
    return Table(name, header_line, [replace(column, usual_mark=mark) for column in columns])


def _places(name: str, headings: list[str]) -> list[int]:
    stem = name_and_unit(name)[0]
    stems = [name_and_unit(heading)[0] for heading in headings]
    found = next((other for other in [stem, *_OTHER_NAMES.get(stem, [])] if other in stems), None)
    return [place for place, other in enumerate(stems) if other == found]


def _find_header(
    file: str, top: list[str], required: Sequence[str], expected: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The line, separator and headings that give the most of the names wanted."""
    if not any(map(clean, top)):
        raise InputError(f"{file}: the file is empty. It needs the columns {', '.join(required)}.")
    stems = {name_and_unit(name)[0] for name in expected}
    stems.update(*(_OTHER_NAMES.get(stem, []) for stem in list(stems)))
    best_score, best = (-1, 0), (0, ",", [""])
    for line, text in enumerate(top, 1):
        for separator in (mark for mark in _SEPARATORS if mark in text.strip()):
            try:
                cells = next(_reader([text.strip("\n").lstrip("#")], separator))
            except csv.Error:
                continue
            headings = [clean(cell) for cell in cells[: MAX_COLUMNS + 1]]
            score = (
                sum(bool(_places(name, headings)) for name in required),
                sum(name_and_unit(heading)[0] in stems for heading in headings),
            )
            if separator == " " and (score[0] < len(required) or set(text) & set(",;\t|")):
                continue  # the words of a title, or of a heading
            if score > best_score:
                best_score, best = score, (line, separator, headings)
    line, _, headings = best
    if missing := [name for name in required if not _places(name, headings)]:
        found = f"Line {line} has {listed(headings)}. " if line else ""
        raise InputError(
            f"{file}: there is no column named {' or '.join(missing)}. {found}"
            f"Add a header row that names {', '.join(required)}."
        )
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{file}, line {line}: there are over {MAX_COLUMNS} columns. Remove some.")
    return best


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def _chunks(
    file: str, text: Iterator[str], separator: str, line: int
) -> Iterator[tuple[Rows, Ints]]:
    """The rows below `line`, some at a time, and the line on which each begins."""
    reader = _reader(text, separator)
    while True:
        try:
            rows = list(islice(reader, _CHUNK_ROWS))
        except csv.Error:
            raise InputError(
                f"{file}, after line {line}: a cell is far too long. Look for an unclosed quote."
            ) from None
        if not rows:
            return
        heights = np.ones(len(rows), np.int32)
        if "\n" in "".join(chain.from_iterable(rows)):
            heights += [sum(cell.count("\n") for cell in row) for row in rows]
        yield rows, line + 1 + heights.cumsum(dtype=np.int32) - heights
        line += int(heights.sum())


def _is_data(row: list[str]) -> bool:
    """False for an empty row, a comment, a code fence, or the totals that spreadsheets add."""
    first = clean(row[0]).lower() if row else ""
    if first in _SUMMARIES or first.startswith(("# ", "```")):
        return False
    return any(clean(cell) for cell in row) and not (len(row) == 1 and first.startswith("#"))


def _columns(file: str, headings: list[str], chunks: Iterator[tuple[Rows, Ints]]) -> list[Column]:
    width = len(headings)
    units = [name_and_unit(heading)[1] for heading in headings]
    seen: list[dict[str, int]] = [defaultdict(count().__next__) for _ in headings]
    codes: list[list[Ints]] = [[np.empty(0, np.int32)] for _ in headings]
    all_lines: list[Ints] = [np.empty(0, np.int32)]
    for rows, lines in chunks:
        if len(all_lines) == 1 and (named := _units_in(rows[0])):
            units = [own or other for own, other in zip(units, named + [""] * width, strict=False)]
            rows[0] = []
        # A row that is not data never begins with a digit, so most need no closer look.
        odd = [i for i, row in enumerate(rows) if len(row) != width or not row[0][:1].isdigit()]
        skipped = [i for i in odd if not _is_data(rows[i]) or _same_names(rows[i], headings)]
        for i in set(odd).difference(skipped):
            rows[i] = _fitted(rows[i], headings, f"{file}, line {lines[i]}")
        for i in reversed(skipped):
            del rows[i]
        all_lines.append(np.delete(lines, skipped) if skipped else lines)
        for cells, known, parts in zip(zip(*rows, strict=True), seen, codes, strict=False):
            parts.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(cells)))
    lines = np.concatenate(all_lines)
    return [
        Column(file, heading, unit, list(known), np.concatenate(parts), lines)
        for heading, unit, known, parts in zip(headings, units, seen, codes, strict=True)
    ]


def _units_in(row: list[str]) -> list[str]:
    """Each column's unit, if this is a row of units."""
    words = [name_and_unit(cell)[0] for cell in row]
    is_units = UNITS.intersection(words) and not any(map(str.isdigit, "".join(words)))
    return words if is_units else []


def _same_names(row: list[str], headings: list[str]) -> bool:
    """Whether the header comes again, as in logs joined end to end."""
    return clean(row[0]) == headings[0] and [clean(cell) for cell in row] == headings


def _fitted(row: list[str], headings: list[str], place: str) -> list[str]:
    width = len(headings)
    if any(map(clean, row[width:])):
        raise InputError(
            f"{place}: there are {len(row)} cells under {width} headings. "
            "If numbers have decimal commas, separate the cells with semicolons."
        )
    if any(headings[len(row) :]):
        raise InputError(
            f"{place}: the row stops after {len(row)} of {width} cells, as when a file is cut off "
            "or a quote is not closed. Complete the row, or delete it."
        )
    return (row + [""] * width)[:width]
