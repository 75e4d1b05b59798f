"""Integers to floats in one pass over memory, where numpy needs three."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.jit import kernel


@kernel
def to_floats(values: NDArray[Any], zero: np.float32, unit: np.float32) -> NDArray[np.float32]:
    floats = np.empty(len(values), np.float32)
    for i in range(len(values)):
        floats[i] = (np.float32(values[i]) - zero) * unit
    return floats
