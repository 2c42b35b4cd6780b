"""Single passes over a series, in which NaN marks a missing value."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.layout import AFTER, BEFORE, FOREVER, GAP, WEIGHT

_BITS = FOREVER.bit_length()


@compiled
def summarise(values: Floats) -> tuple[int, int, float, float, float]:
    """The number observed (-1 if one is no count), the largest, mean, variance and lag-1 ACF."""
    n, total, largest = 0, 0.0, 0.0
    for value in values:
        if not math.isnan(value):
            if not 0.0 <= value <= FOREVER or value != math.floor(value):
                return -1, 0, 0.0, 0.0, 0.0
            n, total, largest = n + 1, total + value, max(largest, value)
    mean = total / max(n, 1)
    squares = products = 0.0
    for t in range(len(values)):
        if not math.isnan(values[t]):
            squares += (values[t] - mean) ** 2
            if t and not math.isnan(values[t - 1]):
                products += (values[t] - mean) * (values[t - 1] - mean)
    return n, int(largest), mean, squares / max(n - 1, 1), products / squares if squares else 0.0


@compiled
def transition_keys(values: Floats, with_first: bool, longest_gap: int) -> Ints:
    """For each time, its (gap, previous value, value) as one sortable number, or -1."""
    keys = np.empty(len(values), np.int64)
    previous = -1
    for t in range(len(values)):
        keys[t] = -1
        if not math.isnan(values[t]):
            value = int(values[t])
            if previous >= 0 and t - previous <= longest_gap:
                keys[t] = ((t - previous) << _BITS | int(values[previous])) << _BITS | value
            elif previous < 0 and with_first:
                keys[t] = (FOREVER << _BITS | value) << _BITS | value
            previous = t
    return keys


@compiled
def count_transitions(keys: Ints) -> Ints:
    """The terms that sorted keys stand for."""
    terms = np.empty((len(keys), BEFORE + 1), np.int64)
    n, previous = 0, -1
    for key in keys:
        if key != previous:
            terms[n, WEIGHT], terms[n, GAP] = 0, key >> 2 * _BITS
            terms[n, BEFORE], terms[n, AFTER] = key >> _BITS & FOREVER, key & FOREVER
            n, previous = n + 1, key
        if key >= 0:
            terms[n - 1, WEIGHT] += 1
    return terms[:n]


@compiled
def terms_of_keys(terms: Ints, keys: Ints) -> Ints:
    """For each key, the row of `terms` that stands for it, or -1."""
    rows = np.empty(len(keys), np.int64)
    for t in range(len(keys)):
        low, high = -1, len(terms)
        while high - low > 1:
            k = (low + high) // 2
            key = (terms[k, GAP] << _BITS | terms[k, BEFORE]) << _BITS | terms[k, AFTER]
            low, high = (k, high) if key <= keys[t] else (low, k)
        rows[t] = low
    return rows
