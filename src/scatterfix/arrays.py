"""The arrays that cross module boundaries. Docstrings give the shapes; IQ has full scale 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

CLIPPED = 0.98  # of full scale; the top code of an 8-bit converter is 0.992
NOT_CUT_OFF = 1.05  # floating-point samples that go past this were not cut off at full scale


@dataclass(frozen=True)
class Codes:
    """IQ still in a converter's integers. It slices as (N,) complex64, and numpy takes it as that.

    Writing a fast recording out as floats takes longer than filtering it, so the filter decodes.
    """

    values: Ints  # (N, 2)
    zero: np.float32
    unit: np.float32  # of full scale

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Codes":
        return Codes(self.values[part], self.zero, self.unit)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Complexes:
        pairs = self.values.astype(np.float32, order="C")
        pairs -= self.zero
        pairs *= self.unit
        return np.asarray(pairs.view(np.complex64)[:, 0], dtype)


Samples = Complexes | Codes
