"""Each value against the filter's one-step forecast of it."""

from collections.abc import Iterator

import numpy as np
from scipy.special import betainc

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic import tables
from inar_engine.kernel.dynamic.mixtures import WEIGHT, log_pmfs, mixtures
from inar_engine.process.dynamic.tables import moments, tables_of
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.pmf import ENTRY_BUDGET, Budget
from inar_engine.process.residuals import Residuals, assemble

# What a table costs in multiply-adds for each standard deviation, with the sums over it.
_DEVIATION_COST = 800
# About as many probabilities make a block.
_BLOCK_ENTRIES = 2**15


def _parts(records: Floats, times: Ints, settings: Floats) -> Floats:
    locations, variances = records[times, at.LOCATION], records[times, at.VARIANCE]
    return mixtures(locations, variances, np.zeros(len(times)), settings)


def means_and_variances(records: Floats, times: Ints, settings: Floats) -> Floats:
    """Two rows: the one-step forecasts' moments at these times, and NaN at others."""
    found = np.full((2, len(records)), np.nan)
    found[:, times] = moments(_parts(records, times, settings), settings)
    return found


def residuals(
    values: Floats, records: Floats, times: Ints, settings: Floats, seed: int
) -> Residuals:
    """The residuals at these times, and NaN at others."""
    parts, counts = _parts(records, times, settings), values[times]
    log_equal = np.empty(len(times))
    log_pmfs(counts, parts, settings, log_equal)
    tails = tables.tails if settings[at.CAPACITY] else _tails
    with np.errstate(divide="ignore"):
        log_below, log_above = np.log(tails(counts, parts, settings))
    found = np.full((5, len(values)), np.nan)
    found[:, times] = *moments(parts, settings), log_equal, log_below, log_above
    return assemble(values, found[0], found[1], (found[2], found[3], found[4]), seed)


def _tails(counts: Floats, parts: Floats, settings: Floats) -> Floats:
    """P(X < x) and P(X > x). A condensed count is at most x where, for a uniform j below its
    regularity s, the events are at most s x + j."""
    regularity, used = int(settings[at.REGULARITY]), np.nonzero(parts[:, :, WEIGHT])
    weights, means, spreads = parts[used].T
    odds, size = regularity * means * spreads, 1 / spreads
    below, above = np.zeros((2, len(weights)))
    for j in range(regularity):
        events = regularity * counts[used[0]] + j
        fewer = betainc(size, np.maximum(events - regularity + 1, 1), 1 / (1 + odds))
        below += np.where(events >= regularity, fewer, 0.0)
        above += betainc(events + 1, size, odds / (1 + odds))
    sums = [np.bincount(used[0], weights * tail, len(counts)) for tail in (below, above)]
    return np.array(sums) / regularity


def blocks(records: Floats, times: Ints, settings: Floats) -> Iterator[Block]:
    """The whole one-step pmf at each of these times.

    Raises
    ------
    OverBudgetError
        If the tables would be too long.
    """
    parts, budget = _parts(records, times, settings), Budget()
    means, variances = moments(parts, settings)
    deviations = np.sqrt(variances)
    budget.spend(_DEVIATION_COST * float(deviations.sum()))
    n_rows = max(int(_BLOCK_ENTRIES / (means + 30 * deviations + 30).max(initial=1.0)), 1)
    for low in range(0, len(times), n_rows):
        outlines, values, _ = tables_of(parts[low : low + n_rows], settings, most=ENTRY_BUDGET)
        budget.spend(0, entries=outlines[:, tables.WIDTH].max())
        starts = outlines[:, tables.START, None]
        stops = starts + outlines[:, tables.SIZE, None]
        counts = np.arange(starts.min(), stops.max())
        rows = np.zeros((len(outlines), len(counts)))
        rows[(starts <= counts) & (counts < stops)] = values
        yield Block(times[low : low + n_rows], np.arange(len(rows)), int(counts[0]), rows)
