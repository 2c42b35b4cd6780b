"""Arithmetic on the filter's short rows, four numbers at a time.

The compiler's own vector loops take sixteen at a time and finish one by one, which is most of a
row here. Rows are therefore padded to a multiple of `LANES`.
"""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import at, inlined, reduction
from inar_engine.kernel.lanes import LANES, four, load, store


@inlined
def add_row(out: Floats, scale: float, a: Floats) -> None:
    """out += scale a."""
    for k in range(0, len(out), LANES):
        store(out, k, load(out, k) + scale * load(a, k))


@inlined
def multiply(out: Floats, matrix: Floats, vector: Floats) -> None:
    """out = matrix vector, for a symmetric matrix. Runs of zeros in the vector cost nothing."""
    width = len(out)
    for k in range(0, width, LANES):
        store(out, k, four(0, 0, 0, 0))
    for i in range(0, width, LANES):
        a, b, c, d = vector[at(i)], vector[at(i + 1)], vector[at(i + 2)], vector[at(i + 3)]
        if a or b or c or d:
            for k in range(0, width, LANES):
                first = i * width + k
                total = a * load(matrix, first) + b * load(matrix, first + width)
                total += c * load(matrix, first + 2 * width)
                total += d * load(matrix, first + 3 * width)
                store(out, k, load(out, k) + total)


@inlined
def add_square(matrix: Floats, scale: float, a: Floats) -> None:
    """matrix += scale a a'."""
    width = len(a)
    for i in range(0, width, 2):
        upper, lower = scale * a[at(i)], scale * a[at(i + 1)]
        for k in range(0, width, LANES):
            of_a, first = load(a, k), i * width + k
            store(matrix, first, load(matrix, first) + upper * of_a)
            store(matrix, first + width, load(matrix, first + width) + lower * of_a)


@inlined
def add_symmetric(matrix: Floats, a: Floats, b: Floats) -> None:
    """matrix += (a b' + b a') / 2."""
    width = len(a)
    for i in range(0, width, 2):
        a0, a1, b0, b1 = a[at(i)] / 2, a[at(i + 1)] / 2, b[at(i)] / 2, b[at(i + 1)] / 2
        for k in range(0, width, LANES):
            of_a, of_b, first = load(a, k), load(b, k), i * width + k
            store(matrix, first, load(matrix, first) + a0 * of_b + b0 * of_a)
            first += width
            store(matrix, first, load(matrix, first) + a1 * of_b + b1 * of_a)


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
