"""Vector instructions for numba's kernels, written once for every processor.

numba's own vectoriser widens 8-bit samples to floats, and adds up the lanes of each sum by itself.
Both take longer than the filters' products. A `routine` says instead what to do with whole
vectors, in LLVM's portable types, which become AVX-512, AVX2 or NEON instructions.

A routine's Python runs once, while its caller is compiled. Its `range` loops and `if`s are thus
unrolled and decided then, and only `Processor.loop` makes a loop in the machine code.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

VECTOR_BYTES = 64  # the widest vector, and a cache line

INT16, INT32, FLOAT32 = ir.IntType(16), ir.IntType(32), ir.FloatType()


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """An array whose rows are padded to whole vectors, and start on cache lines."""
    itemsize = np.dtype(dtype).itemsize
    shape = (*shape[:-1], shape[-1] + -shape[-1] % (VECTOR_BYTES // itemsize))
    size = itemsize * math.prod(shape)
    room = np.zeros(size + VECTOR_BYTES, np.uint8)
    start = -room.ctypes.data % VECTOR_BYTES
    return room[start : start + size].view(dtype).reshape(shape)


class Value:
    """An index or a vector, in a register."""

    def __init__(self, builder: Any, llvm: Any, signed: bool = True) -> None:
        self._builder, self.llvm, self._signed = builder, llvm, signed

    def __len__(self) -> int:
        return int(self.llvm.type.count)

    def __add__(self, other: "Value | int") -> "Value":
        return self._apply("add", other)

    def __sub__(self, other: "Value | int") -> "Value":
        return self._apply("sub", other)

    def __mul__(self, other: "Value | int") -> "Value":
        return self._apply("mul", other)

    def _apply(self, name: str, other: "Value | int") -> "Value":
        pair = self.llvm, other.llvm if isinstance(other, Value) else self.llvm.type(other)
        if getattr(self.llvm.type, "element", None) == FLOAT32:
            return Value(self._builder, getattr(self._builder, f"f{name}")(*pair, "", ["contract"]))
        return Value(self._builder, getattr(self._builder, name)(*pair))

    def pick(self, lanes: Iterable[int], then: "Value | None" = None) -> "Value":
        """These lanes, numbered through this vector and `then` through another."""
        order = list(lanes)
        mask = ir.Constant(ir.VectorType(INT32, len(order)), order)
        picked = self._builder.shuffle_vector(self.llvm, (then or self).llvm, mask)
        return Value(self._builder, picked, self._signed)

    def widened(self, element: Any) -> "Value":
        """Each lane as a wider integer or as a float."""
        to_integer, to_float = ("sext", "sitofp") if self._signed else ("zext", "uitofp")
        convert = getattr(self._builder, to_float if element == FLOAT32 else to_integer)
        return Value(self._builder, convert(self.llvm, ir.VectorType(element, len(self))))


class Array:
    """A contiguous array, indexed as if it were flat. No index is checked."""

    def __init__(self, builder: Any, fields: Any, dtype: Any) -> None:
        self._builder, self._data, self._dtype = builder, fields.data, dtype
        self.bits: int = dtype.bitwidth
        self.row = Value(builder, cgutils.unpack_tuple(builder, fields.shape)[-1])  # its length

    def load(self, index: Value, count: int) -> Value:
        vector = self._builder.load(self._address(index, count), align=1)
        return Value(self._builder, vector, getattr(self._dtype, "signed", True))

    def store(self, index: Value | int, vector: Value) -> None:
        self._builder.store(vector.llvm, self._address(index, len(vector)), align=1)

    def prefetch(self, index: Value) -> None:
        """Ask the memory for a cache line ahead of its use. It may lie past the array's end."""
        address = self._builder.bitcast(self._address(index, 1), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(self._builder.module, kind, "llvm.prefetch.p0")
        self._builder.call(function, [address, INT32(0), INT32(3), INT32(1)])  # read, keep, data

    def _address(self, index: Value | int, count: int) -> Any:
        offset = index.llvm if isinstance(index, Value) else INT32(index)
        vector = ir.VectorType(self._data.type.pointee, count)
        return self._builder.bitcast(self._builder.gep(self._data, [offset]), vector.as_pointer())


class Sum:
    """A vector that a loop adds to."""

    def __init__(self, builder: Any, element: Any, lanes: int) -> None:
        zero = ir.Constant(ir.VectorType(element, lanes), None)
        self._builder, self._slot = builder, cgutils.alloca_once_value(builder, zero)

    @property
    def value(self) -> Value:
        return Value(self._builder, self._builder.load(self._slot))

    def add(self, vector: Value) -> None:
        self._builder.store((self.value + vector).llvm, self._slot)

    def add_product(self, a: Value, b: Value) -> None:
        """Vectors of int16 have twice the lanes, and two of their products go to each lane."""
        if a.llvm.type.element == FLOAT32:
            self.add(a * b)
        else:
            product = a.widened(INT32) * b.widened(INT32)
            self.add(product.pick(range(0, len(a), 2)) + product.pick(range(1, len(a), 2)))


class Processor:
    """The one that the code is compiled for. A vector holds `lanes` floats."""

    def __init__(self, builder: Any, features: str) -> None:
        self._builder = builder
        self.lanes = 16 if "+avx512bw" in features else 8 if "+avx2" in features else 4

    def loop(self, stop: Value, step: int) -> Iterator[Value]:
        kind = stop.llvm.type
        with cgutils.for_range_slice(self._builder, kind(0), stop.llvm, kind(step)) as (index, _):
            yield Value(self._builder, index)

    def sums(self, count: int, element: Any = FLOAT32) -> list[Sum]:
        return [Sum(self._builder, element, self.lanes) for _ in range(count)]


def totals(sums: Sequence[Sum]) -> Value:
    """A lane for the total of each of 2, 4, 8 or 16 sums, as floats."""
    vectors = [each.value.widened(FLOAT32) for each in sums]
    # Each round joins two vectors, and adds neighbouring lanes while a sum has more than one.
    while len(vectors) > 1 or len(vectors[0]) > len(sums):
        span = len(vectors[0]) * min(len(vectors), 2)
        halve = len(vectors) * len(vectors[0]) > len(sums)
        vectors = [
            a.pick(range(0, span, 2), b) + a.pick(range(1, span, 2), b)
            if halve
            else a.pick(range(span), b)
            for a, b in zip(vectors[::2], vectors[1::2] or vectors, strict=True)
        ]
    return vectors[0]


def routine(describe: Callable[..., None]) -> Callable[..., None]:
    """Make `describe(processor, *arguments)` callable from kernels, with arrays and indices."""

    def emit(context: Any, builder: Any, signature: Any, packed: Any) -> None:
        arguments = [
            Array(builder, context.make_array(kind)(context, builder, llvm), kind.dtype)
            if isinstance(kind, types.Array)
            else Value(builder, llvm)
            for kind, llvm in zip(
                signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
            )
        ]
        describe(Processor(builder, context.codegen().magic_tuple()[2]), *arguments)

    def typed(_: Any, *arguments: Any) -> Any:
        return types.void(types.StarArgTuple.from_types(arguments)), emit

    compiled: Callable[..., None] = intrinsic(typed)
    return compiled
