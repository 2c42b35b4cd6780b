"""A forecast as its reader sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from inar_engine.arrays import Ints, finite
from inar_engine.errors import InputError, require_fraction
from inar_engine.kernel.pmfs import ROUNDING, outline, reaching
from inar_engine.process.pmf import Pmf, trimmed
from inar_engine.warnings import Notice

DEFAULT_QUANTILES = (0.025, 0.1, 0.5, 0.9, 0.975)
# A reported pmf leaves out less than this, and is null if that takes more values.
PMF_LEAVES_OUT, LONGEST_PMF = 1e-9, 10_000
_WIDEST_HISTOGRAM = 2**18


@dataclass(frozen=True, slots=True)
class Total:
    """The sum of the values from step 1 to this one."""

    mean: float | None
    quantiles: dict[float, int]
    exact: bool


@dataclass(frozen=True, slots=True)
class Step:
    """The distribution of one future value. A mean or variance that is infinite is None."""

    step: int
    mean: float | None
    variance: float | None
    median: int
    mode: int
    quantiles: dict[float, int]
    pmf: Pmf | None
    exact: bool
    total: Total | None
    distribution: Pmf
    """All that was computed. For a tail too long to tabulate it sums to less than 1."""
    time: str | None = None
    closed: bool = False
    """Whether its slot is always closed, so that it is 0 for certain."""


@dataclass(frozen=True, slots=True)
class Forecast(Sequence[Step]):
    """A sequence of `Step`, from step 1, with the `warnings` that concern them."""

    steps: tuple[Step, ...]
    warnings: tuple[Notice, ...] = ()

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        return self.steps[index]

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)


def levels_of(horizon: int, quantiles: Sequence[float]) -> tuple[float, ...]:
    """Check a request for a forecast, and return its quantile levels in order."""
    if horizon < 1:
        raise InputError("horizon must be at least 1", "horizon")
    for index, level in enumerate(quantiles):
        require_fraction(level, "a quantile", "quantiles", index)
    return tuple(sorted(set(map(float, quantiles))))


def quantiles_of(source: Pmf | Ints, levels: Sequence[float]) -> list[int]:
    """The smallest counts whose cumulative probability reaches each level, in a pmf or in draws."""
    if isinstance(source, Pmf):
        counts = reaching(source.values, np.array(levels), source.start)
    else:
        ranks = np.ceil(np.multiply(levels, ROUNDING * len(source))).astype(np.int64)
        counts = np.sort(source)[ranks - 1]
    return list(counts.tolist())


def total_of(source: Pmf | Ints, mean: float, levels: Sequence[float], exact: bool) -> Total:
    return Total(finite(mean), dict(zip(levels, quantiles_of(source, levels), strict=True)), exact)


def _histogram(draws: Ints, median: int) -> Pmf:
    start = max(int(draws.min()), median - _WIDEST_HISTOGRAM // 2)
    shown = draws[(draws >= start) & (draws < start + _WIDEST_HISTOGRAM)]
    return Pmf(start, np.bincount(shown - start) / len(draws))


def step_of(
    step: int,
    source: Pmf | Ints,
    mean: float,
    levels: Sequence[float],
    exact: bool,
    total: Total | None,
) -> Step:
    """Summarise a pmf, or draws from one. `mean` is the true one, which may be infinite."""
    median, *counts = quantiles_of(source, (0.5, *levels))
    distribution = source if isinstance(source, Pmf) else _histogram(source, median)
    mass, _, variance, mode = outline(distribution.values)
    if not isinstance(source, Pmf):
        variance = float(source.var())
    pmf = trimmed(distribution.start, distribution.values, PMF_LEAVES_OUT / 4)
    short = len(pmf.values) <= LONGEST_PMF and mass > 1 - PMF_LEAVES_OUT / 2
    return Step(
        step,
        finite(mean),
        variance if finite(mean) is not None else None,
        median,
        distribution.start + mode,
        dict(zip(levels, counts, strict=True)),
        pmf if short else None,
        exact,
        total,
        distribution,
    )
