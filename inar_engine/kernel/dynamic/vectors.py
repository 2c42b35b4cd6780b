"""Arithmetic on the filter's short rows, four numbers at a time.

The compiler's own vector loops take sixteen at a time and finish one by one, which is most of a
row here. Rows are therefore padded to a multiple of `LANES`.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import FLOAT, INT, VOID, in_place, inlined, reduction

LANES = 4


def _add_lanes_typed(_context: Any, out: Any, _to: Any, _scale: Any, a: Any, _start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def pointer(index: int) -> Any:
            array = context.make_array(signature.args[index])(context, builder, values[index])
            first = builder.gep(array.data, [values[index + 1]])
            return builder.bitcast(first, vector.as_pointer())

        scales = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            scales = builder.insert_element(scales, values[2], ir.IntType(32)(lane))
        target = pointer(0)
        term = builder.fmul(scales, builder.load(pointer(3), align=8), flags=["contract"])
        total = builder.fadd(builder.load(target, align=8), term, flags=["contract"])
        builder.store(total, target, align=8)

    return VOID(out, INT, FLOAT, a, INT), generate


# out.flat[to:to + LANES] += scale * a.flat[start:start + LANES], for contiguous arrays.
_add_lanes: Callable[[Floats, int, float, Floats, int], None] = intrinsic(_add_lanes_typed)


@inlined
def add_row(out: Floats, to: int, scale: float, a: Floats, start: int, width: int) -> None:
    """Add a multiple of `width` numbers of `a` to those of `out`, counting through their rows."""
    for k in range(0, width, LANES):
        _add_lanes(out, to + k, scale, a, start + k)


@in_place
def multiply(out: Floats, matrix: Floats, vector: Floats) -> None:
    """out = matrix vector, for a symmetric matrix. Zeros in the vector cost nothing."""
    width = len(out)
    for i in range(width):
        out[i] = 0.0
    for i in range(width):
        if vector[i] != 0.0:
            add_row(out, 0, vector[i], matrix, i * width, width)


@in_place
def add_outer(matrix: Floats, scale: float, left: Floats, right: Floats) -> None:
    """matrix += scale left right'."""
    width = len(left)
    for i in range(width):
        if left[i] != 0.0:
            add_row(matrix, i * width, scale * left[i], right, 0, width)


@reduction
def dot(a: Floats, b: Floats) -> float:
    """The inner product."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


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
    for k in range(len(out)):
        out[k] = a[k]
