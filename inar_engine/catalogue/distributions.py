"""Distributions of counts, each smooth up to the closed edges of its range."""

import math

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Distribution, Nested, mean_guess
from inar_engine.catalogue.parameters import ANY_DISPERSION, DISPERSION, MEAN, SHAPE, Rule
from inar_engine.kernel.jit import compiled, in_place, inlined, uncompiled
from inar_engine.kernel.numerics import (
    NEVER,
    compound_poisson,
    divide_by_factorials,
    log,
    multiply_out,
    point_mass,
    stirling_error,
)

POISSON_LIMIT = Nested("poisson", lambda p: {"dispersion": 1.0}, edges=1)
GEOMETRIC_CASE = Nested("geometric", lambda p: {"dispersion": 1 + p["mean"]}, edges=0)


@inlined
def log1p_ratio(x: float) -> float:
    """log(1 + x) / x, which is 1 at 0."""
    return math.log1p(x) / x if x != 0.0 else 1.0


@in_place
def poisson_table(mean: float, out: Floats) -> None:
    log_mean = log(mean)
    for k in range(len(out)):
        out[k] = k * log_mean - mean
    out[0] = -mean
    divide_by_factorials(out)


@in_place
def binomial_table(trials: int, chance: float, out: Floats) -> None:
    if chance >= 1.0:
        point_mass(trials, out)
        return
    odds, possible = chance / (1.0 - chance), min(len(out), trials + 1)
    for k in range(possible):
        out[k] = odds * (trials + 1 - k) / k
    multiply_out(trials * math.log1p(-chance), out[:possible])
    for k in range(possible, len(out)):
        out[k] = NEVER


@in_place
def negative_binomial_table(mean: float, excess: float, out: Floats) -> None:
    """`excess` is the dispersion less 1."""
    for k in range(len(out)):
        out[k] = (mean + (k - 1) * excess) / (k * (1.0 + excess))
    multiply_out(-mean * log1p_ratio(excess), out)


@in_place
def hurdle_table(mean: float, tail: float, out: Floats) -> None:
    """The pgf 1 - mean u / (1 + tail u)."""
    positive = min(mean / (1.0 + tail), 1.0)
    log_first, log_ratio = log(positive / (1.0 + tail)), log(tail / (1.0 + tail))
    for k in range(len(out)):
        out[k] = log_first + (k - 1) * log_ratio if k > 1 else log_first
    out[0] = math.log1p(-positive)


@compiled
def poisson(parameters: Floats, out: Floats) -> None:
    poisson_table(parameters[0], out)


POISSON = Distribution(
    name="poisson",
    parameters=(MEAN,),
    log_pmf=poisson,
    variance=lambda p: p["mean"],
    guess=mean_guess,
)


@compiled
def geometric(parameters: Floats, out: Floats) -> None:
    hurdle_table(parameters[0], parameters[0], out)


GEOMETRIC = Distribution(
    name="geometric",
    parameters=(MEAN,),
    log_pmf=geometric,
    variance=lambda p: p["mean"] * (1 + p["mean"]),
    guess=mean_guess,
)


@compiled
def negative_binomial(parameters: Floats, out: Floats) -> None:
    negative_binomial_table(parameters[0], parameters[1] - 1.0, out)


NEGATIVE_BINOMIAL = Distribution(
    name="negative_binomial",
    parameters=(MEAN, DISPERSION),
    log_pmf=negative_binomial,
    contains=(POISSON_LIMIT, GEOMETRIC_CASE),
)


@compiled
def generalized_poisson(parameters: Floats, out: Floats) -> None:
    root = math.sqrt(parameters[1])
    rate, growth = parameters[0] / root, 1.0 - 1.0 / root
    if rate == 0.0:
        point_mass(0, out)
        return
    log_rate = log(rate)
    for k in range(len(out)):
        out[k] = log_rate + (k - 1) * log(rate + growth * k) - rate - growth * k
    divide_by_factorials(out)


GENERALIZED_POISSON = Distribution(
    name="generalized_poisson",
    parameters=(MEAN, DISPERSION),
    log_pmf=generalized_poisson,
    contains=(POISSON_LIMIT,),
)


@inlined
def _log_rising(first: float, step: float, count: int) -> float:
    """log of (first + step) ... (first + (count - 1) step), with no branch, so it vectorises.

    Stirling's series needs an argument of 16, so the run is moved up by that many factors.
    """
    start = first + 16 * step
    unit, ratio = first / start, max(step / start, 1e-100)
    dropped, added = 1.0, unit + count * ratio
    for k in range(1, 16):
        dropped *= unit + k * ratio
        added *= unit + (count + k) * ratio
    grown = 1.0 + count * ratio
    log_grown = log(grown) + (count * ratio - (grown - 1.0)) / grown
    x = 1.0 / ratio
    total = (count - 1) * log(start) + (x + count - 0.5) * log_grown - count
    return total + log(dropped / added) + stirling_error(x + count) - stirling_error(x)


