"""The one-step forecast of each observed value where the mean has terms."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from inar_engine.arrays import Bools, Floats
from inar_engine.catalogue.pairs import innovation_values
from inar_engine.data.sample import Sample
from inar_engine.kernel.layout import EQUAL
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
from inar_engine.model.model import Model
from inar_engine.process.likelihood.one_step import Block, OneStep
from inar_engine.process.likelihood.transitions import scored_times
from inar_engine.process.mean_path import MeanPath
from inar_engine.process.pmf import Budget

_BLOCK_ENTRIES = 2**19
# What an entry of a part's row costs in multiply-adds, its table and its transform included.
_ENTRY_COST = 200


def term_address(model: Model, mode: int = EQUAL) -> int:
    """Of the kernel for one time's probability; 0 stands for the closed form."""
    return 0 if mode == EQUAL and model.has_closed_form else TERM.address(tabulated_term)


class ByTime(OneStep):
    """No two times share their means, so each is a case."""

    def __init__(self, path: MeanPath, sample: Sample) -> None:
        self.path, self.model, self.theta, self.sample = path, path.model, path.theta, sample
        self.factors = path.factors(0, len(sample.values))
        self.scored = scored_times(self.model, sample)

    @cached_property
    def rows(self) -> Floats:
        return self.path.trace(self.factors, self.sample.values, N_COLUMNS)[1]

    def log_terms(self, mode: int, among: Bools | None = None) -> Floats:
        model, out = self.model, np.full(len(self.scored), np.nan)
        times = self.scored if among is None else among
        series = np.array([self.sample.values, times, self.factors])
        term = term_address(model, mode)
        log_terms(self.theta, model.layout, model.plan, series, term, mode, out)
        return out if among is None else out[among]

    def moments(self) -> tuple[Floats, Floats]:
        return np.where(self.scored, self.rows[:, EXPECTED], np.nan), self.variances()

    def by_time(self, by_case: list[Floats]) -> Floats:
        return np.array(by_case)

    def variances(self) -> Floats:
        stationary, rows = self.model.without_terms, self.rows
        values = stationary.values(self.theta[: len(stationary.names)])
        innovation, formula = stationary.family.innovation, stationary.family.thinning.variance
        if innovation is None:
            total = rows[:, ARRIVING] * values.get("dispersion", 1.0)
        else:
            own, means = innovation_values(values), rows[:, ARRIVING].tolist()
            total = np.array([innovation.variance({**own, "mean": mean}) for mean in means])
        if formula is None:
            return total + self.log_terms(SPLIT_VARIANCE)
        parts = [(rows[:, SHARE], rows[:, COUNT])]
        if len(stationary.lags) > 1:
            padded = np.append(np.zeros(stationary.lags[-1]), np.nan_to_num(self.sample.values))
            lagged = [padded[stationary.lags[-1] - lag :][: len(rows)] for lag in stationary.lags]
            parts = list(zip(self.theta, lagged, strict=False))
        for rho, counts in parts:
            # The formulas are arithmetic, so they take arrays as well.
            linear, quadratic = formula(rho, {**values, "mean": rows[:, SPLIT]})  # type: ignore[arg-type, dict-item]
            total += np.maximum(linear + quadratic * counts, 0) * counts
        return np.where(self.scored, total, np.nan)

    def blocks(self) -> Iterator[Block]:
        model, budget = self.model, Budget()
        means, variances = self.rows[:, EXPECTED], np.nan_to_num(self.variances())
        reaches = np.where(
            self.scored, means + 7 * np.sqrt(variances) + 16 * variances / means + 8, 1
        )
        n_parts = len(model.lags) + 1
        # Asked first, so that a series past the budget costs no time.
        Budget().spend(_ENTRY_COST * n_parts * float(reaches.sum()), n_parts * float(reaches.max()))
        ring, first, stretch = new_ring(self.theta, model.plan, self.factors[0]), 0, 1
        while first < len(means):
            widths = stretch * np.maximum.accumulate(reaches[first : first + _BLOCK_ENTRIES // 16])
            n = max(int((widths * np.arange(1, len(widths) + 1)).searchsorted(_BLOCK_ENTRIES)), 1)
            width, span = math.ceil(widths[n - 1]), slice(first, first + n)
            work = n * width * (n_parts * _ENTRY_COST + model.family.convolves * width / 2)
            budget.spend(work, entries=n_parts * width)
            logs, after = np.empty((n, n_parts, width)), ring.copy()
            kernel = self.theta, model.plan, model.layout
            log_parts(after, first, *kernel, self.factors[span], self.sample.values[span], logs)
            times = np.flatnonzero(self.scored[span])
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
