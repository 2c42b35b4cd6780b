"""Transitions in which the survivors of several lags add up."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.arrivals import extent, log_arrivals
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import AFTER, BEFORE, call_row
from inar_engine.kernel.numerics import NEVER, add_scaled, exp, log_convolve_at

# Entries this far below their row's peak are left out, and a sum that they could change is redone.
_CUT, SMALLEST_TRUSTED = -80.0, 1e-20


@in_place
def _peak(logs: Floats, size: int, tilt: float) -> tuple[int, float]:
    where, height = 0, NEVER
    for k in range(size):
        if logs[k] + tilt * k > height:
            where, height = k, logs[k] + tilt * k
    return where, height


@in_place
def centring_tilt(rows: Floats, j: int) -> float:
    """The t at which the rows, each multiplied by e^(t k), peak at counts that sum to j."""
    low, high = -64.0, 64.0
    while (high - low) * math.sqrt(j + 1.0) > 0.5:
        tilt, total = (low + high) / 2, 0
        for index in range(len(rows)):
            total += _peak(rows[index], j + 1, tilt)[0]
        if total == j:
            return tilt
        low, high = (tilt, high) if total < j else (low, tilt)
    return (low + high) / 2


@in_place
def tilted_row(logs: Floats, j: int, tilt: float, out: Floats) -> tuple[int, int, float, float]:
    """Fill `out` with exp(logs[k] + tilt k - peak), where that matters and k is at most j.

    Return that range, the peak and the sum. The range is empty if no such k is possible.
    """
    peak = _peak(logs, j + 1, tilt)[1]
    if peak == NEVER:
        return 0, 0, NEVER, 0.0
    first, last, mass = 0, j + 1, 0.0
    while logs[first] + tilt * first - peak < _CUT:
        first += 1
    while logs[last - 1] + tilt * (last - 1) - peak < _CUT:
        last -= 1
    for k in range(first, last):
        out[k] = exp(logs[k] + tilt * k - peak)
        mass += out[k]
    return first, last, peak, mass


@in_place
def tilted_convolution(
    rows: Floats, least: int, j: int, tilt: float, work: Floats
) -> tuple[int, int, float, float]:
    """Convolve each `tilted_row`, for the counts from `least` to j, into work[len(rows) % 2].

    Return the range that is filled, the sum of the peaks and the product of the rows' sums.
    """
    total, updated, linear = work[0], work[1], work[2]
    total[0], low, high, shift, mass = 1.0, 0, 1, 0.0, 1.0
    for index in range(len(rows)):
        first, last, peak, row_mass = tilted_row(rows[index], j, tilt, linear)
        shift, mass = shift + peak, mass * row_mass
        begin = max(low + first, least if index == len(rows) - 1 else 0)
        end = min(high + last - 1, j + 1)
        if begin >= end or peak == NEVER:
            return 0, 0, shift, mass
        for k in range(begin, end):
            updated[k] = 0.0
        for k in range(low, high):
            add_scaled(updated, k, total[k], linear, max(first, begin - k), min(last, end - k))
        total, updated, low, high = updated, total, begin, end
    return low, high, shift, mass


@in_place
def _tilted_sum(rows: Floats, j: int, tilt: float, work: Floats) -> float:
    """The convolution at j in plain numbers, as a logarithm; NaN if it cannot be trusted."""
    low, high, shift, mass = tilted_convolution(rows, j, j, tilt, work)
    total = work[len(rows) % 2, j] if low < high else 0.0
    if total > SMALLEST_TRUSTED * mass:
        return shift - tilt * j + math.log(total)
    return NEVER if shift == NEVER else math.nan


@in_place
def log_sum_equals(rows: Floats, j: int, work: Floats) -> float:
    """log P(sum = j) for independent counts, one log pmf a row. It overwrites `rows`.

    `work` has three rows. Tilting moves the bulk of the sum to j, so that a far outlier costs no
    more than a typical value. Rows that are not log-concave can defeat it, and leave logarithms.
    """
    value = _tilted_sum(rows, j, 0.0, work)
    if math.isnan(value):
        value = _tilted_sum(rows, j, centring_tilt(rows, j), work)
    if not math.isnan(value):
        return value
    for index in range(1, len(rows)):
        for k in range(j, j - 1 if index == len(rows) - 1 else -1, -1):
            rows[0, k] = log_convolve_at(rows[0], rows[index], k, 0, k + 1)
    return float(rows[0, j])


@compiled
def all_lags_together(theta: Floats, layouts: Records, terms: Ints, mode: int, out: Floats) -> None:
    """TERMS for the additive structure."""
    layout = layouts[0]
    n_lags = layout["n_lags"]
    _, after, reach = extent(terms, n_lags, mode)
    logs = log_arrivals(theta, layouts, mode, after, reach)
    rows, work = np.empty((n_lags + 1, len(logs))), np.empty((3, len(logs)))
    for term in range(len(terms)):
        j = terms[term, AFTER] + reach
        for lag in range(n_lags):
            count = terms[term, BEFORE + lag]
            call_row(layout["row"], (count, theta[lag], theta[n_lags:], rows[lag, : j + 1]))
        for k in range(j + 1):
            rows[n_lags, k] = logs[k]
        out[term] = log_sum_equals(rows, j, work)
