"""numba's compiler with the project's settings, and with the function's types kept."""

import logging
import os
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "afn"}
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy"}
# `_LeanCache` leans on numba's insides, so other versions than these keep their own cache.
_LEAN_CACHE_VERSIONS = ("0.68.",)
_PARTS = {"dsp": "the signal processing", "tracker": "the tracker", "sim": "the simulator"}


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """Loads a compiled kernel with only numba's runtime.

    numba's own cache first imports the whole compiler and scipy.linalg, which takes longer than
    importing numba did. A kernel that is not in the cache still compiles as usual.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Tells a user at a terminal which library is being compiled, since each takes seconds."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def on_start(self, compiling: Any) -> None:
        package, _, rest = (compiling.data["dispatcher"].py_func.__module__ or "").partition(".")
        part = _PARTS.get(rest.partition(".")[0]) if package == __package__ else None
        if part and part not in self._told and sys.stderr and sys.stderr.isatty():
            self._told.add(part)
            log.info("Compiling %s for this processor. Later starts skip this.", part)

    def on_end(self, compiled: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: F) -> F:
    """Compile a hot loop on first use, and keep it on disk for the next start."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    try:
        _keep_on_disk(dispatcher)
    except RuntimeError:  # neither the install nor the home folder may be written
        if folder := _private_temporary_folder():
            numba.config.CACHE_DIR = folder
            with suppress(RuntimeError):
                _keep_on_disk(dispatcher)
    return cast(F, dispatcher)


def subroutine(function: F) -> F:
    """Let kernels call this. It compiles sooner than a kernel, as Python gets it uncompiled."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def _keep_on_disk(dispatcher: Any) -> None:
    if numba.__version__.startswith(_LEAN_CACHE_VERSIONS):
        dispatcher._cache = _LeanCache(dispatcher.py_func)
    else:
        dispatcher.enable_caching()


@cache
def _private_temporary_folder() -> str | None:
    """Cached kernels are code, so a folder that another user could write in is not used."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has their own
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"scatterfix-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if user is None or (found.st_uid, found.st_mode) == (user, stat.S_IFDIR | 0o700):
            return str(folder)
    log.warning(
        "There is no folder to keep compiled code in, so every start will be slow. "
        "Set NUMBA_CACHE_DIR to one that may be written."
    )
    return None
