"""The history's SQLite file: its schema, and adding and dropping rows.

Rows are kept in the order they arrived, which no jump of the clock can change. A receiver's rows
are grouped into blocks of a few minutes. A block's span of time serves as the index for ranges,
and old rows are dropped a block at a time. All rows of a block have one origin.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scatterfix.errors import InputError

FeedMessage = Mapping[str, Any]  # the fields of a position or of a zone event

BLOCK_ROWS = 4096
_BLOCK_MS = 600_000  # also how long a row can outlive the retention setting
_LONGEST_STEP_S = 2.0  # fixes further apart have a gap between them
_BLOCKS_PER_DROP = 8  # few enough that dropping never holds up a write

TABLES = {"position": "fixes", "zone": "events"}  # by the message's type
COLUMNS = {
    "fixes": (
        "t",
        "x",
        "y",
        "radius_95_m",
        "status",
        "speed_m_s",
        "heading_deg",
        "floor",
        "yaw_deg",
    ),
    "events": ("t", "zone", "event", "floor"),
}
_VERSION_1 = """
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    receiver TEXT NOT NULL,
    from_ms INTEGER NOT NULL,  -- Unix time of its earliest row
    to_ms INTEGER NOT NULL,
    fixes INTEGER NOT NULL DEFAULT 0,
    events INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX blocks_by_receiver ON blocks (receiver);
CREATE TABLE fixes (
    block INTEGER REFERENCES blocks ON DELETE CASCADE,
    n INTEGER,
    time_ms INTEGER NOT NULL,
    t REAL, x REAL, y REAL, radius_95_m REAL, status TEXT, speed_m_s REAL, heading_deg REAL,
    step_ms INTEGER NOT NULL DEFAULT 0,  -- of signal since the fix before; 0 after a gap
    PRIMARY KEY (block, n)
) WITHOUT ROWID;
CREATE TABLE events (
    block INTEGER REFERENCES blocks ON DELETE CASCADE,
    n INTEGER,
    time_ms INTEGER NOT NULL,
    t REAL, zone TEXT, event TEXT,
    PRIMARY KEY (block, n)
) WITHOUT ROWID;
"""
_VERSION_2 = """
ALTER TABLE blocks ADD COLUMN origin TEXT;  -- radio, recording or simulator; null if unknown
ALTER TABLE fixes ADD COLUMN floor TEXT;
ALTER TABLE fixes ADD COLUMN yaw_deg REAL;
ALTER TABLE events ADD COLUMN floor TEXT;
CREATE TABLE progress (sequence INTEGER);  -- of the last fix stored from the broker's stream
INSERT INTO progress VALUES (NULL);
"""
# Each script makes its version from the one before. A new file runs them all.
_MIGRATIONS = (_VERSION_1, _VERSION_2)
SCHEMA_VERSION = len(_MIGRATIONS)


class ForeignDatabaseError(sqlite3.DatabaseError):
    """The file is SQLite's, but not ours."""


def is_damage(error: Exception) -> bool:
    """Whether the file itself is at fault, so that trying again cannot help."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    damaged = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return damaged or isinstance(error, ForeignDatabaseError)


def require_known_version(db: sqlite3.Connection) -> int:
    """The schema's version, or 0 for a new file."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > SCHEMA_VERSION:
        raise InputError(
            f"it has schema {version}, from a newer scatterfix, and this one knows "
            f"{SCHEMA_VERSION}. Upgrade, or move the file away"
        )
    return version


def connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=0.5, check_same_thread=False)


def prepare(db: sqlite3.Connection) -> None:
    """Make ready for writing. A file that is not ours to write is left as it is."""
    version = require_known_version(db)
    is_new = version == 0
    if is_new and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise ForeignDatabaseError("it holds another program's tables")
    if is_new:
        db.execute("PRAGMA auto_vacuum = FULL")  # dropped rows give their space back
    db.execute("PRAGMA journal_mode = WAL")  # readers and the writer never wait for each other
    db.execute("PRAGMA synchronous = NORMAL")  # a commit survives a kill with no wait for the disk
    db.execute("PRAGMA journal_size_limit = 4194304")
    db.execute("PRAGMA foreign_keys = ON")
    if scripts := "".join(_MIGRATIONS[version:]):
        with db:  # rolls back on an error, which leaves the old version whole
            db.executescript(f"BEGIN; {scripts} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;")


