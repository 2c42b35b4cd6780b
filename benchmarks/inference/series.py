"""Simulated counts, drawn without the engine."""

import zlib

import numpy as np


def generators(case, replications):
    """One for each replication of a case, so that a longer run extends a shorter one."""
    return (np.random.default_rng([zlib.crc32(case.encode()), k]) for k in range(replications))


def counts(rng, mean, *, dispersion=1.0, noise=0.0):
    """Negative binomial, with the variance dispersion * mean + (noise * mean) ** 2."""
    excess = np.maximum(dispersion - 1 + noise**2 * mean, 1e-9)
    return rng.poisson(rng.gamma(mean / excess, excess))


def inar(rng, mean, rho, **spread):
    """Binomial survivors, and arrivals that would hold the counts at `mean`."""
    series = counts(rng, np.append(np.full(50, mean[0]), mean) * (1 - rho), **spread)
    for t in range(1, len(series)):
        series[t] += rng.binomial(series[t - 1], rho)
    return series[50:]


def autoregression(rng, length, correlation, sd):
    """A normal AR(1) series with this standard deviation."""
    series = rng.normal(0, sd, length)
    for t in range(1, length):
        series[t] = correlation * series[t - 1] + np.sqrt(1 - correlation**2) * series[t]
    return series
