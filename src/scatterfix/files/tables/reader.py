"""The one place where users' tables are read: CSV as people and spreadsheets really save it."""

import csv
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, repeat
from pathlib import Path

import numpy as np

from scatterfix.errors import InputError
from scatterfix.files.tables.cells import UNITS, clean, name_and_unit
from scatterfix.files.tables.columns import Column
from scatterfix.text import listed, open_text

MAX_TABLE_BYTES = 2_000_000_000  # a day of `extract` with four anchors
MAX_COLUMNS = 4096
HEADER_WITHIN_LINES = 200
_SEPARATORS = ",;\t| "
_CHUNK_LINES = 512  # few enough that the rows' strings stay in the cache
_DATE_NAMES = ["time", "timestamp", "time_stamp", "datetime", "date_time", "unix_time", "epoch"]
_OTHER_NAMES = {
    "t": [*_DATE_NAMES, "seconds", "elapsed", "date"],
    "time": _DATE_NAMES,
    "anchor": ["anchor_id", "tag", "tag_id", "beacon", "beacon_id", "sensor", "device", "id"],
    "power": ["rssi", "rss", "level"],
}
_PAST_THE_END = "\uffff"  # no character, so only a quote left open can reach it
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}

Chunk = tuple[Sequence[Sequence[str]], Sequence[int]]  # some rows' cells by column, and their lines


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


def read_table(
    path: str | Path, required: Sequence[str], expected: Sequence[str] = (), needs: str = ""
) -> Table:
    """A table with at least one row. Its header names all of `required`, and most of `expected`.

    `needs` is what a message asks for, if that is more than `required`.
    """
    needs = needs or ", ".join(required)
    name = "standard input" if str(path) == "-" else str(path)
    with open_text(path, MAX_TABLE_BYTES) as file:
        top = list(islice(file, HEADER_WITHIN_LINES))
        header_line, separator, headings = _find_header(name, top, required, expected, needs)
        below = _units_in("".join(top[header_line : header_line + 1]), separator)
        units = [
            name_and_unit(heading)[1] or unit
            for heading, unit in zip(headings, chain(below, repeat("")), strict=False)
        ]
        last = header_line + bool(below)
        chunks = _chunks(name, chain(top[last:], file), separator, headings, last)
        columns = _columns(name, headings, units, chunks)
    if not len(columns[0].codes):
        raise InputError(f"{name}: there are no rows below the header on line {header_line}.")
    marks = set().union(*(column.decimal_marks() for column in columns))
    if not marks:
        has_commas = any("," in cell for column in columns for cell in column.distinct[:100])
        marks = {"," if has_commas and separator != "," else "."}
    mark = marks.pop() if len(marks) == 1 else None
    return Table(name, header_line, [replace(column, usual_mark=mark) for column in columns])


def _places(name: str, headings: list[str]) -> list[int]:
    """The headings that are `name`, or else that in another unit, or else another name for it."""
    stem, unit = name_and_unit(name)
    parsed = [name_and_unit(heading) for heading in headings]
    places = [place for place, each in enumerate(parsed) if each == (stem, unit)]
    for other in stem, *_OTHER_NAMES.get(stem, []):
        places = places or [place for place, each in enumerate(parsed) if each[0] == other]
    return places


def _find_header(
    file: str, top: list[str], required: Sequence[str], expected: Sequence[str], needs: str
) -> tuple[int, str, list[str]]:
    """The line, separator and headings that give the most of the names wanted."""
    if not any(map(clean, top)):
        raise InputError(f"{file}: the file is empty. It needs the columns {needs}.")
    stems = {name_and_unit(name)[0] for name in expected}
    stems.update(*(_OTHER_NAMES.get(stem, []) for stem in list(stems)))
    best_score, best = (-1, 0), (0, ",", [""])
    for line, text in enumerate(top, 1):
        for separator in (mark for mark in _SEPARATORS if mark in text.strip()):
            try:
                cells = next(csv.reader([text.strip("\n").lstrip("#")], _dialect(separator)))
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
            f"Add a header row that names {needs}."
        )
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{file}, line {line}: there are over {MAX_COLUMNS} columns. Remove some.")
    return best


def _dialect(separator: str) -> csv.Dialect:
    dialect = csv.excel()
    dialect.delimiter, dialect.skipinitialspace = separator, separator != "\t"
    return dialect


def _chunks(
    file: str, text: Iterator[str], separator: str, headings: list[str], line: int
) -> Iterator[Chunk]:
    """The data below `line`, some rows at a time."""
    width = len(headings)
    while batch := list(islice(text, _CHUNK_LINES)):
        joined = "".join(batch)
        if '"' not in joined and _are_plain(batch, separator, width):
            cells = joined.removesuffix("\n").replace("\n", separator).split(separator)
            yield (
                [cells[place::width] for place in range(width)],
                range(line + 1, line + 1 + len(batch)),
            )
            line += len(batch)
            continue
        # A quoted cell may go on past the batch, and then the reader takes more lines.
        reader = csv.reader(chain(batch, text, [_PAST_THE_END]), _dialect(separator))
        rows, starts = [], []
        while (done := reader.line_num) < len(batch):
            place = f"{file}, line {line + 1 + done}"
            try:
                row = next(reader)
            except csv.Error:  # a cell of over 128 kB
                row = [_PAST_THE_END]
            if row and row[-1].endswith(_PAST_THE_END):
                raise InputError(f"{place}: a cell does not end. Close its quote.")
            if _is_data(row) and not _same_names(row, headings):
                rows.append(row if len(row) == width else _fitted(row, headings, place))
                starts.append(line + 1 + done)
        yield list(zip(*rows, strict=True)), starts
        line += reader.line_num


def _are_plain(lines: list[str], separator: str, width: int) -> bool:
    """Whether every line is whole and begins as a number does, so that none needs a closer look."""
    counts = set(map(str.count, lines, repeat(separator)))
    return separator != " " and counts == {width - 1} and min(lines) >= "-" and max(lines) < ":"


def _is_data(row: list[str]) -> bool:
    """False for an empty row, a comment, a code fence, or the totals that spreadsheets add."""
    first = clean(row[0]).lower() if row else ""
    if first in _SUMMARIES or first.startswith(("# ", "```")):
        return False
    return any(clean(cell) for cell in row) and not (len(row) == 1 and first.startswith("#"))


def _columns(
    file: str, headings: list[str], units: list[str], chunks: Iterator[Chunk]
) -> list[Column]:
    seen: list[dict[str, int]] = [defaultdict(count().__next__) for _ in headings]
    codes = [array("i") for _ in headings]
    lines = array("i")
    for columns, starts in chunks:
        lines.extend(starts)
        for cells, known, column_codes in zip(columns, seen, codes, strict=False):
            column_codes.fromlist(list(map(known.__getitem__, cells)))
    return [
        Column(file, heading, unit, list(known), np.asarray(column_codes), np.asarray(lines))
        for heading, unit, known, column_codes in zip(headings, units, seen, codes, strict=True)
    ]


def _units_in(line: str, separator: str) -> list[str]:
    """Each column's unit, if this is a row of units."""
    words = [name_and_unit(cell)[0] for cell in line.split(separator)]
    is_units = (UNITS.intersection(words) or not any(words)) and not any(map(str.isdigit, line))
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
