"""Gives back the memory that only a stage's start needed, where the system has the means."""

import ctypes
import mmap
import re
import threading
from contextlib import suppress
from pathlib import Path

SETTLE_S = 2.0  # by then the first frames have passed, and the last kernels are loaded
# A library's read-only mapping in smaps, with how much of it was changed when it was loaded.
_READ_ONLY = re.compile(
    rb"^(\w+)-(\w+) r-.p .*\.so[.\d]*\n(?:[A-Z].*\n)*?Anonymous: +(\d+) kB\n"
    rb"(?:[A-Z].*\n)*?Swap: +(\d+) kB",
    re.MULTILINE,
)


def release_soon() -> None:
    timer = threading.Timer(SETTLE_S, release)
    timer.daemon = True
    timer.start()


def release() -> None:
    """Frees the heap's spare pages, and unmaps libraries' pages until they are used again.

    Most of those are LLVM's, which links the kernels once. The system may keep them as a cache.
    """
    with suppress(AttributeError, OSError, TypeError):
        libc = ctypes.CDLL(None)
        for start, end, changed, swapped in _READ_ONLY.findall(
            Path("/proc/self/smaps").read_bytes()
        ):
            if changed == swapped == b"0":
                address, size = int(start, 16), int(end, 16) - int(start, 16)
                libc.madvise(ctypes.c_void_p(address), ctypes.c_size_t(size), mmap.MADV_DONTNEED)
        libc.malloc_trim(0)
