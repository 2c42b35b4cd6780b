"""Aly and Bouzar's stable, Mittag-Leffler and Linnik models, whose mean may be infinite.

Each margin is a function of ψ = scale (1 - H(s)), where H, the pgf of a cluster's size, is
1 - ((1 - s) / (1 - burst s))^exponent. All their innovations are compound Poisson.
"""

import math
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family, Nested, PaperForm, Values
from inar_engine.catalogue.parameters import BURST, SIZE, Parameter
from inar_engine.catalogue.thinnings import BIRTH_DEATH
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import NEVER, compound_poisson, convolve_at, exp, log
from inar_engine.kernel.parameter_space import LINEAR

SCALE = Parameter("scale", "size of the margin", 0, math.inf, 1e-14, 1e9)
EXPONENT = Parameter("exponent", "tail index; below 1 the mean is infinite", 0, 1, 0.01, 1, LINEAR)


@compiled
def _cluster_sizes(burst: float, exponent: float, size: int) -> Floats:
    """H's pmf, for an exponent below 1."""
    pmf = np.zeros(max(size, 2))
    pmf[1] = exponent * (1.0 - burst)
    # With d[k] = k H[k] - burst (k - 1) H[k - 1], the recurrence is d[k + 1] = d[k] - H[1] H[k].
    excess = pmf[1]
    for k in range(1, size - 1):
        excess = max(excess - pmf[1] * pmf[k], 0.0)
        pmf[k + 1] = (excess + burst * k * pmf[k]) / (k + 1)
    return pmf


@compiled
def _geometric_rates(first: float, ratio: float, power: int, out: Floats) -> None:
    """log(k^power first ratio^(k - 1))."""
    for k in range(len(out)):
        out[k] = log(first * k**power) + ((k - 1) * log(ratio) if k > 1 else 0.0)


@compiled
def _stable_arrivals(parameters: Floats, out: Floats) -> None:
    rho, burst, scale, exponent = parameters[0], parameters[1], parameters[2], parameters[3]
    rate, log_rates = scale * (1.0 - math.pow(rho, exponent)), np.empty(len(out))
    if exponent == 1.0:
        _geometric_rates(rate * (1.0 - burst), burst, 1, log_rates)
    else:
        pmf = _cluster_sizes(burst, exponent, len(out))
        for k in range(len(out)):
            log_rates[k] = log(rate * k * pmf[k])
    compound_poisson(-rate, log_rates, out)


@compiled
def _add_logarithmic_rates(pmf: Floats, scale: float, weight: float, rates: Floats) -> None:
    """Add weight times the series of s d/ds -log(1 + scale (1 - H))."""
    share, series = scale / (1.0 + scale), np.zeros(len(rates))
    for k in range(1, len(rates)):
        series[k] = share * (k * pmf[k] + convolve_at(pmf, series, k, 1, k))
        rates[k] += weight * series[k]


@compiled
def linnik_table(
    burst: float, scale: float, exponent: float, size: float, kept: float, out: Floats
) -> None:
    """The pgf ((1 + kept ψ) / (1 + ψ))^size."""
    rates = np.zeros(len(out))
    if exponent == 1.0:
        slow = (burst + scale) / (1.0 + scale)
        apart = (1.0 - burst) * scale * (1.0 - kept) / ((1.0 + scale) * (1.0 + kept * scale))
        log_closeness = math.log1p(-min(apart / slow, 1.0))
        for k in range(1, len(out)):  # size (slow^k - (slow - apart)^k)
            rates[k] = k * log(slow) + log(-size * math.expm1(k * log_closeness))
        rates[0] = NEVER
    else:
        pmf = _cluster_sizes(burst, exponent, len(out))
        _add_logarithmic_rates(pmf, scale, size, rates)
        _add_logarithmic_rates(pmf, kept * scale, -size, rates)
        for k in range(len(out)):
            rates[k] = log(rates[k])
    compound_poisson(size * math.log1p(-scale * (1.0 - kept) / (1.0 + scale)), rates, out)


@compiled
def _linnik_arrivals(parameters: Floats, out: Floats) -> None:
    rho, burst, scale, exponent = parameters[0], parameters[1], parameters[2], parameters[3]
    size = parameters[4] if len(parameters) > 4 else 1.0
    linnik_table(burst, scale, exponent, size, exp(exponent * log(rho)), out)


