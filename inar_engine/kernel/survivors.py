"""The distribution of the survivors of a count, for any thinning."""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Records
from inar_engine.kernel.jit import at, compiled, in_place, inlined
from inar_engine.kernel.layout import call_row, call_table
from inar_engine.kernel.numerics import NEVER, TINY, add_scaled, exponentiate

# Rows of Survivors.tables. A split gives k of i the probability kept[k] lost[i - k] / whole[i].
LOG_KEPT, LOG_LOST, LOG_WHOLE, KEPT, LOST = range(5)
# A count, the range that its row covers, and a bound on the entries left out.
Row = tuple[int, int, int, float]
NO_ROW = -1, 0, 0, 1.0
# How many passes of the filter cost as much as a row made afresh.
_ROW_STEPS = 12


class Survivors(NamedTuple):
    """One lag's thinning at given parameters: tables for a split, else its own row function."""

    row: int
    rho: float
    rest: Floats
    tables: Floats
    kept_range: tuple[int, int]
    lost_range: tuple[int, int]
    unit: tuple[float, float, float]
    """For independent units with no split: P(0), P(1) and P(2) / P(1) for one. Else zeros."""


@compiled
def prepare(theta: Floats, layouts: Records, lag: int, size: int, typical: float) -> Survivors:
    """Get ready for counts below `size`, most of which lie near `typical`."""
    layout = layouts[0]
    rho = theta[layout["n_weights"] + min(lag, layout["n_rhos"] - 1)]
    rest = theta[layout["n_weights"] + layout["n_rhos"] :]
    tables = np.empty((5, size if layout["split"] else 0))
    if layout["split"]:
        part = np.empty(2 * len(rest) + (len(rest) == 0))  # the divided values, then the whole
        for index in range(3):
            share = rho if index == LOG_KEPT else 1.0 - rho if index == LOG_LOST else 1.0
            # Binomial thinning splits a Poisson of any mean, so take one that will not underflow.
            part[0] = share * (typical + 1.0)
            for k in range(len(rest) if layout["n_shared"] else 0):
                part[k] = share * rest[k] if k < layout["n_shared"] else rest[k]
                part[len(rest) + k] = rest[k]
            call_table(layout["split"], (part, tables[index]))
    kept_range = exponentiate(tables[LOG_KEPT], tables[KEPT], tables.shape[1])
    lost_range = exponentiate(tables[LOG_LOST], tables[LOST], tables.shape[1])
    row = 0 if layout["split"] else layout["row"]
    unit = 0.0, 0.0, 0.0
    if row and layout["independent"] and rho > 1e-30:
        logs = np.empty(3)
        call_row(row, (1, rho, rest, logs))
        unit = math.exp(logs[0]), math.exp(logs[1]), math.exp(logs[2] - logs[1])
    return Survivors(row, rho, rest, tables, kept_range, lost_range, unit)


@in_place
def log_row(survivors: Survivors, count: int, size: int, out: Floats) -> int:
    """Write log P(k survive) for k below `size`; return how many entries could be possible."""
    if survivors.row:
        call_row(survivors.row, (count, survivors.rho, survivors.rest, out[:size]))
        return size
    tables = survivors.tables
    whole = tables[LOG_WHOLE, count]
    size = min(size, count + 1) if whole > NEVER else 0
    for k in range(size):
        out[k] = tables[LOG_KEPT, k] + tables[LOG_LOST, at(count - k)] - whole
    return size


@inlined
def is_tabulated(survivors: Survivors, count: int) -> bool:
    return survivors.row == 0 and survivors.tables[LOG_WHOLE, at(count)] > -230.0


@inlined
def row(survivors: Survivors, count: int, size: int, out: Floats) -> tuple[int, int, float]:
    """Write P(k survive) over a range below `size`; return it, and a bound on entries left out."""
    if not is_tabulated(survivors, count):
        low, high = exponentiate(out, out, log_row(survivors, count, size, out))
        return low, high, TINY
    tables = survivors.tables
    scale = math.exp(-tables[LOG_WHOLE, at(count)])
    low = max(survivors.kept_range[0], count + 1 - survivors.lost_range[1])
    high = min(survivors.kept_range[1], count + 1 - survivors.lost_range[0], size)
    for k in range(low, high):
        value = tables[KEPT, at(k)] * tables[LOST, at(count - k)] * scale
        out[at(k)] = value if value > TINY else 0.0
    return low, high, TINY * scale


@in_place
def _add_unit(survivors: Survivors, size: int, out: Floats, low: int, high: int) -> tuple[int, int]:
    """Convolve a row with one more unit's survivors, which is a first-order filter."""
    none, one, ratio = survivors.unit
    carried = 0.0
    for k in range(low, high):
        value = out[at(k)]
        out[at(k)], carried = none * value + carried, ratio * carried + one * value
    while high < size and carried > TINY:
        out[at(high)], carried, high = carried, ratio * carried, high + 1
    while low < high and not out[at(low)] > TINY:
        low += 1
    return low, high


@inlined
def next_row(survivors: Survivors, last: Row, count: int, size: int, out: Floats) -> Row:
    """`row`, where `out` still holds the `last` one. A nearby row is cheaper to reach from that."""
    had, low, high, floor = last
    if survivors.unit[1] > 0.0 and 0 < (count - had) * (high - low) < _ROW_STEPS * size:
        for _ in range(count - had):
            low, high = _add_unit(survivors, size, out, low, high)
        return count, low, high, floor + TINY * (count - had)
    low, high, floor = row(survivors, count, size, out)
    return count, low, high, floor


@compiled
def thin_into(survivors: Survivors, start: int, masses: Floats, first: int, out: Floats) -> None:
    """Add the survivors of each row of `masses`, a pmf from `start`, to `out`, from `first`."""
    scratch = np.empty(first + out.shape[1])
    held = NO_ROW
    for index in range(masses.shape[1]):
        for which in range(len(masses)):
            mass = masses[which, index]
            if mass > TINY:
                if held[0] != start + index:
                    held = next_row(survivors, held, start + index, len(scratch), scratch)
                add_scaled(out[which], -first, mass, scratch, max(held[1], first), held[2])


@compiled
def thin(
    theta: Floats, layouts: Records, lag: int, start: int, masses: Floats, first: int, out: Floats
) -> None:
    """`thin_into` at the given parameters."""
    width = masses.shape[1]
    survivors = prepare(theta, layouts, lag, start + width, start + width / 2)
    thin_into(survivors, start, masses, first, out)


@compiled
def split_variances(theta: Floats, layouts: Records, counts: Floats) -> Floats:
    """The variance of the survivors of each of the ascending `counts`, under a split."""
    size = int(counts[-1]) + 1
    survivors = prepare(theta, layouts, 0, size, 0.0)
    scratch, variances = np.empty(size), np.zeros(len(counts))
    for index in range(len(counts)):
        low, high, _ = row(survivors, int(counts[index]), size, scratch)
        for k in range(low, high):
            variances[index] += scratch[k] * (k - survivors.rho * counts[index]) ** 2
    return variances
