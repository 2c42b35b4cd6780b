"""The quantiles, pmfs and tails of many mixtures in one call."""

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.dynamic.knots import (
    COUNT,
    HEIGHT,
    MOST_SPARSE_KNOTS,
    find_quantiles,
    spread_out,
    tabulate,
    tails_at,
)
from inar_engine.kernel.dynamic.mixtures import N_PARTS
from inar_engine.kernel.dynamic.update import Counting, counting_of
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.pmfs import body

# Columns of an outline. The first two are given, and the others are found.
(
    CAPACITY,  # 0 for none
    N_DENSE,  # how many of the first counts are computed for themselves
    WIDTH,  # how many counts have any probability
    N_KNOTS,  # how many of those were not interpolated
    MODE,
    START,  # the first count that is kept
    SIZE,  # how many are
    BODY_START,  # the range of those that is left without the two tails
    BODY_STOP,
    QUANTILES,  # from here on
) = range(10)


@in_place
def outline_tables(
    parts: Floats,
    settings: Floats,
    levels: Floats,
    middle: int,
    most: int,
    tail: float,
    outlines: Ints,
    work: tuple[Floats, Floats, Floats],
    values: Floats,
) -> int:
    """Fill an outline for each mixture, and put their pmfs end to end in `values`.

    Each keeps at most `most` counts, about its quantile at `levels[middle]`. `work` has room for
    the knots, the parts and the levels. Return how many mixtures `values` had room for.
    """
    noise, clumping, outlier_rate, regularity, _ = counting_of(settings)
    (knots, terms, quantiles), used = work, 0
    for index in range(len(parts)):
        row = outlines[index]
        counting = Counting(noise, clumping, outlier_rate, regularity, float(row[CAPACITY]))
        n = tabulate(parts[index], counting, row[N_DENSE], knots, terms)
        find_quantiles(knots, n, levels, quantiles)
        for k in range(len(levels)):
            row[QUANTILES + k] = int(quantiles[k])
        first, stop, mode = int(knots[COUNT, 0]), int(knots[COUNT, n - 1]) + 1, 0
        for k in range(n if most else 0):
            mode = k if knots[HEIGHT, k] > knots[HEIGHT, mode] else mode
        start = max(first, min(row[QUANTILES + middle] - most // 3, stop - most))
        size = min(stop - start, most)
        row[WIDTH], row[N_KNOTS], row[MODE] = stop - first, n, int(knots[COUNT, mode])
        row[START], row[SIZE] = start, size
        if used + size > len(values):
            return index
        if size:
            spread_out(knots, n, start, values[used : used + size])
        row[BODY_START], row[BODY_STOP] = body(values[used : used + size], tail)
        used += size
    return len(parts)


@compiled
def tails(counts: Floats, parts: Floats, settings: Floats) -> Floats:
    """Two rows: P(X < x) and P(X > x) for each mixture, at its count x."""
    knots, terms = np.empty((3, MOST_SPARSE_KNOTS)), np.empty(N_PARTS)
    found = np.empty((2, len(counts)))
    for index in range(len(counts)):
        n = tabulate(parts[index], counting_of(settings), 0, knots, terms)
        found[0, index], found[1, index] = tails_at(knots, n, counts[index])
    return found
