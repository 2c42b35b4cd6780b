"""The method of Rodrigues et al.: the innovation that keeps a rational margin stationary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.special import binom

from inar_engine.errors import InputError
from inar_engine.process.margin import ACF_LAGS
from inar_engine.process.rational_pgf import Factored, mixture

MAX_DEGREE = 12

_OWN_PARAMETER = {
    "binomial": (),
    "negative_binomial": (),
    "birth_death": ("burst",),
    "dependent": ("dependence",),
}

_Branch = tuple[float, float, float]
"""With this probability, each unit leaves survivors of pgf 1 - survival * u / (1 + spread * u)."""


@dataclass(frozen=True, slots=True)
class Complex:
    real: float
    imag: float


@dataclass(frozen=True, slots=True)
class DominantTerm:
    """The fraction whose root is nearest to zero. It rules the innovation's tail."""

    root: float
    order: int
    weight: float
    pmf: tuple[float, ...]
    """The probabilities, from 0, that this term gives by itself."""


@dataclass(frozen=True, slots=True)
class PartialFractions:
    """The innovation's pgf as a polynomial plus the sum of weight / (root - s) ** order."""

    polynomial: tuple[float, ...]
    """Coefficients, ascending in s."""
    roots: tuple[Complex, ...]
    """One a fraction, nearest to zero first. A repeated root stands once for each order."""
    orders: tuple[int, ...]
    weights: tuple[Complex, ...]
    dominant: DominantTerm | None
    """None if the pgf is a polynomial."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RationalProperties:
    """The process that has a given margin and thinning, or the reason that there is none."""

    exists: bool
    reason: str | None = None
    margin_pmf: tuple[float, ...]
    mean: float
    variance: float
    innovation_pmf: tuple[float, ...] | None = None
    acf: tuple[float, ...] | None = None
    """From lag 1."""
    reversible: bool | None = None
    derived: dict[str, float] | None = None
    partial_fractions: PartialFractions | None = None


def check(
    numerator: Sequence[float],
    denominator: Sequence[float],
    thinning: str,
    fixed: Mapping[str, float],
) -> None:
    """Raise the InputError that `innovation_of` would. Calls no compiled code."""
    _margin(numerator, denominator)
    _branches(thinning, fixed)


def innovation_of(
    numerator: Sequence[float],
    denominator: Sequence[float],
    thinning: str,
    fixed: Mapping[str, float],
    up_to: int,
) -> RationalProperties:
    """Divide the margin's pgf by that of its survivors, and expand the quotient.

    `numerator` and `denominator` are coefficients that ascend in s. The pmfs run from 0 to `up_to`.
    """
    margin = _margin(numerator, denominator)
    branches = _branches(thinning, fixed)
    innovation = margin / mixture((p, margin.thinned(*unit)) for p, *unit in branches)
    margin_pmf = _pmf(margin, up_to)
    mean, variance = _moments(margin)
    if fault := innovation.fault():
        return RationalProperties(
            exists=False,
            reason=f"No innovation keeps this margin under this thinning: {fault}.",
            margin_pmf=margin_pmf,
            mean=mean,
            variance=variance,
        )
    innovation_mean, innovation_variance = _moments(innovation)
    return RationalProperties(
        exists=True,
        margin_pmf=margin_pmf,
        mean=mean,
        variance=variance,
        innovation_pmf=_pmf(innovation, up_to),
        acf=tuple(fixed["rho"] ** lag for lag in range(1, ACF_LAGS + 1)),
        reversible=_is_reversible(margin, innovation, branches),
        derived={"innovation_mean": innovation_mean, "innovation_variance": innovation_variance},
        partial_fractions=_partial_fractions(innovation, up_to),
    )


def _margin(numerator: Sequence[float], denominator: Sequence[float]) -> Factored:
    top, bottom = _in_u(numerator, "numerator"), _in_u(denominator, "denominator")
    if not math.isclose(top[0], bottom[0], rel_tol=1e-6):
        raise InputError(
            f"A pgf is 1 at s = 1, but the numerator sums to {top[0]:.9g} and the denominator to "
            f"{bottom[0]:.9g}. Coefficients ascend in s, from the constant.",
            "margin_pgf",
        )
    margin = Factored.from_polynomial(top) / Factored.from_polynomial(bottom)
    if fault := margin.fault():
        raise InputError(
            f"The margin is no distribution: {fault}. Coefficients ascend in s, from the constant.",
            "margin_pgf",
        )
    return margin


def _in_u(coefficients: Sequence[float], name: str) -> NDArray[np.float64]:
    if not 1 <= len(coefficients) <= MAX_DEGREE + 1:
        raise InputError(
            f"The {name} takes 1 to {MAX_DEGREE + 1} coefficients.", "margin_pgf", name
        )
    if not all(value == 0 or 1e-100 < abs(value) < 1e100 for value in coefficients):
        raise InputError("Coefficients are 0, or 1e-100 to 1e100 in size.", "margin_pgf", name)
    if abs(math.fsum(coefficients)) <= 1e-12 * max(map(abs, coefficients)):
        raise InputError(f"The {name} is 0 at s = 1: cancel its factor 1 - s.", "margin_pgf", name)
    return np.asarray(Polynomial(coefficients)(Polynomial([1.0, -1.0])).coef, dtype=float)


def _branches(thinning: str, fixed: Mapping[str, float]) -> list[_Branch]:
    if thinning not in _OWN_PARAMETER:
        raise InputError(f"The thinning is one of {', '.join(_OWN_PARAMETER)}.", "thinning")
    names = ("rho", *_OWN_PARAMETER[thinning])
    if set(fixed) != set(names):
        raise InputError(f"{thinning} thinning needs exactly: {', '.join(names)}.", "fixed")
    for name in names:
        closed = name == "dependence"
        if not (0 <= fixed[name] < 1 or (closed and fixed[name] == 1)):
            raise InputError(f"{name} lies in [0, 1{']' if closed else ')'}.", "fixed", name)
    rho, c = fixed["rho"], fixed.get("dependence", 0.0)
    if rho and c:
        return [(1 - rho, rho * (1 - c), 0.0), (rho, rho + c - rho * c, 0.0)]
    burst = rho if thinning == "negative_binomial" else fixed.get("burst", 0.0)
    return [(1.0, rho, burst * (1 - rho) / (1 - burst))]


def _moments(pgf: Factored) -> tuple[float, float]:
    mean = pgf.factorial_cumulant(1)
    return mean, max(mean + pgf.factorial_cumulant(2), 0.0)


def _pmf(pgf: Factored, up_to: int) -> tuple[float, ...]:
    # The signs have been checked, so what is below zero here is rounding.
    return tuple(np.maximum(pgf.coefficients(up_to + 1), 0.0).tolist())


def _is_reversible(margin: Factored, innovation: Factored, branches: list[_Branch]) -> bool:
    """Whether the joint pgf of two neighbours is symmetric, tried where it is far from 0 and 1."""

    def joint(u: float, v: float) -> float:
        return innovation(v) * sum(
            p * margin(1 - (1 - u) * (1 - survival * v / (1 + spread * v)))
            for p, survival, spread in branches
        )

    unit = 1 / (1 + margin.factorial_cumulant(1))
    return all(
        math.isclose(joint(u * unit, v * unit), joint(v * unit, u * unit), rel_tol=1e-10)
        for u, v in ((0.2, 0.9), (0.5, 1.0), (0.1, 0.6))
    )


def _partial_fractions(pgf: Factored, up_to: int) -> PartialFractions:
    fractions = list(pgf.fractions())
    dominant = None
    if fractions:
        root, order, weight = fractions[0]
        counts = np.arange(up_to + 1)
        alone = weight.real * binom(counts + order - 1, order - 1) * root.real ** -(counts + order)
        dominant = DominantTerm(root.real, order, weight.real, tuple(alone.tolist()))
    return PartialFractions(
        polynomial=tuple(pgf.polynomial_part().tolist()),
        roots=tuple(Complex(root.real, root.imag) for root, _, _ in fractions),
        orders=tuple(order for _, order, _ in fractions),
        weights=tuple(Complex(float(w.real), float(w.imag)) for _, _, w in fractions),
        dominant=dominant,
    )
