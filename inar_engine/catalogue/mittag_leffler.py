"""Aly and Bouzar's Mittag-Leffler model, and its mixture of lags with one rho for each.

In t = 1 - H(s), the mixture's innovation pgf is a ratio of sums of terms 1 / (1 + scale t). Its
partial fractions make it a mixture of Mittag-Leffler counts and zero (their Proposition 5.5).
"""

import functools
import math
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family, Nested, Values
from inar_engine.catalogue.parameters import BURST, WEIGHT, Rule
from inar_engine.catalogue.stable import (
    EXPONENT,
    LINNIK_INAR,
    SCALE,
    STABLE_INAR,
    draw_stable,
    linnik_table,
    moments,
)
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import log, log_add, point_mass

# The vector here is: weights (unless there is one lag), rhos, burst, shares (unless there is one
# component), scales, exponent.


@compiled
def _balance(scales: Floats, weights: Floats, at: float, power: int) -> float:
    """The sum of weight / (1 + scale t) at t = -1 / at, or for power 2 its slope times -1 / at."""
    total = 0.0
    for k in range(len(scales)):
        if weights[k] > 0.0:
            term = at / (at - scales[k])
            total += weights[k] * (term if power == 1 else term * term * scales[k] / at)
    return total


@compiled
def _partial_fractions(parameters: Floats, n_components: int) -> Floats:
    """The scales and the shares of the innovation's Mittag-Leffler parts, as two rows."""
    n_leading = len(parameters) - 2 * n_components - (n_components > 1) - 1
    n_lags = (n_leading + 1) // 2
    scales = parameters[-1 - n_components : -1]
    shares = parameters[n_leading + 1 : -1 - n_components] if n_components > 1 else np.ones(1)
    poles, weights = np.empty(n_lags * n_components), np.empty(n_lags * n_components)
    for k in range(len(poles)):
        lag, component = k // n_components, k % n_components
        kept = math.pow(parameters[n_leading - n_lags + lag], parameters[-1])
        poles[k] = scales[component] * kept
        weights[k] = shares[component] * (parameters[lag] if n_lags > 1 else 1.0)
    parts = np.zeros((2, n_components + len(poles)))
    for k in range(n_components):
        parts[0, k], parts[1, k] = scales[k], shares[k] / _balance(poles, weights, scales[k], 1)
    # The denominator has one zero between each two neighbouring poles.
    for k in range(len(poles)):
        low, high = poles[k], math.inf
        for other in range(len(poles)):
            if weights[other] > 0.0 and poles[other] > low:
                high = min(high, poles[other])
            if weights[k] == 0.0 or (other < k and weights[other] > 0.0 and poles[other] == low):
                high = 0.0
        if low < high < math.inf:
            for _ in range(100):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if _balance(poles, weights, middle, 1) > 0 else (low, middle)
                )
            share = -_balance(scales, shares, high, 1) / _balance(poles, weights, high, 2)
            parts[0, n_components + k], parts[1, n_components + k] = high, share if share > 0 else 0
    return parts


@compiled
def _table(parameters: Floats, n_components: int, out: Floats) -> None:
    parts, part = _partial_fractions(parameters, n_components), np.empty(len(out))
    burst = parameters[-1 - 2 * n_components - (n_components > 1)]
    point_mass(0, out)
    zero = 1.0
    for k in range(parts.shape[1]):
        zero -= parts[1, k] if parts[1, k] > 0.0 else 0.0
    out[0] = log(zero)
    for k in range(parts.shape[1]):
        if parts[1, k] > 0.0:
            linnik_table(burst, parts[0, k], parameters[-1], 1.0, 0.0, part)
            for count in range(len(out)):
                out[count] = log_add(out[count], part[count] + log(parts[1, k]))


@compiled
def _one(parameters: Floats, out: Floats) -> None:
    _table(parameters, 1, out)


@compiled
def _two(parameters: Floats, out: Floats) -> None:
    _table(parameters, 2, out)


