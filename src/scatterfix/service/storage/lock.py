"""One writer at a time in a data directory."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scatterfix.errors import InputError


@contextmanager
def hold_lock(data_dir: Path, role: str) -> Iterator[None]:
    """Make the directory if need be, and keep out any other process with the same role.

    The kernel holds the lock, so it ends with the process, however that dies.
    """
    with ExitStack() as stack:
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)  # positions are personal
            file = os.open(data_dir / f"{role}.lock", os.O_RDWR | os.O_CREAT, 0o600)
            stack.callback(os.close, file)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            owner = os.read(file, 16).strip()
            process = f" (process {int(owner)})" if owner.isdigit() else ""
            raise InputError(
                f"{data_dir}: already in use by another `scatterfix {role}`{process}. "
                "Stop that one, or choose another --data-dir."
            ) from None
        except OSError as error:
            raise InputError(
                f"{data_dir}: cannot keep data here ({error.strerror}). "
                "Name a folder that you may write to with --data-dir."
            ) from None
        with suppress(OSError):  # the number is a courtesy, and the disk may be full
            os.ftruncate(file, 0)
            os.write(file, b"%d\n" % os.getpid())
        yield
