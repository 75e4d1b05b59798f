"""Queries on the history. Each costs about what it returns, however long the range."""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

import numpy as np

from scatterfix.service.storage.history_schema import BLOCK_ROWS, COLUMNS, last_sequence
from scatterfix.times import milliseconds_text

Row = dict[str, Any]

# The blocks that may hold rows of a span.
_OF_SPAN = (
    "receiver = :receiver AND to_ms >= :from_ms AND from_ms <= :to_ms"
    " AND (:origin = 'all' OR origin = :origin OR origin IS NULL)"
)


@dataclass(frozen=True)
class Span:
    """One receiver's rows between two Unix times, both included."""

    receiver: str
    from_ms: int = -(2**62)
    to_ms: int = 2**62
    origin: str | None = "all"  # rows of unknown origin are in every span


class Reader:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def last_sequence(self) -> int | None:
        return last_sequence(self._db)

    def extents(self) -> list[Row]:
        """Each receiver with the times of its earliest and latest rows."""
        query = "SELECT receiver, min(from_ms), max(to_ms) FROM blocks GROUP BY receiver"
        return [
            {
                "receiver": name,
                "from": milliseconds_text(first),
                "to": milliseconds_text(last),
                "origins": self.origins(name),
            }
            for name, first, last in self._db.execute(query).fetchall()
        ]

    def origins(self, receiver: str) -> list[str]:
        """The known origins of a receiver's rows, the latest first."""
        query = (
            "SELECT origin FROM blocks WHERE receiver = ? AND origin IS NOT NULL"
            " GROUP BY origin ORDER BY max(id) DESC"
        )
        return [origin for (origin,) in self._db.execute(query, (receiver,))]

    def knows(self, receiver: str) -> bool:
        query = "SELECT 1 FROM blocks WHERE receiver = ?"
        return self._db.execute(query, (receiver,)).fetchone() is not None

    def entered(self, span: Span) -> list[str]:
        """The zones whose latest event is `enter`."""
        latest = (
            f"SELECT zone, event, max(block * {BLOCK_ROWS} + n)"
            f" FROM blocks CROSS JOIN events ON block = id WHERE {_OF_SPAN} GROUP BY zone"
        )
        return [zone for zone, event, _ in self._db.execute(latest, vars(span)) if event == "enter"]

    def latest_places(self, span: Span, count: int) -> list[tuple[float, float, str | None]]:
        """The x, y and floor of the last fixes that have a position, oldest first."""
        query = (
            f"SELECT x, y, floor FROM blocks CROSS JOIN fixes ON block = id WHERE {_OF_SPAN}"
            " AND x IS NOT NULL ORDER BY id DESC, n DESC LIMIT :count"
        )
        return self._db.execute(query, vars(span) | {"count": count}).fetchall()[::-1]

    def page(self, table: str, span: Span, cursor: int, limit: int) -> tuple[list[Row], int | None]:
        """Up to `limit` rows from `cursor` on, and the cursor of the row after them, if any."""
        block, n = divmod(cursor, BLOCK_ROWS)
        found = self._db.execute(
            f"SELECT block, n, time_ms, {', '.join(COLUMNS[table])}, origin"
            f" FROM blocks CROSS JOIN {table} ON block = id WHERE {_OF_SPAN}"
            " AND id >= :block AND (id > :block OR n >= :n)"
            " AND time_ms BETWEEN :from_ms AND :to_ms ORDER BY id, n LIMIT :limit + 1",
            vars(span) | {"block": block, "n": n, "limit": limit},
        ).fetchall()
        rows = [_row(span, COLUMNS[table], values[2:]) for values in found[:limit]]
        return rows, found[-1][0] * BLOCK_ROWS + found[-1][1] if len(found) > limit else None

    def thinned(self, span: Span, most: int) -> list[Row]:
        """At most `most` fixes, evenly picked, with the first and the last."""
        columns = COLUMNS["fixes"]
        found, _ = self.sample(span, most, ("time_ms", *columns, "origin"))
        return [_row(span, columns, values) for values in found]

    def sample(self, span: Span, most: int, columns: tuple[str, ...]) -> tuple[list[Any], int]:
        """Those columns of at most `most` evenly picked fixes, and how many there are in all."""
        members = self._members(span)
        total = sum(len(numbers) for numbers in members.values())
        picks = np.linspace(0, total - 1, min(most, total)).round().astype(np.int64)
        query = (
            f"SELECT {', '.join(columns)} FROM fixes JOIN blocks ON block = id"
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
            f" WHERE {_OF_SPAN} ORDER BY id",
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
    """From the values of `time_ms`, the columns and `origin`."""
    head = {"receiver": span.receiver, "time": milliseconds_text(values[0])}
    return head | dict(zip((*columns, "origin"), values[1:], strict=True))