@compiled
def _three(parameters: Floats, out: Floats) -> None:
    _table(parameters, 3, out)


def _draw(n_components: int, generator: np.random.Generator, parameters: Floats, n: int) -> Floats:
    scales, shares = _partial_fractions(parameters, n_components)
    chosen = np.searchsorted(np.cumsum(np.maximum(shares, 0)), generator.random(n), side="right")
    mixed = np.append(scales, 0.0)[chosen] * generator.standard_exponential(n)
    burst = parameters[-1 - 2 * n_components - (n_components > 1)]
    return draw_stable(generator, burst, mixed, parameters[-1])


@compiled
def _two_ascend(parameters: Floats) -> bool:
    return bool(parameters[-3] <= parameters[-2])


@compiled
def _three_ascend(parameters: Floats) -> bool:
    return bool(parameters[-4] <= parameters[-3] <= parameters[-2])


@compiled
def _two_are_close(parameters: Floats) -> bool:
    rho = max(parameters[(len(parameters) - 6) // 2 : -6])
    return bool(rho ** parameters[-1] * parameters[-2] <= parameters[-3] * (1 - 1e-9))


@compiled
def _three_are_close(parameters: Floats) -> bool:
    rho = max(parameters[(len(parameters) - 8) // 2 : -8])
    return bool(rho ** parameters[-1] * parameters[-2] <= parameters[-4] * (1 - 1e-9))


def _moments(values: Values) -> tuple[float, float]:
    parts = [
        (values.get("share" + name[5:], 1.0), scale)
        for name, scale in values.items()
        if name.startswith("scale")
    ]
    mean = sum(share * scale for share, scale in parts)
    return moments(values, mean, sum(2 * share * scale**2 for share, scale in parts) - mean**2)


@functools.cache
def _with_lags(n_components: int) -> Family:
    family = replace(
        MITTAG_LEFFLER_INAR,
        arrivals=(_one, _two, _three)[n_components - 1],
        draw_arrivals=functools.partial(_draw, n_components),
        rho_for_each_lag=True,
        paper_form=None,
        contains=(),
    )
    if n_components == 1:
        return family
    numbers = range(1, n_components + 1)
    shares = [replace(WEIGHT, name=f"share_{j}", meaning="a component's share") for j in numbers]
    scales = [replace(SCALE, name=f"scale_{j}") for j in numbers]
    ascend = _two_ascend if n_components == 2 else _three_ascend
    order = "the scales must ascend"
    return replace(
        family,
        parameters=(BURST, *shares, *scales, EXPONENT),
        guess=lambda mean, variance: [
            (0.1, *[1 / n_components for _ in numbers], *[mean * spread**j for j in numbers], 0.98)
            for spread in (1.1, 1.6)
        ],
        rules=(
            *(
                Rule(ascend, order, gives_way={scale.name: SCALE.cap, "scale_1": SCALE.floor})
                for scale in scales[1:]
            ),
            Rule(
                _two_are_close if n_components == 2 else _three_are_close,
                "max(scale) / min(scale) must be below max(rho)^-exponent",
                gives_way={"rho": 0.0, scales[-1].name: SCALE.floor, "exponent": 1.0},
            ),
        ),
        sums_to_one=tuple(share.name for share in shares),
    )


MITTAG_LEFFLER_INAR = replace(
    STABLE_INAR,
    name="mittag-leffler-inar",
    summary="Discrete Mittag-Leffler margin: a heavy-tailed geometric",
    arrivals=LINNIK_INAR.arrivals,
    margin_moments=_moments,
    guess=lambda mean, variance: [(0.1, mean * 0.9, 0.98), (0.5, min(mean, 4.0) ** 0.6, 0.6)],
    contains=(
        Nested("ginar", lambda p: {"burst": 0.0, "scale": p["mean"], "exponent": 1.0}, edges=2),
    ),
    draw_arrivals=LINNIK_INAR.draw_arrivals,
    mixture_as=_with_lags,
)
