"""The one-step forecast of each observed value under a moving model."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inar_engine.arrays import Floats
from inar_engine.catalogue.pairs import innovation_values
from inar_engine.data.sample import Sample
from inar_engine.estimation.regression.design import scored_times
from inar_engine.kernel.layout import ABOVE, BELOW, EQUAL
from inar_engine.kernel.mean_path import (
    ARRIVING,
    COUNT,
    EXPECTED,
    N_COLUMNS,
    SHARE,
    SPLIT,
    new_ring,
)
from inar_engine.kernel.path_likelihood import TERM, log_terms
from inar_engine.kernel.path_tables import SPLIT_VARIANCE, log_parts, tabulated_term
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.mean_path import Course
from inar_engine.process.pmf import Budget
from inar_engine.process.residuals import Residuals, assemble, log_upper_tails

_BLOCK_ENTRIES = 2**19
# What an entry of a part's row costs in multiply-adds, its table and its transform included.
_ENTRY_COST = 200


class _Steps:
    def __init__(self, course: Course, sample: Sample) -> None:
        self.model, self.theta, self.values = course.model, course.theta, sample.values
        self.factors = course.factors(0, len(self.values))
        self.rows = course.trace(self.factors, self.values, N_COLUMNS)[1]
        self.scored = scored_times(sample, self.model.still.lags[-1])

    def terms(self, mode: int, times: NDArray[np.bool_]) -> Floats:
        """NaN but at `times`."""
        model, out = self.model, np.full(len(times), np.nan)
        term = 0 if mode == EQUAL and model.has_closed_form else TERM.address(tabulated_term)
        series = np.array([self.values, times, self.factors])
        log_terms(self.theta, model.still.layout, model.plan, series, term, mode, out)
        return out

    def variances(self) -> Floats:
        still, rows = self.model.still, self.rows
        values = still.values(self.theta[: len(still.names)])
        innovation, formula = still.family.innovation, still.family.thinning.variance
        if innovation is None:
            total = rows[:, ARRIVING] * values.get("dispersion", 1.0)
        else:
            own, means = innovation_values(values), rows[:, ARRIVING].tolist()
            total = np.array([innovation.variance({**own, "mean": mean}) for mean in means])
        if formula is None:
            return total + self.terms(SPLIT_VARIANCE, self.scored)
        parts = [(rows[:, SHARE], rows[:, COUNT])]
        if len(still.lags) > 1:
            padded = np.append(np.zeros(still.lags[-1]), np.nan_to_num(self.values))
            lagged = [padded[still.lags[-1] - lag :][: len(rows)] for lag in still.lags]
            parts = list(zip(self.theta, lagged, strict=False))
        for rho, counts in parts:
            # The formulas are arithmetic, so they take arrays as well.
            linear, quadratic = formula(rho, {**values, "mean": rows[:, SPLIT]})  # type: ignore[arg-type, dict-item]
            total += np.maximum(linear + quadratic * counts, 0) * counts
        return np.where(self.scored, total, np.nan)


def residuals(course: Course, sample: Sample, seed: int) -> Residuals:
    steps = _Steps(course, sample)
    log_equal, log_below = steps.terms(EQUAL, steps.scored), steps.terms(BELOW, steps.scored)
    with np.errstate(invalid="ignore"):
        log_above = log_upper_tails(log_equal, log_below, lambda far: steps.terms(ABOVE, far)[far])
    fitted = np.where(steps.scored, steps.rows[:, EXPECTED], np.nan)
    logs = log_equal, log_below, log_above
    return assemble(sample.values, fitted, steps.variances(), logs, seed)


def blocks(course: Course, sample: Sample) -> Iterator[Block]:
    steps, model, budget = _Steps(course, sample), course.model, Budget()
    means, variances = steps.rows[:, EXPECTED], np.nan_to_num(steps.variances())
    reaches = np.where(steps.scored, means + 7 * np.sqrt(variances) + 16 * variances / means + 8, 1)
    n_parts = len(model.still.lags) + 1
    # Asked first, so that a series past the budget costs no time.
    Budget().spend(_ENTRY_COST * n_parts * float(reaches.sum()), n_parts * float(reaches.max()))
    ring, first, stretch = new_ring(course.theta, model.plan, steps.factors[0]), 0, 1
    while first < len(means):
        widths = stretch * np.maximum.accumulate(reaches[first : first + _BLOCK_ENTRIES // 16])
        n = max(int((widths * np.arange(1, len(widths) + 1)).searchsorted(_BLOCK_ENTRIES)), 1)
        width, span = math.ceil(widths[n - 1]), slice(first, first + n)
        work = n * width * (n_parts * _ENTRY_COST + model.still.family.convolves * width / 2)
        budget.spend(work, entries=n_parts * width)
        logs, after = np.empty((n, n_parts, width)), ring.copy()
        kernel = course.theta, model.plan, model.still.layout
        log_parts(after, first, *kernel, steps.factors[span], sample.values[span], logs)
        times = np.flatnonzero(steps.scored[span])
        rows, *others = np.exp(logs[times]).swapaxes(0, 1)
        padded = fft.next_fast_len(2 * width, real=True)
        for part in others:
            rows = fft.irfft(fft.rfft(rows, padded) * fft.rfft(part, padded), padded)[:, :width]
        if (rows.sum(axis=1) < 1 - 1e-7).any():
            stretch *= 2
            continue
        ring, first = after, first + n
        if len(times):
            yield Block(span.start + times, np.arange(len(times)), 0, rows)
