"""Rational probability generating functions, held as products of linear factors.

With u = 1 - s, a rational pgf is the product of (1 + slope * u) ** power over its zeros (positive
powers) and its poles (negative ones). Thinning maps such factors to such factors, and repeated
roots stay exactly repeated, which they would not as coefficients.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

Factor = tuple[complex, int]

_SAME = 1e-9
"""Relative distance within which two roots are one."""
_ROUNDING = 1e-12
"""Relative change in a polynomial's coefficients that rounding can account for."""
_MOST_TERMS_CHECKED = 200_000


@dataclass(frozen=True, slots=True)
class Factored:
    """The product of (1 + slope * u) ** power, in lowest terms."""

    factors: tuple[Factor, ...]

    @classmethod
    def of(cls, factors: Iterable[Factor]) -> "Factored":
        powers: dict[complex, int] = {}
        for slope, power in factors:
            twin = next((s for s in powers if abs(s - slope) <= _SAME * abs(s)), slope)
            powers[twin] = powers.get(twin, 0) + power
        return cls(tuple((s, power) for s, power in powers.items() if power and abs(s) > _ROUNDING))

    @classmethod
    def from_polynomial(cls, in_u: NDArray[np.float64]) -> "Factored":
        """Factor coefficients that ascend in u. Roots which rounding has split are joined again."""
        monic = in_u / in_u[0]
        roots = np.roots(monic).astype(complex)
        tolerance = _ROUNDING * np.atleast_1d(np.poly(-np.abs(roots)))
        for reach in (0.3, 0.1, 3e-2, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
            centres = _cluster_centres(roots, reach)
            if np.all(np.abs(np.poly(centres) - monic) <= tolerance):
                roots = centres
                break
        return cls.of((_real_if_close(-root), 1) for root in roots)

    def __mul__(self, other: "Factored") -> "Factored":
        return Factored.of(self.factors + other.factors)

    def __truediv__(self, other: "Factored") -> "Factored":
        return Factored.of(self.factors + tuple((s, -power) for s, power in other.factors))

    def __call__(self, u: float) -> float:
        return float(np.prod([(1 + slope * u) ** power for slope, power in self.factors]).real)

    @property
    def degree(self) -> int:
        """The numerator's degree less the denominator's."""
        return sum(power for _, power in self.factors)

    @property
    def poles(self) -> list[tuple[complex, int]]:
        """Roots of the denominator in s, with their orders, the nearest to zero first."""
        found = [(1 + 1 / slope, -power) for slope, power in self.factors if power < 0]
        radius = min((abs(root) for root, _ in found), default=0.0)
        # Among equally near roots, a positive one of the highest order leads.
        return sorted(
            found, key=lambda p: (max(abs(p[0]), radius * (1 + _SAME)), -p[1], -p[0].real)
        )

    def factorial_cumulant(self, order: int) -> float:
        """The first is the mean, and the second is the variance less the mean."""
        return float(-sum(power * slope**order for slope, power in self.factors).real)

    def thinned(self, survival: float, spread: float) -> "Factored":
        """This pgf at u -> survival * u / (1 + spread * u)."""
        moved = [(spread + slope * survival, power) for slope, power in self.factors]
        return Factored.of([*moved, (spread, -self.degree)])

    def polynomials(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Numerator and denominator, ascending in u."""
        top, bottom = (
            np.atleast_1d(np.poly([-s for s, power in self.factors for _ in range(sign * power)]))
            for sign in (1, -1)
        )
        return top.real, bottom.real

    def coefficients(self, size: int, radius: float = 1.0) -> NDArray[np.float64]:
        """Taylor coefficients in s, each times radius ** its index."""
        return _series(((1 + s, -s * radius, power) for s, power in self.factors), size).real

    def polynomial_part(self) -> NDArray[np.float64]:
        """The quotient of numerator by denominator, ascending in s."""
        if self.degree < 0:
            return np.zeros(0)
        at_infinity = ((-slope, 1 + slope, power) for slope, power in self.factors)
        return _series(at_infinity, self.degree + 1).real[::-1]

    def fractions(self) -> Iterator[tuple[complex, int, complex]]:
        """Each (root, order, weight) of the terms weight / (root - s) ** order, dominant first."""
        for root, order in self.poles:
            own = next(slope for slope, _ in self.factors if 1 + 1 / slope == root)
            others = ((1 - s / own, s, power) for s, power in self.factors if s != own)
            for below, weight in enumerate(_series(others, order) / own**order):
                yield root, order - below, weight if root.imag else complex(weight.real)

    def fault(self) -> str | None:
        """Why this is the pgf of no distribution, or None if it is one."""
        poles = self.poles
        radius = abs(poles[0][0]) if poles else 1.0
        if poles and radius <= 1:
            return f"its pgf has a pole at {_spell(poles[0][0])}, inside the unit disc"
        # Scaled by the radius, the terms neither vanish nor explode, so signs stay visible.
        gaps = [gap for root, _ in poles if (gap := abs(root) / radius - 1) > _SAME]
        size = int(min(1000 + 200 / min(gaps, default=1.0), _MOST_TERMS_CHECKED))
        scaled = self.coefficients(size, radius)
        negative = scaled < -_SAME * np.maximum.accumulate(np.abs(scaled))
        negative &= np.abs(scaled) > _ROUNDING
        if negative.any():
            count = int(negative.argmax())
            value = scaled[count] * radius**-count
            return f"it would give the count {count} a negative probability ({value:.3g})"
        if poles:
            root, _, weight = next(self.fractions())
            if root.imag or root.real < 0 or weight.real < 0:
                return f"its dominant root, {_spell(root)}, makes far probabilities negative"
        return None


def mixture(parts: Iterable[tuple[float, Factored]]) -> Factored:
    """The sum of pgfs times their weights."""
    (weight, total), *rest = parts
    for share, part in rest:
        # Dividing first cancels whatever the two have in common.
        top, bottom = (part / total).polynomials()
        poles = Factored(tuple(f for f in (part / total).factors if f[1] < 0))
        summed = np.asarray(polynomial.polyadd(weight * bottom, share * top), dtype=float)
        total = total * poles * Factored.from_polynomial(summed)
        weight += share
    return total


def _series(factors: Iterable[tuple[complex, complex, int]], size: int) -> NDArray[np.complex128]:
    """Taylor coefficients in t of the product of (constant + slope * t) ** power."""
    terms = np.zeros(size, dtype=complex)
    terms[0] = 1
    for constant, slope, power in sorted(factors, key=lambda factor: -factor[2]):
        for _ in range(power):
            terms[1:] = constant * terms[1:] + slope * terms[:-1]
            terms[0] *= constant
        for _ in range(-power):
            # 1 / (1 - q t) is the product of 1 + (q t) ** shift over the powers of two.
            terms /= constant
            ratio, shift = -slope / constant, 1
            while shift < size:
                terms[shift:] += ratio * terms[:-shift]
                ratio, shift = ratio * ratio, 2 * shift
    return terms


def _cluster_centres(roots: NDArray[np.complex128], reach: float) -> NDArray[np.complex128]:
    """Replace each root by the mean of those that a chain of short relative steps leads to."""
    near = np.abs(roots[:, None] - roots) <= reach * np.maximum.outer(abs(roots), abs(roots))
    linked = np.linalg.matrix_power(near, len(roots))
    return np.asarray(linked @ roots / linked.sum(axis=1), dtype=complex)


def _real_if_close(value: complex) -> complex:
    return complex(value.real) if abs(value.imag) <= _SAME * abs(value) else complex(value)


def _spell(root: complex) -> str:
    return f"{root.real:.6g}{root.imag:+.6g}i" if root.imag else f"{root.real:.6g}"
