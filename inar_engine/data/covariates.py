"""Covariates as a matrix, and those whose effects cannot be told apart. No compiled code."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats
from inar_engine.data.sample import Covariates
from inar_engine.errors import InputError
from inar_engine.warnings import Notice

# Correlations closer to a perfect one than this leave the coefficients to rounding error.
_COLLINEAR = 1e-10


def matrix_of(covariates: Covariates | None, n_slots: int, horizon: int = 0) -> Floats:
    """One row for each covariate, as long as the shortest, which must cover the horizon too."""
    rows = []
    for name, column in (covariates or {}).items():
        try:
            row = np.asarray(column, dtype=float)
        except (TypeError, ValueError, OverflowError):
            row = np.empty(())
        if row.ndim != 1 or not (np.abs(row) < 1e100).all():
            message = f"covariate {name} must be a list of finite numbers, smaller than 1e100"
            raise InputError(message, "covariates", name)
        rows.append(row)
    lengths = dict(zip(covariates or (), map(len, rows), strict=True))
    if short := [name for name, length in lengths.items() if length < n_slots + horizon]:
        raise InputError(
            too_short(short, lengths[short[0]], n_slots, horizon), "covariates", short[0]
        )
    length = min(lengths.values(), default=0)
    return np.array([row[:length] for row in rows]).reshape(len(rows), length)


def too_short(names: list[str], length: int, n_slots: int, horizon: int) -> str:
    return (
        f"covariates need {n_slots + horizon} numbers, for {n_slots} values and {horizon} steps "
        f"ahead, and there are {length} in {', '.join(names)}"
    )


def extrapolations(names: Sequence[str], rows: Floats, n_slots: int, horizon: int) -> list[Notice]:
    """A warning if a future value is farther outside its history's range than that is wide."""
    far = []
    for name, row in zip(names, rows, strict=True):
        low, high, ahead = row[:n_slots].min(), row[:n_slots].max(), row[n_slots:][:horizon]
        if max(low - ahead.min(), ahead.max() - high) > high - low > 0:
            far.append(f"{name} ({low:g} to {high:g} so far)")
    message = (
        f"Future values of {', '.join(far)} lie far outside their history. An effect multiplies "
        "the mean, so the forecast may be far off."
    )
    return [Notice("extrapolated_covariate", message)] if far else []


def require_distinct(
    names: list[str], rows: Floats, scored: NDArray[np.bool_], *, beside_mean: bool
) -> None:
    """Refuse covariates that repeat one another or, `beside_mean`, a constant."""
    used = rows[:, : len(scored)][:, scored]
    sizes = np.abs(used).max(axis=1, keepdims=True)
    if beside_mean:
        used -= used.mean(axis=1, keepdims=True)
    spreads = np.abs(used).max(axis=1, keepdims=True)
    flat = (spreads <= np.maximum(1e-12 * sizes, 1e-100)).ravel()
    if constant := [name for name, is_flat in zip(names, flat, strict=True) if is_flat]:
        raise InputError(
            f"a covariate that is constant over the fitted values has no effect of its own: "
            f"leave out {', '.join(constant)}",
            "covariates",
            constant[0],
        )
    used /= spreads
    used /= np.sqrt(np.einsum("ij,ij->i", used, used))[:, None]
    strengths, directions = np.linalg.eigh(used @ used.T)
    involved = np.abs(directions[:, strengths < _COLLINEAR]).max(axis=1, initial=0) > 1e-4
    if tied := [name for name, is_tied in zip(names, involved, strict=True) if is_tied]:
        raise InputError(
            f"the covariates {', '.join(tied)} are collinear: one follows from the others and a "
            "constant, so leave it out",
            "covariates",
        )
