"""Writes SigMF that is a valid recording at every instant, so a kill or a full disk costs its end.

The metadata is written before the first sample, and holds nothing that only the end would tell.
Each gap adds a capture with `core:global_index`.
"""

import json
import os
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Any, Self

from scatterfix.errors import InputError
from scatterfix.hw.formats import format_named
from scatterfix.hw.recordings.sigmf_reader import DATA, META, base_of
from scatterfix.hw.source import Block

SIGMF_VERSION = "1.2.0"
_CLOSING = b"\n  ]\n}\n"  # of the list of captures, which comes last so that it can grow in place


class SigmfWriter:
    """Writes BASE.sigmf-meta and BASE.sigmf-data. Neither is touched until there are samples."""

    def __init__(
        self,
        base: str | Path,
        rate_hz: float,
        centre_hz: float | None,
        *,
        sample_format: str = "cf32",
        start_time: float | None = None,
        description: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self.meta_path, self.data_path = (Path(f"{base_of(Path(base))}{e}") for e in (META, DATA))
        self.start_time = start_time  # Unix time of index 0; may be set until the first write
        self.samples_written = 0
        self._rate_hz, self._centre_hz, self._description = rate_hz, centre_hz, description
        self._format = format_named(sample_format)
        self._overwrite = overwrite
        self._files = ExitStack()
        self._next_index: int | None = None
        folder = self.meta_path.parent
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise InputError(f"{folder}: is not a folder that you can write to. Choose another.")
        for path in (self.meta_path, self.data_path):
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path}: exists already. Choose another name, or add --force.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, block: Block) -> None:
        """Append a block. A jump in its index is kept as a gap."""
        if not len(block.samples):
            return
        try:
            if self._next_index is None:
                self._begin(block.index)
            elif block.index != self._next_index:
                self._add_capture(block.index)
            _write_all(self._data, self._format.encode(block.samples).data.cast("B"))
        except OSError as error:
            raise self._salvage(error) from error
        self.samples_written += len(block.samples)
        self._next_index = block.index + len(block.samples)

    def close(self) -> None:
        self._files.close()

    def discard(self) -> None:
        """Close, and delete what this writer wrote."""
        self.close()
        for name in ("_meta", "_data"):
            if file := getattr(self, name, None):
                Path(file.name).unlink(missing_ok=True)

    def _begin(self, index: int) -> None:
        if self._overwrite:  # by unlinking, so that a reader of the old recording can finish
            self.meta_path.unlink(missing_ok=True)
            self.data_path.unlink(missing_ok=True)
        self._data = self._files.enter_context(FileIO(self.data_path, "x"))
        self._meta = self._files.enter_context(FileIO(self.meta_path, "x"))
        facts = {
            "core:datatype": self._format.name,
            "core:sample_rate": float(self._rate_hz),
            "core:version": SIGMF_VERSION,
            "core:recorder": "scatterfix",
            "core:description": self._description,
        }
        head = json.dumps({"global": _known(facts), "annotations": [], "captures": []}, indent=2)
        opening = head.removesuffix("]\n}").encode()
        _write_all(self._meta, opening + self._capture(index) + _CLOSING)

    def _add_capture(self, index: int) -> None:
        addition = b"," + self._capture(index)
        end = self._meta.tell()
        # Spaces take the room first: if the disk fills now, the JSON is still whole.
        _write_all(self._meta, b" " * len(addition))
        self._meta.seek(end - len(_CLOSING))
        _write_all(self._meta, addition + _CLOSING)

    def _capture(self, index: int) -> bytes:
        capture: dict[str, Any] = {
            "core:sample_start": self.samples_written,
            "core:global_index": int(index),
            "core:frequency": self._centre_hz and float(self._centre_hz),
        }
        if self.start_time is not None:
            moment = datetime.fromtimestamp(self.start_time + index / self._rate_hz, UTC)
            capture["core:datetime"] = moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return f"\n    {json.dumps(_known(capture))}".encode()

    def _salvage(self, error: OSError) -> InputError:
        """Leave whole samples, or nothing, and say which."""
        if hasattr(self, "_data"):
            self.samples_written = self._data.tell() // self._format.size
            with suppress(OSError):
                self._data.truncate(self.samples_written * self._format.size)
        kept = f"The first {self.samples_written / self._rate_hz:.1f} s are kept, and will open."
        if not self.samples_written:
            self.discard()
            kept = "Nothing was recorded."
        return InputError(
            f"{self.data_path}: cannot be written ({error.strerror}). {kept} "
            "Free some space or choose another place."
        )


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _write_all(file: FileIO, data: bytes | memoryview) -> None:
    while len(data):
        data = data[file.write(data) :]
