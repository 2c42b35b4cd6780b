"""Arithmetic on the filter's short rows, four numbers at a time.

The compiler's own vector loops take sixteen at a time and finish one by one, which is most of a
row here. Rows are therefore padded to a multiple of `LANES`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import FLOAT, INT, VOID, at, inlined, reduction

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FOUR = numba.types.UniTuple(FLOAT, LANES)
Four: TypeAlias = tuple[float, float, float, float]


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _packed(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _unpacked(context: Any, builder: Any, vector: Any) -> Any:
    numbers = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES)]
    return context.make_tuple(builder, _FOUR, numbers)


def _load(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = builder.load(_pointer(context, builder, array, *values), align=8)
        return _unpacked(context, builder, vector)

    return _FOUR(array, INT), generate


def _store(_context: Any, array: Any, _index: Any, _four: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        vector = _packed(builder, cgutils.unpack_tuple(builder, values[2]))
        builder.store(vector, _pointer(context, builder, array, *values[:2]), align=8)

    return VOID(array, INT, _FOUR), generate


def _plus(_context: Any, _total: Any, _scale: Any, _four: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        total, four = (_packed(builder, cgutils.unpack_tuple(builder, values[k])) for k in (0, 2))
        term = builder.fmul(_packed(builder, [values[1]] * LANES), four, flags=["contract"])
        return _unpacked(context, builder, builder.fadd(total, term, flags=["contract"]))

    return _FOUR(_FOUR, FLOAT, _FOUR), generate


# Four neighbours in a contiguous array, from an index that counts through its rows.
load: Callable[[Floats, int], Four] = intrinsic(_load)
store: Callable[[Floats, int, Four], None] = intrinsic(_store)
# The first four plus a multiple of the other four.
plus: Callable[[Four, float, Four], Four] = intrinsic(_plus)
ZEROS = (0.0, 0.0, 0.0, 0.0)


@inlined
def add_row(out: Floats, scale: float, a: Floats) -> None:
    """out += scale a."""
    for k in range(0, len(out), LANES):
        store(out, k, plus(load(out, k), scale, load(a, k)))


@inlined
def multiply(out: Floats, matrix: Floats, vector: Floats) -> None:
    """out = matrix vector, for a symmetric matrix. Runs of zeros in the vector cost nothing."""
    width = len(out)
    for k in range(0, width, LANES):
        store(out, k, ZEROS)
    for i in range(0, width, LANES):
        a, b, c, d = load(vector, i)
        if a or b or c or d:
            for k in range(0, width, LANES):
                first = i * width + k
                total = plus(plus(ZEROS, a, load(matrix, first)), b, load(matrix, first + width))
                total = plus(total, c, load(matrix, first + 2 * width))
                total = plus(total, d, load(matrix, first + 3 * width))
                store(out, k, plus(load(out, k), 1.0, total))


@inlined
def add_square(matrix: Floats, scale: float, a: Floats) -> None:
    """matrix += scale a a'."""
    width = len(a)
    for i in range(0, width, 2):
        upper, lower = scale * a[at(i)], scale * a[at(i + 1)]
        for k in range(0, width, LANES):
            four, first = load(a, k), i * width + k
            store(matrix, first, plus(load(matrix, first), upper, four))
            store(matrix, first + width, plus(load(matrix, first + width), lower, four))


@inlined
def add_symmetric(matrix: Floats, a: Floats, b: Floats) -> None:
    """matrix += (a b' + b a') / 2."""
    width = len(a)
    for i in range(0, width, 2):
        a0, a1, b0, b1 = a[at(i)] / 2, a[at(i + 1)] / 2, b[at(i)] / 2, b[at(i + 1)] / 2
        for k in range(0, width, LANES):
            of_a, of_b, first = load(a, k), load(b, k), i * width + k
            store(matrix, first, plus(plus(load(matrix, first), a0, of_b), b0, of_a))
            first += width
            store(matrix, first, plus(plus(load(matrix, first), a1, of_b), b1, of_a))


@reduction
def masked_dot(mask: Floats, a: Floats, b: Floats) -> float:
    """The inner product over the entries at which the mask is 1."""
    total = 0.0
    for k in range(len(a)):
        total += mask[k] * a[k] * b[k]
    return total


@inlined
def copy_row(out: Floats, a: Floats) -> None:
    """out = a."""
    for k in range(0, len(out), LANES):
        store(out, k, load(a, k))


def square_of_zeros(width: int) -> Floats:
    """A matrix in which no four neighbours straddle two lines of the processor's cache."""
    room = np.zeros(width * width + LANES)
    first = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[first : first + width * width].reshape(width, width)
