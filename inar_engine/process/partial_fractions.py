"""An innovation's rational pgf as partial fractions, and as the distributions that these make."""

from dataclasses import dataclass

import numpy as np
from scipy.special import binom

from inar_engine.process.rational_pgf import Factored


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


@dataclass(frozen=True, slots=True)
class HurdleForm:
    """P(0) = π, and P(m) = (1 - π) Σ w (1 - p) p ** (m - 1) from m = 1 on.

    Rodrigues et al.'s Method 2 has one term, and their Methods 3 and 4 have two.
    """

    zero_probability: float
    """π."""
    ratios: tuple[float, ...]
    """Each p, the largest first."""
    weights: tuple[float, ...]
    """Each w. They sum to 1, and all but the first may be negative."""


def hurdle_form(pgf: Factored) -> HurdleForm | None:
    """None unless the poles are distinct and real, and no fewer than the zeros."""
    fractions = list(pgf.fractions())
    if (
        pgf.degree > 0
        or not fractions
        or any(root.imag or order > 1 for root, order, _ in fractions)
    ):
        return None
    zero = max(pgf(1.0), 0.0)
    ratios = tuple(1 / root.real for root, _, _ in fractions)
    weights = tuple(
        float(weight.real) * p**2 / ((1 - p) * (1 - zero))
        for p, (_, _, weight) in zip(ratios, fractions, strict=True)
    )
    return HurdleForm(zero, ratios, weights)


def partial_fractions(pgf: Factored, up_to: int) -> PartialFractions:
    """Feller's expansion, with the dominant term's pmf from 0 to `up_to`."""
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
