"""JSON lines, or one JSON array of objects, as the rows of a table."""

import json
import re
from collections.abc import Iterator
from typing import Any

from scatterfix.errors import InputError

Row = dict[str, str]

# Numbers stay as they were written, like the cells of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_START = re.compile(r'(?:\s*(?:#|//|```).*\n)*+\s*+(?:\[\s*)?\{\s*"')
_BETWEEN = re.compile(r"(?:[\s,\[\]\x00\x1a\x1e]+|(?:#|//|```).*)*+")


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def json_rows(file: str, text: str) -> Iterator[tuple[int, Row]]:
    """Each row with the line that its object begins on."""
    line, counted_to, at = 1, 0, 0
    while (gap := _BETWEEN.match(text, at)) and (at := gap.end()) < len(text):
        line, counted_to = line + text.count("\n", counted_to, at), at
        try:
            value, at = _DECODER.raw_decode(text, at)
            rows = _rows_in(value) if isinstance(value, dict) else []
        except (ValueError, RecursionError):
            rows = []
        if not rows:
            raise InputError(
                f"{file}, line {line}: this is not a whole JSON object, as when a file is cut "
                "off or has a stray comma. Correct the line, or delete it."
            )
        for row in rows:
            yield line, row


def _rows_in(value: dict[str, Any]) -> list[Row]:
    """One row, or one for each object in a list. An inner object's keys join the outer's."""
    shared: Row = {}
    listed: list[Row] = []
    for key, cell in value.items():
        if type(cell) is str:
            shared[key] = cell
        elif isinstance(cell, list):
            listed += [row for each in cell if isinstance(each, dict) for row in _rows_in(each)]
        elif isinstance(cell, dict):
            inner = _rows_in(cell)
            if len(inner) > 1:
                listed += inner
                continue
            for name, text in inner[0].items():
                shared[f"{key}.{name}" if name in shared or name in value else name] = text
        else:
            shared[key] = "" if cell is None else str(int(cell))
    return [shared | row for row in listed] or [shared]
