"""How I and Q are stored as bytes, and their conversion to and from complex64 at full scale 1."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Codes, Complexes, Samples
from scatterfix.errors import InputError

_DATATYPE = re.compile(r"c(?P<kind>f32|f64|[isu](?:8|16|32))(?:_(?P<order>le|be))?")
_ALIASES = {"fc32": "cf32", "fc64": "cf64", "sc16": "cs16", "sc8": "cs8", "cfile": "cf32"}
_FAST = ("cu8", "ci8", "ci16_le")  # what long recordings come in
_WORTH_COMPILING = 1 << 18  # samples in a block: a slow recording has fewer


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q, each a number of this type."""

    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        """Bytes in one complex sample."""
        return 2 * self.dtype.itemsize

    @property
    def name(self) -> str:
        """As SigMF spells it."""
        order = {"<": "_le", ">": "_be", "|": ""}[self.dtype.str[0]]
        return f"c{self.dtype.kind}{8 * self.dtype.itemsize}{order}"

    @property
    def common_name(self) -> str:
        """As most programs spell it."""
        return self.name if self.name.endswith("_be") else self.name.split("_")[0].replace("i", "s")

    @property
    def _zero_and_scale(self) -> tuple[float, float]:
        half = 2.0 ** (8 * self.dtype.itemsize - 1)
        # An unsigned converter's zero lies between two codes: 127.5 for an RTL-SDR.
        return {"f": (0.0, 1.0), "i": (0.0, half), "u": (half - 0.5, half - 0.5)}[self.dtype.kind]

    def decode(self, data: bytes | bytearray | memoryview) -> Complexes:
        """(N,) complex64 from the bytes of whole samples. Writable cf32 is not copied."""
        values = np.frombuffer(data, self.dtype)
        zero, scale = self._zero_and_scale
        with np.errstate(all="ignore"):  # cf64 beyond single precision becomes infinite
            pairs = values.astype(np.float32, copy=not values.flags.writeable)
        if zero:
            pairs -= np.float32(zero)
        if scale != 1:
            pairs *= np.float32(1 / scale)
        return pairs.view(np.complex64)

    def stored(self, data: bytes | bytearray | memoryview) -> Samples:
        """As `decode`, but a long run of common integers is left for its reader to decode."""
        if self.name not in _FAST or len(data) < _WORTH_COMPILING * self.size:
            return self.decode(data)
        zero, scale = self._zero_and_scale
        values = np.frombuffer(data, self.dtype).reshape(-1, 2)
        return Codes(values, np.float32(zero), np.float32(1 / scale))

    def encode(self, samples: Complexes) -> NDArray[Any]:
        """(2 N,) values to store. Integers are rounded, and clip at full scale."""
        pairs = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.dtype.kind == "f":
            return pairs.astype(self.dtype, copy=False)
        zero, scale = self._zero_and_scale
        wide: Any = np.float64 if self.dtype.itemsize > 2 else np.float32
        levels = np.nan_to_num(pairs).clip(-1, 1).astype(wide, copy=False) * scale + zero
        return np.asarray(np.rint(levels).clip(None, np.iinfo(self.dtype).max), self.dtype)


class Packed24(SampleFormat):
    """The top three bytes of each 32-bit integer, as sound cards write them."""

    @property
    def size(self) -> int:
        return 6

    def decode(self, data: bytes | bytearray | memoryview) -> Complexes:
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return super().decode(np.pad(triples, ((0, 0), (1, 0))).data)


class Padded24(SampleFormat):
    """24-bit numbers in the lower bytes of 32-bit integers, as SDRangel writes them."""

    @property
    def _zero_and_scale(self) -> tuple[float, float]:
        return 0.0, 2.0**23


def find_format(name: str) -> SampleFormat | None:
    """The format with a SigMF name (`ci16_le`) or a common one (`cs16`, `fc32`), if any."""
    name = name.strip().lower()
    match = _DATATYPE.fullmatch(_ALIASES.get(name, name))
    if match is None:
        return None
    kind, bits = match["kind"][0].replace("s", "i"), int(match["kind"][1:])
    return SampleFormat(np.dtype(f"{'>' if match['order'] == 'be' else '<'}{kind}{bits // 8}"))


def format_named(name: str) -> SampleFormat:
    """As `find_format`, for a name that the user typed."""
    found = find_format(name)
    if found is None:
        raise InputError(
            f"{name!r} is not a sample format. Use cf32, cs16, cs8, cu8 or a SigMF datatype."
        )
    return found
