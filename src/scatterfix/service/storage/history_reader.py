"""Queries on the history. Each costs about what it returns, however long the range."""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

import numpy as np

from scatterfix.service.storage.history_schema import BLOCK_ROWS, COLUMNS
from scatterfix.times import milliseconds_text

Row = dict[str, Any]


@dataclass(frozen=True)
class Span:
    """One receiver's rows between two Unix times, both included."""

    receiver: str
    from_ms: int = -(2**62)
    to_ms: int = 2**62


class Reader:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def extents(self) -> list[Row]:
        """Each receiver with the times of its earliest and latest rows."""
        query = "SELECT receiver, min(from_ms), max(to_ms) FROM blocks GROUP BY receiver"
        return [
            {"receiver": receiver, "from": milliseconds_text(first), "to": milliseconds_text(last)}
            for receiver, first, last in self._db.execute(query)
        ]

    def knows(self, receiver: str) -> bool:
        query = "SELECT 1 FROM blocks WHERE receiver = ?"
        return self._db.execute(query, (receiver,)).fetchone() is not None

    def entered(self) -> list[tuple[str, str]]:
        """Each receiver and zone whose latest event is `enter`."""
        latest = (
            f"SELECT receiver, zone, event, max(block * {BLOCK_ROWS} + n)"
            " FROM events JOIN blocks ON block = id GROUP BY receiver, zone"
        )
        return [(row[0], row[1]) for row in self._db.execute(latest) if row[2] == "enter"]

    def page(self, table: str, span: Span, cursor: int, limit: int) -> tuple[list[Row], int | None]:
        """Up to `limit` rows from `cursor` on, and the cursor of the row after them, if any."""
        block, n = divmod(cursor, BLOCK_ROWS)
        found = self._db.execute(
            f"SELECT block, n, time_ms, {', '.join(COLUMNS[table])}"
            f" FROM blocks CROSS JOIN {table} ON block = id"
            " WHERE receiver = :receiver AND to_ms >= :from_ms AND from_ms <= :to_ms"
            " AND id >= :block AND (id > :block OR n >= :n)"
            " AND time_ms BETWEEN :from_ms AND :to_ms ORDER BY id, n LIMIT :limit + 1",
            vars(span) | {"block": block, "n": n, "limit": limit},
        ).fetchall()
        rows = [_row(span, COLUMNS[table], values[2:]) for values in found[:limit]]
        return rows, found[-1][0] * BLOCK_ROWS + found[-1][1] if len(found) > limit else None

    def thinned(self, span: Span, most: int) -> list[Row]:
        """At most `most` fixes, evenly picked, with the first and the last."""
        columns = COLUMNS["fixes"]
        found, _ = self.sample(span, most, ("time_ms", *columns))
        return [_row(span, columns, values) for values in found]

    def sample(self, span: Span, most: int, columns: tuple[str, ...]) -> tuple[list[Any], int]:
        """Those columns of at most `most` evenly picked fixes, and how many there are in all."""
        members = self._members(span)
        total = sum(len(numbers) for numbers in members.values())
        picks = np.linspace(0, total - 1, min(most, total)).round().astype(np.int64)
        query = (
            f"SELECT {', '.join(columns)} FROM fixes"
            " WHERE block = ? AND n IN (SELECT value FROM json_each(?)) ORDER BY n"
        )
        found: list[Any] = []
        start = 0
        for block, numbers in members.items():
            first, last = np.searchsorted(picks, [start, start + len(numbers)])
            if picked := [numbers[pick - start] for pick in picks[first:last].tolist()]:
                found += self._db.execute(query, (block, json.dumps(picked)))
            start += len(numbers)
        return found, total

    def _members(self, span: Span) -> dict[int, range | list[int]]:
        """The numbers of the span's fixes in each block. Only blocks at its ends are read."""
        blocks = self._db.execute(
            "SELECT id, fixes, from_ms >= :from_ms AND to_ms <= :to_ms FROM blocks"
            " WHERE receiver = :receiver AND to_ms >= :from_ms AND from_ms <= :to_ms ORDER BY id",
            vars(span),
        ).fetchall()
        query = "SELECT n FROM fixes WHERE block = ? AND time_ms BETWEEN ? AND ? ORDER BY n"
        return {
            block: range(count)
            if whole
            else [n for (n,) in self._db.execute(query, (block, span.from_ms, span.to_ms))]
            for block, count, whole in blocks
        }


def _row(span: Span, columns: tuple[str, ...], values: tuple[Any, ...]) -> Row:
    head = {"receiver": span.receiver, "time": milliseconds_text(values[0])}
    return head | dict(zip(columns, values[1:], strict=True))
