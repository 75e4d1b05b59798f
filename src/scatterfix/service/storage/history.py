"""Records the feed on a thread of its own, so that no trouble with the disk can hold it up."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from scatterfix.errors import InputError
from scatterfix.service.storage import history_schema
from scatterfix.service.storage.aside import set_aside
from scatterfix.service.storage.history_reader import Reader
from scatterfix.service.storage.history_schema import FeedMessage

_WRITE_EVERY_S = 0.25  # well within the second that a kill may cost
_BATCH_FIXES = 2000  # bounds a transaction, and the work that a full disk wastes on each try
MAX_WAITING = 50_000  # fixes kept while the disk is full: three hours of one receiver
_CLOCK_TRUSTED_AFTER_S = 3600.0  # so that a brief jump ahead does not expire everything


class UnavailableError(Exception):
    """History cannot be read now."""


class History:
    """Fixes and zone events of the last `days`, in at most `max_mb`. With 0 days, none."""

    def __init__(self, data_dir: Path, days: float = 30.0, max_mb: float = 1024.0) -> None:
        if not days >= 0:
            raise InputError(f"--history-days is {days:g}. Give 0 (keep nothing) or more.")
        if not max_mb >= 1:
            raise InputError(f"--history-mb is {max_mb:g}. Give 1 or more.")
        self.path = data_dir.absolute() / "history.sqlite"
        self.enabled = days > 0
        self._keep_s = days * 86_400
        self._max_bytes = max_mb * 1e6
        self._waiting: deque[tuple[tuple[FeedMessage, ...], int | None]] = deque()
        self._db: sqlite3.Connection | None = None
        self._prepared = False
        self._failure: str | None = None  # lasts until a write succeeds
        self._damage: str | None = None  # lasts until a restart
        self._clock = self._trusted_clock = time.time()
        self._clock_read_at = time.monotonic()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    def __enter__(self) -> Self:
        if self.enabled:
            self._try_writing()
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.enabled:
            self._stop.set()
            self._thread.join()

    @property
    def problem(self) -> str | None:
        return self._failure or self._damage

    def add(self, *messages: FeedMessage, sequence: int | None = None) -> bool:
        """Queue a fix and its zone events. False if they are lost, as too many are waiting.

        They are committed together with `sequence`, the fix's place in the broker's stream.
        """
        fits = len(self._waiting) < MAX_WAITING
        if fits:
            self._waiting.append((messages, sequence))
        return fits

    def has_room(self) -> bool:
        """False while the writer catches up. One that fails must not hold up the live feed."""
        return len(self._waiting) < MAX_WAITING // 2 or self._failure is not None

    def last_sequence(self) -> int | None:
        """That of the last fix in the file, after which a replay of the broker's stream begins."""
        if self.enabled:
            with suppress(UnavailableError), self.read() as reader:
                return reader.last_sequence()
        return None

    @contextmanager
    def read(self) -> Iterator[Reader]:
        try:
            uri = f"{self.path.as_uri()}?mode=ro"
            with closing(sqlite3.connect(uri, uri=True)) as db:
                history_schema.require_known_version(db)
                yield Reader(db)
        except (sqlite3.Error, InputError) as error:
            text = f"History cannot be read: {self.path.name}: {error}."
            if history_schema.is_damage(error) and self._damage is None:
                self._damage = f"{text} Move the file away to start a new one."
            raise UnavailableError(text) from None

    def _run(self) -> None:
        while not self._stop.wait(_WRITE_EVERY_S):
            self._try_writing()
        self._try_writing()
        self._close()

    def _try_writing(self) -> None:
        try:
            self._write()
        except (sqlite3.Error, OSError, InputError) as error:
            if history_schema.is_damage(error) and self._start_afresh(error):
                return
            self._failure = f"History is not being saved: {self.path}: {error}."

    def _write(self) -> None:
        db = self._open()
        history_schema.drop_old(db, self._expiry_ms(), self._max_bytes)
        while count := min(len(self._waiting), _BATCH_FIXES):
            with db:
                for i in range(count):
                    history_schema.append(db, *self._waiting[i])
            for _ in range(count):  # only now are they safe
                self._waiting.popleft()
            self._failure = None
            if count < _BATCH_FIXES:
                break

    def _open(self) -> sqlite3.Connection:
        if not self.path.exists():  # new, or moved away by its owner
            self._close()
            self.path.touch(mode=0o600)
        if self._db is None:
            self._db = history_schema.connect(self.path)
            self._prepared = False
        if not self._prepared:
            history_schema.prepare(self._db)
            self._prepared = True
        return self._db

    def _close(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db = None

    def _start_afresh(self, error: Exception) -> bool:
        try:
            # Before closing, which would fold the log into the damaged file and delete it.
            kept = set_aside(self.path, companions=("-wal", "-shm"))
        except OSError:
            return False
        self._damage = (
            f"{self.path.name} could not be used ({error}). "
            f"It is kept as {kept.name}, and a new history has begun."
        )
        return True

    def _expiry_ms(self) -> int:
        """Age is judged by the earlier of the clock now and the clock a while ago."""
        if time.monotonic() - self._clock_read_at > _CLOCK_TRUSTED_AFTER_S:
            self._trusted_clock, self._clock = self._clock, time.time()
            self._clock_read_at = time.monotonic()
        return round(max(0, min(self._trusted_clock, time.time()) - self._keep_s) * 1000)
