"""False alerts, high and low, on baselines of other kinds than the weekly surveillance series."""

import numpy as np

from benchmarks.inference.alerts import ALPHA, MOST_FALSE, WEEKLY
from benchmarks.inference.series import counts, generators
from inar_engine.evaluation.alerts import alerts

# Each history is judged against this many draws of its next value.
_DRAWS = 500
_WEEK = np.array([1.3, 1.1, 1.0, 1.0, 0.9, 0.3, 0.1])


def _independent(mean, **spread):
    def draw(rng):
        means = mean(rng) if callable(mean) else mean
        return counts(rng, np.append(means[:-1], np.full(_DRAWS, means[-1])), **spread)

    return draw


def _season(rng):
    return 100 * np.exp(1.2 * np.cos(2 * np.pi * (np.arange(260) / 52.18 + rng.random())))


def _days(rng):
    return 200 * _WEEK[(np.arange(200) + rng.integers(7)) % 7]


def _persistent(rng):
    series = [rng.poisson(10)]
    for size in [None] * 199 + [_DRAWS]:
        series.append(rng.binomial(series[-1], 0.7, size) + rng.poisson(3, size))
    return np.hstack(series)


def _lognormal(decay, sd):
    def draw(rng):
        logs = [0.0]
        for size in [None] * 259 + [_DRAWS]:
            logs.append(decay * logs[-1] + rng.normal(0, sd, size))
        return rng.poisson(30 * np.exp(np.hstack(logs)))

    return draw


CASES = {
    "20 values": (_independent(np.full(20, 20.0), noise=0.4), {}),
    "lumpy, 200 values": (_independent(np.full(200, 2.0), dispersion=8), {}),
    "noise that grows with a season": (_independent(_season, noise=0.3), WEEKLY),
    "the same, undated": (_independent(_season, noise=0.3), {}),
    "days of the week": (_independent(_days, noise=0.15), WEEKLY | {"frequency": "P1D"}),
    "Poisson INAR(1), rho 0.7": (_persistent, {}),
    "lognormal noise": (_lognormal(0.0, 0.4), WEEKLY),
    "lognormal swings, correlation 0.8": (_lognormal(0.8, 0.2), WEEKLY),
    "a level that wanders": (_lognormal(1.0, 0.05), WEEKLY),
}


def run(replications):
    for name, (draw, fields) in CASES.items():
        rates = []
        for series in map(draw, generators(name, replications)):
            (judged,) = alerts(series[: 1 - _DRAWS], alpha=ALPHA, **fields).values
            following = series[-_DRAWS:]
            rates.append([np.mean(following > judged.upper), np.mean(following < judged.lower)])
        high, low = np.mean(rates, axis=0)
        yield f"{name:36} high {high:.2%}, low {low:.2%}", max(high, low) <= MOST_FALSE * ALPHA
