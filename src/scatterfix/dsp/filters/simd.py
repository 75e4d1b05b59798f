"""Arrays that start on a cache line: a vector that straddles two takes twice as long to load."""

import math

import numpy as np

from scatterfix.arrays import Floats

LINE_BYTES = 64


def aligned_zeros(*shape: int) -> Floats:
    """Single precision."""
    size = 4 * math.prod(shape)
    room = np.zeros(size + LINE_BYTES, np.uint8)
    start = -room.ctypes.data % LINE_BYTES
    return room[start : start + size].view(np.float32).reshape(shape)
