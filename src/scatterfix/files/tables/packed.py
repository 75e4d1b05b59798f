"""A table's cells as one buffer of bytes, since a string for each would cost a long log seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.jit import kernel

_SPACE, _PLUS, _MINUS, _ZERO = b" +-0"
_POWERS_OF_TEN = np.array([float(10**n) for n in range(20)])
_FNV_START, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)


@dataclass(frozen=True)
class PackedCells:
    """N cells in UTF-8. One byte of no meaning follows each."""

    data: bytes
    starts: Ints  # (N,)
    ends: Ints  # (N,)

    @staticmethod
    def of(texts: Sequence[str]) -> "PackedCells":
        data = "\n".join([*texts, ""]).encode(errors="replace")
        encoded = texts if data.isascii() else [text.encode(errors="replace") for text in texts]
        return PackedCells.ending_at(data, np.cumsum(np.fromiter(map(len, encoded), int) + 1) - 1)

    @staticmethod
    def ending_at(data: bytes, ends: Ints) -> "PackedCells":
        return PackedCells(data, np.concatenate([[0], ends + 1])[:-1], ends)

    @staticmethod
    def join(parts: Sequence["PackedCells"]) -> "PackedCells":
        """Whole buffers, end to end."""
        offsets = np.cumsum([0, *(len(part.data) for part in parts)])
        ends = [part.ends + offset for part, offset in zip(parts, offsets, strict=False)]
        data = b"".join(part.data for part in parts)
        return PackedCells.ending_at(data, np.concatenate([np.empty(0, int), *ends]))

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, rows: slice | Ints | Bools) -> "PackedCells":
        return PackedCells(self.data, self.starts[rows], self.ends[rows])

    def texts(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.data[start:end].decode() for start, end in spans]

    def sample(self, count: int) -> list[str]:
        """Between `count` and twice as many cells that are not empty, or all, from end to end."""
        filled = np.flatnonzero(self.ends > self.starts)
        return self[filled[:: max(1, len(filled) // count)]].texts()

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts, in the order of their first cells, and (N,) each cell's place."""
        firsts, codes = _group(*self._arrays())
        return self[firsts].texts(), codes

    def plain_numbers(self, mark: str | None) -> Floats:
        """(N,) values of cells such as -54.25, with `mark` for the point. Others give infinity."""
        return _plain_numbers(*self._arrays(), ord(mark) if mark else -1)

    def _arrays(self) -> tuple[Ints, Ints, Ints]:
        starts, ends = np.ascontiguousarray(self.starts), np.ascontiguousarray(self.ends)
        return np.frombuffer(self.data, np.uint8), starts, ends


@kernel
def _plain_numbers(data: Ints, starts: Ints, ends: Ints, mark: int) -> Floats:
    values = np.empty(len(starts))
    for n in range(len(starts)):
        at, end = starts[n], ends[n]
        while at < end and data[at] == _SPACE:
            at += 1
        values[n] = np.inf if at < end else np.nan
        is_negative = data[at] == _MINUS
        at += is_negative or data[at] == _PLUS
        whole, digits, before_mark = np.uint64(0), 0, -1
        while at < end:
            if _ZERO <= data[at] <= _ZERO + 9:
                whole, digits = whole * np.uint64(10) + np.uint64(data[at] - _ZERO), digits + 1
            elif data[at] == mark and before_mark < 0:
                before_mark = digits
            else:
                break
            at += 1
        if at == end and 0 < digits < len(_POWERS_OF_TEN):
            value = whole / _POWERS_OF_TEN[0 if before_mark < 0 else digits - before_mark]
            values[n] = -value if is_negative else value
    return values


@kernel
def _group(data: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The first cell of each group of equal ones, and (N,) each cell's group, by a hash table."""
    groups = np.full(2 * len(starts) + 1, -1, np.int32)
    firsts, codes, count = np.empty(len(starts), np.int64), np.empty(len(starts), np.int32), 0
    for n in range(len(starts)):
        length, key = ends[n] - starts[n], _FNV_START
        for i in range(length):
            key = (key ^ np.uint64(data[starts[n] + i])) * _FNV_PRIME
        slot = np.int64(key % np.uint64(len(groups)))
        while groups[slot] >= 0:
            first, same = firsts[groups[slot]], 0
            if ends[first] - starts[first] == length:
                while same < length and data[starts[first] + same] == data[starts[n] + same]:
                    same += 1
                if same == length:
                    break
            slot = (slot + 1) % len(groups)
        if groups[slot] < 0:
            groups[slot], firsts[count], count = count, n, count + 1
        codes[n] = groups[slot]
    return firsts[:count], codes
