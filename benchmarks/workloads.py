"""Pieces of work on simulated series that any release can do: `python workloads.py NAME ...`.

It prints the processor seconds of each, and what the result came to, as JSON.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

import inar_engine

Work = Callable[[], float]


def _counts(means: np.ndarray, size: float, seed: int) -> np.ndarray:
    """Negative binomial counts about these means, with noise that lingers."""
    generator, noise = np.random.default_rng(seed), np.zeros(len(means))
    for t in range(1, len(means)):
        noise[t] = 0.6 * noise[t - 1] + generator.normal(0, 0.6 * size**-0.5)
    return generator.negative_binomial(size, size / (size + means * np.exp(noise)))


def _wave(length: int, period: float, amplitude: float) -> np.ndarray:
    return np.exp(amplitude * np.sin(2 * np.pi * np.arange(length) / period))


def _default(series: np.ndarray, periods: list[float], horizon: int, totals: bool = False) -> Work:
    def work() -> float:
        steps = inar_engine.fit(series, periods=periods).forecast(horizon, totals=totals)
        return float(np.mean([step.mean for step in steps]))

    return work


def hours() -> Work:
    n = 3 * 8766
    means = 30 * _wave(n, 24, 0.9) * _wave(n, 168, 0.25) * _wave(n, 8766, 0.2)
    return _default(_counts(means, 30, 1), [24, 168, 8766], 24)


def large_days() -> Work:
    means = 3000 * _wave(1096, 7, 0.2) * _wave(1096, 365.25, 0.15)
    return _default(_counts(means, 400, 2), [7, 365.25], 14)


def long_totals() -> Work:
    return _default(_counts(20 * _wave(1096, 7, 0.3), 40, 3), [7, 365.25], 365, totals=True)


def _regression(n: int, mean: float, season: list[float]) -> Callable[[], inar_engine.Fit]:
    columns = np.random.default_rng(4).normal(size=(5, n))
    means = mean * _wave(n, 7, 0.4) * np.exp(np.linspace(-0.15, 0.2, 5) @ columns)
    series, covariates = _counts(means, 12, 5), dict(zip("abcde", columns, strict=True))
    model = {"name": "nb-inar", "season": season}
    return lambda: inar_engine.fit(series, model, covariates=covariates)


def regression() -> Work:
    fit = _regression(730, 12, [7])
    return lambda: fit().log_likelihood


def large_regression() -> Work:
    fit = _regression(1096, 100, [7, 365.25])
    return lambda: fit().log_likelihood


def bootstrap() -> Work:
    fitted = _regression(730, 12, [7])()
    return lambda: inar_engine.bootstrap.run(fitted, 200).std_errors["coef_e"] or 0.0


def lags() -> Work:
    series = _counts(12 * _wave(730, 7, 0.4), 12, 6)
    model = {"thinning": "binomial", "innovation": "negative_binomial", "lags": [*range(1, 8)]}
    return lambda: inar_engine.fit(series, model).log_likelihood


def _timed(work: Work) -> tuple[float, float]:
    """The least of several runs, within about a second."""
    times: list[float] = []
    while sum(times) < 1 or len(times) < 2:
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


if __name__ == "__main__":
    print(json.dumps({name: _timed(globals()[name]()) for name in sys.argv[1:]}))
