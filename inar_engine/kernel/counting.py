"""Single passes over a series, in which NaN marks a missing value."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled, inlined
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


@inlined
def _slot(slots: Ints, distinct: Ints, key: int) -> int:
    """The one that holds this key's position plus 1, or the empty one where it belongs."""
    slot = (key ^ key >> _BITS) * 0x2545F4914F6CDD1D >> 40 & len(slots) - 1
    while slots[slot] and distinct[slots[slot] - 1] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@compiled
def count_keys(keys: Ints) -> Ints:
    """The distinct keys from 0 up, and below them how often each occurs, by a hash table."""
    slots, found, n = np.zeros(256, np.int64), np.empty((2, 128), np.int64), 0
    for key in keys:
        if key < 0:
            continue
        if 2 * n == len(slots):
            slots, larger = np.zeros(8 * n, np.int64), np.empty((2, 4 * n), np.int64)
            for k in range(n):
                larger[0, k], larger[1, k] = found[0, k], found[1, k]
                slots[_slot(slots, larger[0], larger[0, k])] = k + 1
            found = larger
        slot = _slot(slots, found[0], key)
        if slots[slot] == 0:
            found[0, n], found[1, n], slots[slot], n = key, 0, n + 1, n + 1
        found[1, slots[slot] - 1] += 1
    return found[:, :n].copy()


@compiled
def as_terms(counted: Ints, order: Ints) -> Ints:
    """The terms that counted keys stand for, in this order."""
    terms = np.empty((len(order), BEFORE + 1), np.int64)
    for row in range(len(order)):
        key = counted[0, order[row]]
        terms[row, WEIGHT], terms[row, GAP] = counted[1, order[row]], key >> 2 * _BITS
        terms[row, BEFORE], terms[row, AFTER] = key >> _BITS & FOREVER, key & FOREVER
    return terms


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