def draw_stable(
    generator: np.random.Generator, burst: float, scales: Floats, exponent: float
) -> Floats:
    """For each scale a count with pgf exp(-ψ): Poisson at a stable rate, by Kanter's formula."""
    rates = scales
    if exponent < 1:
        angle = np.pi * generator.uniform(1e-300, 1.0, len(scales))
        waits = generator.standard_exponential(len(scales))
        with np.errstate(divide="ignore"):
            tilt = np.log(np.sin((1 - exponent) * angle)) - np.log(waits)
            log_rates = (np.log(scales) - np.log(np.sin(angle)) + (1 - exponent) * tilt) / exponent
        rates = np.exp(np.minimum(log_rates + np.log(np.sin(exponent * angle)), 40.0))
    clusters = generator.poisson(rates).astype(float)
    extra = generator.gamma(clusters, burst / (1 - burst))
    return np.asarray(clusters + generator.poisson(np.minimum(extra, 1e18)))


def _draw_stable_arrivals(generator: np.random.Generator, parameters: Floats, n: int) -> Floats:
    rho, burst, scale, exponent = parameters
    return draw_stable(generator, burst, np.full(n, scale * (1 - rho**exponent)), exponent)


def _draw_linnik_arrivals(generator: np.random.Generator, parameters: Floats, n: int) -> Floats:
    rho, burst, scale, exponent, size = (*parameters, 1.0)[:5]
    kept, mixing = rho**exponent, generator.standard_gamma(size, n)
    if kept > 1e-10:
        mixing = generator.gamma(generator.poisson(mixing * (1 - kept) / kept), kept)
    return draw_stable(generator, burst, scale * mixing, exponent)


def moments(values: Values, scale: float, scale_variance: float) -> tuple[float, float]:
    """Of a stable count whose scale is random, with this mean and variance."""
    if values["exponent"] < 1:
        return math.inf, math.inf
    burst = values["burst"]
    return scale / (1 - burst), (scale * (1 + burst) + scale_variance) / (1 - burst) ** 2


def _derived(values: Values) -> Values:
    rest = 1 - values["burst"]
    etas = {"eta" + n[3:]: v ** (1 / rest) for n, v in values.items() if n.startswith("rho")}
    return {**etas, "gamma": values["exponent"] * rest}


def _from_paper(paper: Values) -> Values:
    rest = 1 - paper["burst"]
    same = {name: value for name, value in paper.items() if name not in ("eta", "gamma")}
    return {"rho": paper["eta"] ** rest, "exponent": paper["gamma"] / rest, **same}


def _stable_guess(mean: float, variance: float) -> list[tuple[float, ...]]:
    burst = min(max((variance - mean) / (variance + mean), 0.05), 0.95)
    return [(burst, mean * (1 - burst), 0.98), (0.2, min(mean, 4.0) ** 0.6, 0.6)]


STABLE_INAR = Family(
    name="stable-inar",
    summary="Discrete stable margin: rare, enormous values",
    authors="Aly and Bouzar (2005)",
    thinning=BIRTH_DEATH,
    parameters=(BURST, SCALE, EXPONENT),
    arrivals=_stable_arrivals,
    margin_moments=lambda p: moments(p, p["scale"], 0.0),
    guess=_stable_guess,
    derived=_derived,
    paper_form=PaperForm(("eta", "gamma", "burst", "scale"), _from_paper),
    contains=(
        Nested("p-inar", lambda p: {"burst": 0.0, "scale": p["mean"], "exponent": 1.0}, edges=2),
    ),
    draw_arrivals=_draw_stable_arrivals,
    convolves=True,
)
LINNIK_INAR = replace(
    STABLE_INAR,
    name="linnik-inar",
    summary="Discrete Linnik margin: a heavy-tailed negative binomial",
    parameters=(BURST, SCALE, EXPONENT, SIZE),
    arrivals=_linnik_arrivals,
    margin_moments=lambda p: moments(p, p["size"] * p["scale"], p["size"] * p["scale"] ** 2),
    guess=lambda mean, variance: [(0.2, mean * 0.8 / 3, 0.98, 3.0)],
    paper_form=PaperForm(("eta", "gamma", "burst", "scale", "size"), _from_paper),
    contains=(
        Nested("mittag-leffler-inar", lambda p: {"size": 1.0}, edges=0),
        Nested(
            "stable-inar", lambda p: {"size": SIZE.cap, "scale": p["scale"] / SIZE.cap}, edges=1
        ),
    ),
    draw_arrivals=_draw_linnik_arrivals,
)
