"""The survivors of many counts at once, as the rows of a matrix."""

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import add_scaled
from inar_engine.kernel.survivors import NO_ROW, next_row, prepare


@compiled
def survivor_rows(
    theta: Floats, layouts: Records, lag: int, counts: Ints, first: int, width: int
) -> Floats:
    """For each count, the pmf of its survivors over `width` counts from `first`."""
    largest = 0
    for count in counts:
        largest = max(largest, count)
    survivors = prepare(theta, layouts, lag, largest + 1, float(counts[len(counts) // 2]))
    out, scratch = np.zeros((len(counts), width)), np.empty(first + width)
    held = NO_ROW
    for index in range(len(counts)):
        held = next_row(survivors, held, counts[index], len(scratch), scratch)
        add_scaled(out[index], -first, 1.0, scratch, max(held[1], first), held[2])
    return out