@compiled
def generalized_negative_binomial(parameters: Floats, out: Floats) -> None:
    mean, dispersion, shape = parameters[0], parameters[1], parameters[2]
    alpha = shape * (1.0 - 1.0 / dispersion)
    g = math.sqrt((1.0 - alpha) / dispersion)
    # These are alpha theta and alpha d, which stay finite as alpha goes to 0.
    rate, growth = mean * g, max(1.0 - g - alpha, 0.0)
    if rate == 0.0:
        point_mass(0, out)
        return
    decay, log_rate = log1p_ratio(-alpha), math.log(rate)
    for k in range(len(out)):
        z = rate + growth * k
        out[k] = log_rate + _log_rising(z, alpha, k) - z * decay
    out[0] = -rate * decay
    divide_by_factorials(out)


GENERALIZED_NEGATIVE_BINOMIAL = Distribution(
    name="generalized_negative_binomial",
    parameters=(MEAN, DISPERSION, SHAPE),
    log_pmf=generalized_negative_binomial,
    guess=lambda mean, variance: [(mean, max(variance / mean, 1.05), 0.5)],
    contains=(
        Nested("generalized_poisson", lambda p: {"shape": 0.0}, edges=1),
        Nested("negative_binomial", lambda p: {"shape": 1.0}, edges=1),
    ),
)


@inlined
def geometric_tail(mean: float, dispersion: float) -> float:
    """The mean of a zero-modified geometric's positive values, less 1."""
    return max((dispersion - 1.0 + mean) / 2, 0.0)


@compiled
def zero_modified_geometric(parameters: Floats, out: Floats) -> None:
    hurdle_table(parameters[0], geometric_tail(parameters[0], parameters[1]), out)


@compiled
def dispersion_suits_mean(parameters: Floats) -> bool:
    return bool(parameters[-1] >= abs(parameters[-2] - 1.0))


DISPERSION_SUITS_MEAN = Rule(
    dispersion_suits_mean,
    "dispersion must be at least |mean - 1|",
    gives_way={"dispersion": ANY_DISPERSION.cap, "mean": 1.0},
)

ZERO_MODIFIED_GEOMETRIC = Distribution(
    name="zero_modified_geometric",
    parameters=(MEAN, ANY_DISPERSION),
    log_pmf=zero_modified_geometric,
    guess=lambda mean, variance: [(mean, max(variance / mean, abs(mean - 1) + 0.2))],
    rules=(DISPERSION_SUITS_MEAN,),
    contains=(GEOMETRIC_CASE,),
)


@compiled
def zero_inflated_poisson(parameters: Floats, out: Floats) -> None:
    mean, excess = parameters[0], parameters[1] - 1.0
    rate = mean + excess
    poisson_table(rate, out)
    log_share = math.log(mean / rate)
    for k in range(len(out)):
        out[k] += log_share
    out[0] = math.log((excess + mean * math.exp(-rate)) / rate) if excess > 0.0 else -mean


ZERO_INFLATED_POISSON = Distribution(
    name="zero_inflated_poisson",
    parameters=(MEAN, DISPERSION),
    log_pmf=zero_inflated_poisson,
    contains=(POISSON_LIMIT,),
)


@compiled
def _bell_touchard_table(mean: float, beta: float, out: Floats) -> None:
    log_rates, log_mean = out.copy(), log(mean)
    poisson_table(beta, out)
    for k in range(len(out)):
        log_rates[k] = log_mean + out[k - 1] if k else NEVER
    compound_poisson(mean * math.expm1(-beta) / beta if beta > 0.0 else -mean, log_rates, out)


@compiled
def bell_touchard(parameters: Floats, out: Floats) -> None:
    _bell_touchard_table(parameters[0], parameters[1] - 1.0, out)


@compiled
def _bell_beta(mean: float) -> float:
    """The root of beta e^beta = mean."""
    beta = math.log1p(mean)
    for _ in range(8):
        beta *= (1.0 + math.log(mean / beta)) / (1.0 + beta)
    return beta


def bell_beta(mean: float) -> float:
    return uncompiled(_bell_beta)(mean)


BELL_TOUCHARD = Distribution(
    name="bell_touchard",
    parameters=(MEAN, DISPERSION),
    log_pmf=bell_touchard,
    contains=(
        POISSON_LIMIT,
        Nested("bell", lambda p: {"dispersion": 1 + bell_beta(p["mean"])}, edges=0),
    ),
    convolves=True,
)


@compiled
def bell(parameters: Floats, out: Floats) -> None:
    _bell_touchard_table(parameters[0], _bell_beta(parameters[0]), out)


BELL = Distribution(
    name="bell",
    parameters=(MEAN,),
    log_pmf=bell,
    variance=lambda p: p["mean"] * (1 + bell_beta(p["mean"])),
    guess=mean_guess,
    convolves=True,
)
