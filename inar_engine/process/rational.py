"""The methods of Rodrigues et al., for a margin or an innovation whose pgf is rational."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from inar_engine.errors import InputError
from inar_engine.process.margin import ACF_LAGS
from inar_engine.process.partial_fractions import (
    HurdleForm,
    PartialFractions,
    hurdle_form,
    partial_fractions,
)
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


@dataclass(frozen=True, slots=True, kw_only=True)
class RationalProperties:
    """The process that has a given margin or innovation, or the reason that there is none."""

    exists: bool
    reason: str | None = None
    margin_pmf: tuple[float, ...] | None = None
    mean: float | None = None
    variance: float | None = None
    innovation_pmf: tuple[float, ...] | None = None
    acf: tuple[float, ...] | None = None
    """From lag 1."""
    reversible: bool | None = None
    derived: dict[str, float] | None = None
    partial_fractions: PartialFractions | None = None
    hurdle_form: HurdleForm | None = None


def check(
    numerator: Sequence[float],
    denominator: Sequence[float],
    thinning: str,
    fixed: Mapping[str, float],
) -> None:
    """Raise the InputError that `innovation_of` would. Calls no compiled code."""
    _pgf(numerator, denominator, "margin")
    _branches(thinning, fixed)


def innovation_of(
    numerator: Sequence[float],
    denominator: Sequence[float],
    thinning: str,
    fixed: Mapping[str, float],
    up_to: int,
) -> RationalProperties:
    """Divide the margin's pgf by that of its survivors, and expand the quotient.

    Parameters
    ----------
    numerator, denominator
        Of the margin's pgf: coefficients that ascend in s.
    thinning, fixed
        A thinning that stands alone, and the values of `rho` and of its own parameter.
    up_to
        The last count of the pmfs.

    Returns
    -------
    RationalProperties
        With `exists` false, and the reason, if the quotient is no pgf.

    Raises
    ------
    InputError
        If the margin is no distribution, or the thinning is not valid.
    """
    margin = _pgf(numerator, denominator, "margin")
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
    return replace(
        _described(innovation, up_to),
        margin_pmf=margin_pmf,
        mean=mean,
        variance=variance,
        acf=_acf(fixed["rho"]),
        reversible=_is_reversible(margin, innovation, branches),
    )


def from_innovation(
    numerator: Sequence[float],
    denominator: Sequence[float],
    thinning: str | None = None,
    fixed: Mapping[str, float] | None = None,
    up_to: int = 20,
) -> RationalProperties:
    """Expand an innovation's pgf: Rodrigues et al.'s Methods 2 to 4, and any higher degree.

    It calls no compiled code.

    Parameters
    ----------
    numerator, denominator
        Of the innovation's pgf: coefficients that ascend in s.
    thinning, fixed
        As for `innovation_of`. With them, the process's mean, variance and autocorrelations are
        given too. Its margin is not rational.
    up_to
        The last count of the pmf.

    Returns
    -------
    RationalProperties

    Raises
    ------
    InputError
        If the pgf is that of no distribution, or the thinning is not valid.
    """
    innovation = _pgf(numerator, denominator, "innovation")
    found = _described(innovation, up_to)
    if thinning is None:
        return found
    branches = _branches(thinning, fixed or {})
    rho = sum(p * survival for p, survival, _ in branches)
    # The variance of the survivors of x units is linear * x + quadratic * x ** 2.
    linear = sum(p * survival * (1 + 2 * spread - survival) for p, survival, spread in branches)
    quadratic = sum(p * (survival - rho) ** 2 for p, survival, _ in branches)
    arriving, arriving_variance = _moments(innovation)
    mean = arriving / (1 - rho)
    variance = (linear * mean + quadratic * mean**2 + arriving_variance) / (1 - rho**2 - quadratic)
    return replace(found, mean=mean, variance=variance, acf=_acf(rho))


def _described(innovation: Factored, up_to: int) -> RationalProperties:
    mean, variance = _moments(innovation)
    derived = {"innovation_mean": mean, "innovation_variance": variance}
    return RationalProperties(
        exists=True,
        innovation_pmf=_pmf(innovation, up_to),
        derived=derived,
        partial_fractions=partial_fractions(innovation, up_to),
        hurdle_form=hurdle_form(innovation),
    )


def _acf(rho: float) -> tuple[float, ...]:
    return tuple(rho**lag for lag in range(1, ACF_LAGS + 1))


def _pgf(numerator: Sequence[float], denominator: Sequence[float], of: str) -> Factored:
    field = f"{of}_pgf"
    top, bottom = _in_u(numerator, field, "numerator"), _in_u(denominator, field, "denominator")
    if not math.isclose(top[0], bottom[0], rel_tol=1e-6):
        raise InputError(
            f"A pgf is 1 at s = 1, but the numerator sums to {top[0]:.9g} and the denominator to "
            f"{bottom[0]:.9g}. Coefficients ascend in s, from the constant.",
            field,
        )
    pgf = Factored.from_polynomial(top) / Factored.from_polynomial(bottom)
    if fault := pgf.fault():
        raise InputError(
            f"The {of} is no distribution: {fault}. Coefficients ascend in s, from the constant.",
            field,
        )
    return pgf


def _in_u(coefficients: Sequence[float], field: str, name: str) -> NDArray[np.float64]:
    if not 1 <= len(coefficients) <= MAX_DEGREE + 1:
        raise InputError(f"The {name} takes 1 to {MAX_DEGREE + 1} coefficients.", field, name)
    if not all(value == 0 or 1e-100 < abs(value) < 1e100 for value in coefficients):
        raise InputError("Coefficients are 0, or 1e-100 to 1e100 in size.", field, name)
    if abs(math.fsum(coefficients)) <= 1e-12 * max(map(abs, coefficients)):
        raise InputError(f"The {name} is 0 at s = 1: cancel its factor 1 - s.", field, name)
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
