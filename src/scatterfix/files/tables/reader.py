"""The one place where users' tables are read, as delimited text or as JSON lines."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from scatterfix.errors import InputError
from scatterfix.files.tables import csv_rows
from scatterfix.files.tables.cells import clean
from scatterfix.files.tables.columns import Column
from scatterfix.files.tables.csv_rows import MAX_COLUMNS, Chunk
from scatterfix.files.tables.json_rows import is_json, json_rows
from scatterfix.files.tables.names import name_and_unit, places_of
from scatterfix.text import listed, open_text

MAX_TABLE_BYTES = 2_000_000_000  # a day of `extract` with four anchors
MAX_JSON_CELLS = 500_000_000  # rows by keys, since a key that one row has is a column for all


@dataclass(frozen=True)
class Table:
    """Columns by name, whatever their order, letter case or unit: `table["x"].metres()`."""

    file: str
    header_line: int
    columns: list[Column]
    chosen: Mapping[str, str] = field(default_factory=dict)  # a name, and the heading that has it

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def __contains__(self, name: str) -> bool:
        return bool(self._places(name))

    def __getitem__(self, name: str) -> Column:
        places = self._places(name)
        if len(places) != 1:
            raise InputError(
                f"{self.file}, line {self.header_line}: "
                f"{len(places) or 'no'} columns are named {name}. There must be exactly one."
            )
        return self.columns[places[0]]

    def _places(self, name: str) -> list[int]:
        return places_of(self.chosen.get(name, name), [column.heading for column in self.columns])


def read_table(
    path: str | Path,
    required: Sequence[str],
    expected: Sequence[str] = (),
    *,
    needs: str = "",
    chosen: Mapping[str, str] | None = None,
    unnamed: Sequence[str] = (),
) -> Table:
    """A table with at least one row. Its header names all of `required`, and most of `expected`.

    `needs` is what a message asks for, if that is more than `required`. `chosen` gives the
    headings that the user has picked for some names. `unnamed` are the headings of a file that
    has just that many numbers on each line, with spaces between them.
    """
    needs, chosen = needs or ", ".join(required), chosen or {}
    required = [*(name for name in required if name not in chosen), *chosen.values()]
    file = "standard input" if str(path) == "-" else str(path)
    with open_text(path, MAX_TABLE_BYTES) as text:
        top = list(islice(text, csv_rows.HEADER_WITHIN_LINES))
        if not any(map(clean, top)):
            raise InputError(f"{file}: the file is empty. It needs the columns {needs}.")
        if is_json("".join(top)):
            line, separator = 1, ","
            columns = _json_columns(file, "".join(top) + text.read())
            _check_header(file, line, [column.heading for column in columns], required, needs)
        else:
            if _are_numbers(top, len(unnamed)):
                line, separator, headings, units = 0, " ", list(unnamed), []
                words = (each.partition("#")[0].split() for each in chain(top, text))
                lines: Iterator[str] = map(" ".join, words)
            else:
                line, separator, headings = csv_rows.find_header(top, required, expected)
                _check_header(file, line, headings, required, needs)
                units = csv_rows.units_in("".join(top[line : line + 1]), separator)
                lines = chain(top[line + bool(units) :], text)
            chunks = csv_rows.csv_chunks(file, lines, separator, headings, line + bool(units))
            columns = _columns(file, headings, units, chunks)
    if not len(columns[0].codes):
        raise InputError(f"{file}: there are no rows below the header on line {line}.")
    mark = _decimal_mark(columns, separator)
    return Table(file, line, [replace(column, usual_mark=mark) for column in columns], chosen)


def _are_numbers(top: list[str], width: int) -> bool:
    """Whether the first line that is no comment is `width` numbers, with spaces between them."""
    words = next((line.split() for line in top if line.strip() and line[0] != "#"), [])
    try:
        return 0 < width == len([float(word) for word in words])
    except ValueError:
        return False


def _check_header(
    file: str, line: int, headings: list[str], required: Sequence[str], needs: str
) -> None:
    if missing := [name for name in required if not places_of(name, headings)]:
        found = f"Line {line} has {listed(headings)}. " if line else ""
        raise InputError(
            f"{file}: there is no column named {' or '.join(missing)}. {found}"
            f"Add a header row that names {needs}."
        )
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{file}, line {line}: there are over {MAX_COLUMNS} columns. Remove some.")


def _decimal_mark(columns: list[Column], separator: str) -> str | None:
    marks = set().union(*(column.decimal_marks() for column in columns))
    if not marks:
        has_commas = any("," in cell for column in columns for cell in column.distinct[:100])
        marks = {"," if has_commas and separator != "," else "."}
    return marks.pop() if len(marks) == 1 else None


def _json_columns(file: str, text: str) -> list[Column]:
    headings: list[str] = []

    def chunks() -> Iterator[Chunk]:
        rows, done = json_rows(file, text), 0
        while batch := list(islice(rows, csv_rows.CHUNK_LINES)):
            headings[:] = dict.fromkeys(chain(headings, *(row for _, row in batch)))
            done += len(batch)
            if len(headings) > MAX_COLUMNS or done * len(headings) > MAX_JSON_CELLS:
                raise InputError(f"{file}: it has too many different keys. Remove some.")
            cells = [[row.get(key, "") for _, row in batch] for key in headings]
            yield cells, [line for line, _ in batch]

    return _columns(file, headings, [], chunks())


def _columns(
    file: str, headings: list[str], units: list[str], chunks: Iterable[Chunk]
) -> list[Column]:
    """`headings` may grow as the chunks come. A new column is empty in the rows before."""
    seen: defaultdict[int, dict[str, int]] = defaultdict(lambda: defaultdict(count().__next__))
    codes: defaultdict[int, array[int]] = defaultdict(lambda: array("i"))
    lines = array("i")
    for columns, starts in chunks:
        for place, cells in enumerate(columns):
            if lines and not codes[place]:
                codes[place] = array("i", [seen[place][""]]) * len(lines)
            codes[place].fromlist(list(map(seen[place].__getitem__, cells)))
        lines.extend(starts)
    units = units + [""] * len(headings)
    return [
        Column(
            file,
            heading,
            name_and_unit(heading)[1] or units[place],
            list(seen[place]),
            np.asarray(codes[place]),
            np.asarray(lines),
        )
        for place, heading in enumerate(headings)
    ]
