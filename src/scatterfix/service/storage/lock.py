"""One writer at a time in a data directory."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scatterfix.errors import InputError

with warnings.catch_warnings(action="ignore"):  # its note that a system has no kernel locks
    import filelock


@contextmanager
def hold_lock(data_dir: Path, role: str) -> Iterator[None]:
    """Make the directory if need be, and keep out any other process with the same role.

    The lock ends with the process, however that dies.
    """
    owner = data_dir / f"{role}.pid"  # a file of its own, since Windows cannot read a locked one
    with ExitStack() as stack:
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)  # positions are personal
            stack.enter_context(filelock.FileLock(data_dir / f"{role}.lock", timeout=0, mode=0o600))
        except filelock.Timeout:
            raise InputError(
                f"{data_dir}: already in use by another `scatterfix {role}`{_process_in(owner)}. "
                "Stop that one, or choose another --data-dir."
            ) from None
        except OSError as error:
            raise InputError(
                f"{data_dir}: cannot keep data here ({error.strerror}). "
                "Name a folder that you may write to with --data-dir."
            ) from None
        with suppress(OSError):  # the number is a courtesy, and the disk may be full
            owner.write_text(f"{os.getpid()}\n", encoding="ascii")
        yield


def _process_in(path: Path) -> str:
    try:
        return f" (process {int(path.read_bytes())})"
    except (OSError, ValueError):
        return ""
