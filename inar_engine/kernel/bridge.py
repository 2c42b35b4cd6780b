"""Transitions over several steps of a model of order 1, summing over the values in between."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.arrivals import extent, log_arrivals
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.layout import AFTER, BEFORE, EQUAL, FOREVER, GAP
from inar_engine.kernel.numerics import (
    NEVER,
    TINY,
    add_scaled,
    convolve_at,
    exponentiate,
    log_add,
    log_convolve_at,
    point_mass,
)
from inar_engine.kernel.survivors import Survivors, log_row, prepare, thin_into

# Steps that stand for the infinite past before a first value.
MARGIN_STEPS = 2000
# Rows of the thinning leave out entries of up to 1e-50.
_SMALLEST_TRUSTED = 1e-36
LARGEST_MATRIX = 3000


@compiled
def _steps(gap: int, rho: float) -> int:
    """The steps to take: beyond some number, the start is forgotten to the last digit."""
    forgotten = 2.0 + 45.0 / -math.log(rho)
    return int(min(float(MARGIN_STEPS if gap == FOREVER else gap), forgotten))


@compiled
def _log_survivors(survivors: Survivors, log_pmf: Floats, count: int, steps: int) -> Floats:
    """The survivors in the last of `steps` steps from `count`, all in logarithms."""
    size = len(log_pmf)
    state, kept, scratch = np.empty(size), np.empty(size), np.empty(size)
    point_mass(count, state)
    for step in range(steps):
        if step:
            for j in range(size):
                state[j] = log_convolve_at(kept, log_pmf, j, 0, j + 1)
        kept[:] = NEVER
        for i in range(size):
            if state[i] > NEVER:
                for k in range(log_row(survivors, i, size, scratch)):
                    if state[i] + scratch[k] > kept[k] - 40.0:
                        kept[k] = log_add(kept[k], state[i] + scratch[k])
    return kept


@compiled
def _thinning_matrix(survivors: Survivors, size: int, steps: int) -> Floats:
    """Rows that are dear to make, kept for a chain that needs them many times; else no rows."""
    n_rows = size if survivors.row and steps > 3 and size <= LARGEST_MATRIX else 0
    matrix, certain = np.zeros((n_rows, size)), np.ones((1, 1))
    for count in range(n_rows):
        thin_into(survivors, count, certain, 0, matrix[count : count + 1])
    return matrix


@compiled
def across_gaps(theta: Floats, layouts: Records, terms: Ints, mode: int, out: Floats) -> None:
    """TERMS for values whose predecessor lies several steps back."""
    size = layouts[0]["states"]
    before, after, reach = extent(terms, 1, mode)
    survivors = prepare(theta, layouts, 0, size, before / 2)
    log_pmf = log_arrivals(theta, layouts, EQUAL, size - 1, 0)
    log_last = log_arrivals(theta, layouts, mode, after, reach)
    pmf, last = np.zeros(size), np.zeros(len(log_last))
    low, high = exponentiate(log_pmf, pmf, size)
    exponentiate(log_last, last, len(last))

    # Terms that start from the same count share a chain. Those with the longest gaps come first.
    chain_of, steps_of = np.zeros(before + 1, np.int64), np.zeros(len(terms), np.int64)
    n_chains = 0
    for term in range(len(terms) - 1, -1, -1):
        if chain_of[terms[term, BEFORE]] == 0:
            steps_of[n_chains] = _steps(terms[term, GAP], theta[0])
            n_chains += 1
            chain_of[terms[term, BEFORE]] = n_chains
    states, kept = np.zeros((n_chains, size)), np.zeros((n_chains, size))
    for count in range(before + 1):
        if chain_of[count]:
            states[chain_of[count] - 1, count] = 1.0

    term, matrix = 0, _thinning_matrix(survivors, size, steps_of[0])
    for step in range(1, steps_of[0] + 1):
        kept[:n_chains] = 0.0
        if not len(matrix):
            thin_into(survivors, 0, states[:n_chains], 0, kept)
        for count in range(len(matrix)):
            for chain in range(n_chains):
                if states[chain, count] > TINY:
                    add_scaled(kept[chain], 0, states[chain, count], matrix[count], 0, size)
        while term < len(terms) and _steps(terms[term, GAP], theta[0]) == step:
            count, j = terms[term, BEFORE], terms[term, AFTER] + reach
            end = min(j + 1, size)
            total = convolve_at(kept[chain_of[count] - 1], last, j, 0, end)
            if total > _SMALLEST_TRUSTED:
                out[term] = math.log(total)
            else:
                logs = _log_survivors(survivors, log_pmf, count, step)
                out[term] = log_convolve_at(logs, log_last, j, 0, end)
            term += 1
        while n_chains and steps_of[n_chains - 1] == step:
            n_chains -= 1
        states[:n_chains] = 0.0
        for chain in range(n_chains):
            for k in range(size):
                if kept[chain, k] > TINY:
                    add_scaled(states[chain], k, kept[chain, k], pmf, low, min(high, size - k))
