"""Sample autocorrelations of a series in which NaN marks a missing value, and tests on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from inar_engine.arrays import Floats


@dataclass(frozen=True, slots=True)
class LjungBox:
    """A test that the autocorrelations up to `lag` are all zero."""

    lag: int
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, slots=True)
class Correlogram:
    """A series' first two moments. With gaps, each lag uses the pairs that were observed."""

    n: int
    mean: float
    variance: float
    """With divisor n - 1."""
    acf: Floats
    """From lag 1. NaN where a lag has no pair, or the series is constant."""
    pairs: Floats

    @classmethod
    def of(cls, values: Floats, n_lags: int) -> "Correlogram":
        """`values` must hold at least one observation."""
        seen = ~np.isnan(values)
        n, lags = int(np.count_nonzero(seen)), np.arange(1.0, n_lags + 1)
        complete = n == len(values)
        mean = float((values if complete else values[seen]).sum()) / n
        sums = _lagged_sums(values - mean if complete else np.where(seen, values - mean, 0), n_lags)
        pairs = np.maximum(n - lags, 0) if complete else _lagged_sums(seen * 1.0, n_lags)[1:]
        # Equal values can leave rounding error about their mean.
        squares = float(sums[0]) if sums[0] > n * (1e-12 * mean) ** 2 else 0.0
        acf = sums[1:] / (pairs + lags) * (n / squares if squares else math.nan)
        acf[pairs == 0] = math.nan
        return cls(n, mean, squares / max(n - 1, 1), acf if complete else acf.clip(-1, 1), pairs)

    def pacf(self) -> list[float | None]:
        """Partial autocorrelations by Durbin and Levinson's recursion, as far as they exist."""
        acf = self.acf.tolist()
        partial: list[float | None] = [None] * len(acf)
        weights: list[float] = []
        unexplained = 1.0
        for lag, value in enumerate(acf):
            backward = weights[::-1]
            last = (value - sum(map(float.__mul__, backward, acf))) / unexplained
            if not abs(last) < 1:
                break
            weights = [w - last * b for w, b in zip(weights, backward, strict=True)] + [last]
            partial[lag], unexplained = last, unexplained * (1 - last * last)
        return partial

    def ljung_box(self, lags: Iterable[int], estimated: int = 0) -> tuple[LjungBox, ...]:
        """A test at each of `lags` that `estimated` autoregressive parameters leave room for."""
        usable = ~np.isnan(self.acf)
        spans = self.pairs + np.arange(1, len(self.acf) + 1)
        terms = np.where(usable, (self.acf * spans) ** 2 / np.maximum(self.pairs, 1), 0.0)
        statistics = (terms.cumsum() * (1 + 2 / self.n)).tolist()
        freedom = (usable.cumsum() - estimated).tolist()
        return tuple(
            LjungBox(k + 1, statistics[k], freedom[k], float(chdtrc(freedom[k], statistics[k])))
            for k in sorted({lag - 1 for lag in lags if 0 < lag <= len(self.acf)})
            if freedom[k] > 0
        )


def _lagged_sums(values: Floats, n_lags: int) -> Floats:
    """The sums of values[t] * values[t + lag], from lag 0."""
    return np.correlate(np.concatenate((values, np.zeros(n_lags))), values)
