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


class Survivors(NamedTuple):
    """One lag's thinning at given parameters: tables for a split, else its own row function."""

    row: int
    rho: float
    rest: Floats
    tables: Floats
    kept_range: tuple[int, int]
    lost_range: tuple[int, int]


@compiled
def prepare(theta: Floats, layouts: Records, lag: int, size: int, typical: float) -> Survivors:
    """Get ready for counts below `size`, most of which lie near `typical`."""
    layout = layouts[0]
    rho = theta[layout["n_weights"] + min(lag, layout["n_rhos"] - 1)]
    rest = theta[layout["n_weights"] + layout["n_rhos"] :]
    tables = np.empty((5, size if layout["split"] else 0))
    if layout["split"]:
        part = np.empty(len(rest) + 1)
        for index in range(3):
            share = rho if index == LOG_KEPT else 1.0 - rho if index == LOG_LOST else 1.0
            # Binomial thinning splits a Poisson of any mean, so take one that will not underflow.
            part[0] = share * (typical + 1.0)
            for k in range(len(rest) if layout["n_shared"] else 0):
                part[k] = share * rest[k] if k < layout["n_shared"] else rest[k]
            call_table(layout["split"], (part, tables[index]))
    kept_range = exponentiate(tables[LOG_KEPT], tables[KEPT], tables.shape[1])
    lost_range = exponentiate(tables[LOG_LOST], tables[LOST], tables.shape[1])
    row = 0 if layout["split"] else layout["row"]
    return Survivors(row, rho, rest, tables, kept_range, lost_range)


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


@compiled
def thin_into(survivors: Survivors, start: int, masses: Floats, first: int, out: Floats) -> None:
    """Add the survivors of each row of `masses`, a pmf from `start`, to `out`, from `first`."""
    scratch = np.empty(first + out.shape[1])
    for index in range(masses.shape[1]):
        low = high = -1
        for which in range(len(masses)):
            mass = masses[which, index]
            if mass > TINY:
                if low < 0:
                    low, high, _ = row(survivors, start + index, len(scratch), scratch)
                add_scaled(out[which], -first, mass, scratch, max(low, first), high)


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
