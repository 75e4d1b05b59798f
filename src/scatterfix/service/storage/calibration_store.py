"""What each receiver has learnt from each of its sources, kept from one start to the next.

A record is a calibration's JSON with two more keys: `origin` names the source, and `state` is a
recent fix. A receiver's first source has the record `RECEIVER`, and any other `RECEIVER@HASH`.
A record from before sources were told apart has no origin, and goes to the first that asks.
"""

import json
import logging
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote

from scatterfix.output import atomic_output
from scatterfix.service.storage.aside import set_aside
from scatterfix.tracker import Calibration

log = logging.getLogger(__name__)


class Records(Protocol):
    """Named bytes, in a folder or in a broker."""

    def read(self, name: str) -> bytes | None:
        """None if there is no such record. Raises OSError if that is not known."""

    def write(self, name: str, data: bytes) -> None:
        """Never blocks."""

    def set_aside(self, name: str) -> str:
        """Keep an unusable record from being overwritten, and say what became of it."""


class CalibrationStore:
    """Trouble is logged, not raised: a tracker can always start cold."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._names: dict[str, tuple[str | None, str]] = {}  # each receiver's origin and record

    def load(self, receiver: str, origin: str | None) -> tuple[Calibration | None, Any]:
        """The calibration and the state, or None for each."""
        for name in (receiver, f"{receiver}@{zlib.crc32(str(origin).encode()):08x}"):
            self._names[receiver] = origin, name
            try:
                if (data := self._records.read(name)) is None:
                    break
                record = json.loads(data)
                calibration = Calibration.from_dict(record)
            except (OSError, ValueError, RecursionError) as error:
                fate = self._records.set_aside(name)
                text = "The calibration of %s cannot be used (%s). %s, and it starts cold."
                log.warning(text, receiver, error, fate)
                break
            if record.get("origin", origin) == origin:
                return calibration, record.get("state")
        return None, None

    def save(self, receiver: str, calibration: Calibration, state: Any = None) -> None:
        """For the source that the receiver was last loaded for."""
        origin, name = self._names[receiver]
        record = {**calibration.to_dict(), "origin": origin, "state": state}
        self._records.write(name, json.dumps(record).encode())


class FolderRecords:
    """One JSON file a record. A thread writes them, so that a slow disk holds up no fix."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "calibration"
        self._writer = ThreadPoolExecutor(1)
        self._unwritten: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self._failing = False

    def read(self, name: str) -> bytes | None:
        try:
            return self._unwritten.get(name) or self._path(name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, data: bytes) -> None:
        with self._lock:
            if name not in self._unwritten:
                self._writer.submit(self._write, name)
            self._unwritten[name] = data

    def set_aside(self, name: str) -> str:
        try:
            return f"It is kept as {set_aside(self._path(name))}"
        except OSError as refusal:
            return f"{self._path(name)} cannot be moved either ({refusal.strerror})"

    def close(self) -> None:
        """Returns once all is written."""
        self._writer.shutdown()

    def _write(self, name: str) -> None:
        with self._lock:
            data = self._unwritten.pop(name)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_output(self._path(name), binary=True) as file:
                file.write(data)
        except (OSError, ValueError) as error:
            if not self._failing:
                log.warning("Calibration is not being saved: %s", error)
            self._failing = True
        else:
            self._failing = False

    def _path(self, name: str) -> Path:
        return self._folder / f"{quote(name, safe='@')}.json"
