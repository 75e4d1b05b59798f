"""Delimited text as the rows of a table: finds the header, and leaves out what is not data."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TextIO

import numpy as np

from scatterfix.arrays import Ints
from scatterfix.errors import InputError
from scatterfix.files.tables.cells import clean
from scatterfix.files.tables.names import UNITS, name_and_unit, places_of, synonyms
from scatterfix.files.tables.packed import PackedCells

MAX_COLUMNS = 4200  # room for a column for each anchor of a large site
HEADER_WITHIN_LINES = 200
_BLOCK_LETTERS = 1 << 18  # an odd line sends only its own block the slow way
_SEPARATORS = ",;\t| "
_END_MARK = "\uffff"  # follows the last line. It is no character, so only an open quote reaches it
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_COMMENT_MARK = re.compile(r"^\s*(#+|//+|%+) *(fields: *|columns: *)?", re.IGNORECASE)
_COMMENT_STARTS = ("# ", "//", "% ", "```")

Chunk = tuple[PackedCells, Ints]  # some rows' cells, row by row, and the rows' lines


def find_header(
    top: list[str], required: Sequence[str], expected: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The line, separator and headings that give the most of the names wanted. Line 0 is none."""
    stems = {stem for name in expected for stem in synonyms(name)}
    best_score, best = (-1, 0), (0, ",", [""])
    for line, text in enumerate(top, 1):
        text = _COMMENT_MARK.sub("", text).strip("\n")
        for separator in (mark for mark in _SEPARATORS if mark in text.strip()):
            try:
                cells = next(csv.reader([text], _dialect(separator)))
            except csv.Error:
                continue
            headings = [clean(cell) for cell in cells[: MAX_COLUMNS + 1]]
            score = (
                sum(bool(places_of(name, headings)) for name in required),
                sum(name_and_unit(heading)[0] in stems for heading in headings),
            )
            if separator == " " and (score[0] < len(required) or set(text) & set(",;\t|")):
                continue  # the words of a title, or of a heading
            if score > best_score:
                best_score, best = score, (line, separator, headings)
    return best


def units_in(line: str, separator: str) -> list[str]:
    """Each column's unit, if this is a row of units."""
    words = [name_and_unit(cell)[0] for cell in line.split(separator)]
    is_units = (UNITS.intersection(words) or not any(words)) and not any(map(str.isdigit, line))
    return words if is_units else []


def csv_chunks(
    file: str, head: str, text: TextIO, separator: str, headings: list[str], line: int
) -> Iterator[Chunk]:
    """The data below `line`, some rows at a time. It begins with `head`, and goes on in `text`."""
    width = len(headings)
    while block := head + text.read(_BLOCK_LETTERS) + text.readline():
        head = ""
        if (packed := _plain_cells(block, separator, headings)) is not None:
            yield packed, line + 1 + np.arange(len(packed) // width)
            line += len(packed) // width
            continue
        batch = list(io.StringIO(block))
        # A quoted cell may go on past the batch, and then the reader takes more lines.
        reader = csv.reader(chain(batch, text, [_END_MARK]), _dialect(separator))
        rows, starts = [], []
        while (done := reader.line_num) < len(batch):
            try:
                row = next(reader)
            except csv.Error:  # a cell of over 128 kB
                row = [_END_MARK]
            start = line + 1 + done
            if row and row[-1].endswith(_END_MARK):
                raise InputError(f"{file}, line {start}: a cell does not end. Close its quote.")
            if _is_data(row) and not _is_header(row, headings):
                is_whole = len(row) == width
                rows.append(row if is_whole else _fitted(row, headings, f"{file}, line {start}"))
                starts.append(start)
        yield PackedCells.of(list(chain.from_iterable(rows))), np.array(starts, int)
        line += reader.line_num


def _dialect(separator: str) -> csv.Dialect:
    dialect = csv.excel()
    dialect.delimiter, dialect.skipinitialspace = separator, separator != "\t"
    return dialect


def _plain_cells(block: str, separator: str, headings: list[str]) -> PackedCells | None:
    """The quick way, for lines that are all whole, unquoted and data."""
    if '"' in block or (separator == " " and ("  " in block or "\n " in f"\n{block}")):
        return None
    data, width = (block.removesuffix("\n") + "\n").encode(), len(headings)
    letters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
    line_ends = ends[width - 1 :: width]
    if len(ends) != width * data.count(b"\n") or (letters[line_ends] != ord("\n")).any():
        return None
    packed = PackedCells.ending_at(data, ends)
    first_letters = letters[packed.starts[::width]]
    odd = packed[::width][(first_letters < ord("0")) | (first_letters > ord("9"))]
    firsts = odd.distinct[0] if len(odd) else ()
    is_plain = all(_is_data([cell]) and _bare(cell) != headings[0] for cell in firsts)
    return packed if is_plain else None


def _is_data(row: list[str]) -> bool:
    """False for an empty row, a comment, a code fence, or the totals that spreadsheets add."""
    first = clean(row[0]).lower() if row else ""
    if first in _SUMMARIES or first.startswith(_COMMENT_STARTS):
        return False
    return any(map(clean, row)) and not (len(row) == 1 and first.startswith(("#", "%")))


def _is_header(row: list[str], headings: list[str]) -> bool:
    """Whether the header comes again, as in logs joined end to end."""
    return _bare(row[0]) == headings[0] and [clean(cell) for cell in row[1:]] == headings[1:]


def _bare(cell: str) -> str:
    return _COMMENT_MARK.sub("", clean(cell))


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
