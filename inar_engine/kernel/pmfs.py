"""Passes over one pmf. A forecast makes dozens, on tables so short that NumPy's calls dominate."""

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import at, compiled, in_place
from inar_engine.kernel.numerics import add_scaled

# So that a probability that equals another, but for rounding, reaches it.
ROUNDING = 1 - 1e-13


@in_place
def body(values: Floats, tail: float) -> tuple[int, int]:
    """The range that is left without the ends that each hold less than `tail`."""
    low, high, below, above = 0, len(values), 0.0, 0.0
    while low < high and below + values[low] < tail:
        low, below = low + 1, below + values[low]
    while low < high and above + values[high - 1] < tail:
        high, above = high - 1, above + values[high - 1]
    return low, high


@in_place
def outline(values: Floats) -> tuple[float, float, float, int]:
    """The total, the mean, the variance and the first mode."""
    total = mean = variance = highest = 0.0
    for k in range(len(values)):
        total, mean, highest = total + values[k], mean + k * values[k], max(highest, values[k])
    mode = 0
    for k in range(len(values) - 1, -1, -1):
        variance += values[k] * (k - mean) ** 2
        mode = k if values[k] >= highest * ROUNDING else mode
    return total, mean, variance, mode


@compiled
def reaching(values: Floats, levels: Floats, start: int) -> Ints:
    """For each level the first count whose cumulative probability reaches it, else the last."""
    found, k, total = np.empty(len(levels), np.int64), -1, 0.0
    for index in range(len(levels)):
        if index and levels[index] < levels[index - 1]:
            k, total = -1, 0.0
        while k < len(values) - 1 and total < levels[index] * ROUNDING:
            k += 1
            total += values[k]
        found[index] = start + k
    return found


@compiled
def convolve_rows(rows: Floats, values: Floats) -> Floats:
    """Each row convolved with `values`, term by term."""
    out = np.zeros((len(rows), rows.shape[1] + len(values) - 1))
    for index in range(len(rows)):
        for k in range(rows.shape[1]):
            if rows[index, k] != 0.0:
                add_scaled(out[index], k, rows[index, k], values, 0, len(values))
    return out


@in_place
def score_rows(
    rows: Floats, row_of_value: Ints, offsets: Ints, expected: Floats, scratch: Floats
) -> float:
    """The summed ranked probability score of values that lie `offsets` into their rows.

    Values of one row are neighbours. Each row is added to `expected` once for each of them.
    """
    total, squares, width, held = 0.0, 0.0, rows.shape[1], -1
    for index in range(len(offsets)):
        row = row_of_value[index]
        if row != held:
            # Each count k adds (1 - F(k))², and below the value 2 F(k) - 1 more.
            held, above, squares, scratch[0] = row, 1.0, 0.0, 0.0
            for k in range(width):
                above -= rows[row, k]
                squares, scratch[k + 1] = squares + above * above, scratch[k] + 1 - 2 * above
        inside = min(max(offsets[index], 0), width)
        total += squares + scratch[inside] + abs(offsets[index] - inside)
        for k in range(min(width, len(expected))):
            expected[at(k)] += rows[row, at(k)]
    return total