def last_sequence(db: sqlite3.Connection) -> int | None:
    sequence: int | None = db.execute("SELECT sequence FROM progress").fetchone()[0]
    return sequence


def append(db: sqlite3.Connection, messages: Sequence[FeedMessage], sequence: int | None) -> None:
    """Add a fix and its zone events within the caller's transaction, unless they are there."""
    if sequence is not None:
        advance = "UPDATE progress SET sequence = ?1 WHERE sequence IS NULL OR sequence < ?1"
        if not db.execute(advance, (sequence,)).rowcount:
            return
    for message in messages:
        _insert(db, message)


def _insert(db: sqlite3.Connection, message: FeedMessage) -> None:
    table, time_ms = TABLES[message["type"]], round(message["time"].timestamp() * 1000)
    row = {name: message.get(name) for name in COLUMNS[table]}
    if table == "fixes":
        row["step_ms"] = _step_ms(db, message)
    block, n = _next_place(db, table, message["receiver"], message.get("origin"), time_ms)
    row |= {"block": block, "n": n, "time_ms": time_ms}
    marks = ", ".join("?" * len(row))
    db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", tuple(row.values()))
    db.execute(
        f"UPDATE blocks SET {table} = :n + 1, from_ms = min(from_ms, :time_ms),"
        " to_ms = max(to_ms, :time_ms) WHERE id = :block",
        row,
    )


def _next_place(
    db: sqlite3.Connection, table: str, receiver: str, origin: str | None, time_ms: int
) -> tuple[int, int]:
    """The block of a new row, and its number in that block."""
    newest = db.execute(
        f"SELECT id, {table}, max(to_ms, :now) - min(from_ms, :now), origin FROM blocks"
        " WHERE receiver = :receiver ORDER BY id DESC LIMIT 1",
        {"receiver": receiver, "now": time_ms},
    ).fetchone()
    if newest and newest[1] < BLOCK_ROWS and newest[2] <= _BLOCK_MS and newest[3] == origin:
        return newest[0], newest[1]
    insert = "INSERT INTO blocks (receiver, origin, from_ms, to_ms) VALUES (?, ?, ?, ?)"
    return db.execute(insert, (receiver, origin, time_ms, time_ms)).lastrowid or 0, 0


def _step_ms(db: sqlite3.Connection, fix: FeedMessage) -> int:
    before = db.execute(
        "SELECT t FROM fixes WHERE block ="
        " (SELECT max(id) FROM blocks WHERE receiver = ? AND fixes > 0) ORDER BY n DESC LIMIT 1",
        (fix["receiver"],),
    ).fetchone()
    if before is None or before[0] is None or fix["t"] is None:
        return 0
    step_s: float = fix["t"] - before[0]
    return round(step_s * 1000) if 0 < step_s <= _LONGEST_STEP_S else 0


def drop_old(db: sqlite3.Connection, before_ms: int, max_bytes: float) -> None:
    """Drop some of the expired blocks, and the oldest while the file is too large."""
    expired = "SELECT id FROM blocks WHERE to_ms < ? LIMIT ?"
    with db:
        db.executemany(
            "DELETE FROM blocks WHERE id = ?",
            db.execute(expired, (before_ms, _BLOCKS_PER_DROP)).fetchall(),
        )
    size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    for _ in range(_BLOCKS_PER_DROP):
        if db.execute(size).fetchone()[0] <= max_bytes:
            break
        with db:
            db.execute("DELETE FROM blocks WHERE id = (SELECT min(id) FROM blocks)")
