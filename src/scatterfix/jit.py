"""numba's compiler with the project's settings, and with the function's types kept."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "afn"}
# `_LeanCache` leans on numba's insides, so other versions than these keep their own cache.
_LEAN_CACHE_VERSIONS = ("0.68.",)


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """Loads a compiled kernel with only numba's runtime.

    numba's own cache first imports the whole compiler and scipy.linalg, which takes longer than
    importing numba did. A kernel that is not in the cache still compiles as usual.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: F) -> F:
    """Compile a hot loop on first use, and keep it on disk for the next start."""
    compile_ = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    dispatcher = compile_(function)
    if numba.__version__.startswith(_LEAN_CACHE_VERSIONS):
        dispatcher._cache = _LeanCache(function)
    return cast(F, dispatcher)
