"""The one place where users' tables are read, as delimited text or as JSON lines."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np

from scatterfix.errors import InputError
from scatterfix.files.tables import csv_rows
from scatterfix.files.tables.cells import clean
from scatterfix.files.tables.columns import Column
from scatterfix.files.tables.csv_rows import MAX_COLUMNS, Chunk
from scatterfix.files.tables.json_rows import is_json, json_rows
from scatterfix.files.tables.names import name_and_unit, places_of
from scatterfix.files.tables.packed import PackedCells
from scatterfix.text import listed, open_text

MAX_TABLE_BYTES = 2_000_000_000  # a day of `extract` with four anchors
MAX_JSON_CELLS = 200_000_000  # rows by keys, since a key that one row has is a column for all


@dataclass(frozen=True)
class Table:
    """Columns by name, whatever their order, letter case or unit: `table["x"].metres()`."""

    file: str
    header_line: int
    columns: list[Column]
    chosen: Mapping[str, str] = field(default_factory=dict)  # a name, and the heading that has it

    def __len__(self) -> int:
        return len(self.columns[0].lines)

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
        elif _are_numbers(top, len(unnamed)):
            line, separator = 0, " "
            rows = (" ".join(each.partition("#")[0].split()) + "\n" for each in chain(top, text))
            chunks = csv_rows.csv_chunks(file, "", io.StringIO("".join(rows)), " ", [*unnamed], 0)
            columns = _csv_columns(file, unnamed, [], chunks)
        else:
            line, separator, headings = csv_rows.find_header(top, required, expected)
            _check_header(file, line, headings, required, needs)
            units = csv_rows.units_in("".join(top[line : line + 1]), separator)
            last = line + bool(units)
            chunks = csv_rows.csv_chunks(file, "".join(top[last:]), text, separator, headings, last)
            columns = _csv_columns(file, headings, units, chunks)
    if not len(columns[0].lines):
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
        has_commas = any("," in cell for column in columns for cell in column.packed.sample(100))
        marks = {"," if has_commas and separator != "," else "."}
    return marks.pop() if len(marks) == 1 else None


def _csv_columns(
    file: str, headings: Sequence[str], units: list[str], chunks: Iterator[Chunk]
) -> list[Column]:
    parts = list(chunks)
    packed = PackedCells.join([cells for cells, _ in parts])
    lines = np.concatenate([np.empty(0, int), *(lines for _, lines in parts)])
    return [
        Column(file, heading, name_and_unit(heading)[1] or unit, packed[k :: len(headings)], lines)
        for k, (heading, unit) in enumerate(zip(headings, chain(units, repeat("")), strict=False))
    ]


def _json_columns(file: str, text: str) -> list[Column]:
    """A key's column is empty in the rows that lack it."""
    rows_by_key: defaultdict[str, list[int]] = defaultdict(list)
    cells_by_key: defaultdict[str, list[str]] = defaultdict(lambda: [""])
    starts = []
    for number, (line, row) in enumerate(json_rows(file, text)):
        starts.append(line)
        for key, cell in row.items():
            rows_by_key[key].append(number)
            cells_by_key[key].append(cell)
    if len(rows_by_key) > MAX_COLUMNS or len(starts) * len(rows_by_key) > MAX_JSON_CELLS:
        raise InputError(f"{file}: it has too many different keys. Remove some.")
    columns, lines = [], np.array(starts)
    for key, rows in rows_by_key.items():
        places = np.zeros(len(lines), int)
        places[rows] = 1 + np.arange(len(rows))
        packed = PackedCells.of(cells_by_key[key])[places]
        columns.append(Column(file, key, name_and_unit(key)[1], packed, lines))
    return columns
