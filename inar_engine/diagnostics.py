"""How well a fitted model describes its series."""

from dataclasses import dataclass

from inar_engine.correlation import LjungBox
from inar_engine.notices import Notice


@dataclass(frozen=True, slots=True)
class Summary:
    """Features of a series, or of a model. What is infinite or undefined is None."""

    mean: float | None
    variance: float | None
    zero_share: float | None
    acf: tuple[float | None, ...] | None
    """From lag 1."""


@dataclass(frozen=True, slots=True)
class SampleSummary(Summary):
    ljung_box: tuple[LjungBox, ...]


@dataclass(frozen=True, slots=True)
class PearsonSummary:
    """A model that fits leaves residuals of mean 0 and variance 1, with no correlation."""

    mean: float
    variance: float
    acf: tuple[float | None, ...]
    """From lag 1."""
    ljung_box: tuple[LjungBox, ...]


@dataclass(frozen=True, slots=True)
class DispersionTest:
    """Schweer and Weiß's test of the series' variance / mean against a Poisson INAR(1)."""

    index: float
    std_error: float
    statistic: float
    p_value_over: float
    p_value_under: float


@dataclass(frozen=True, slots=True)
class Frequency:
    """How many of the scored values lie in a range, and how many the one-step forecasts expect."""

    lower: int
    upper: int | None
    """Included in the range. None for the last range, which has no end."""
    observed: int
    fitted: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Diagnostics:
    """Checks of a fit. What the series or the model leaves undefined is None."""

    sample: SampleSummary
    implied: Summary
    """The stationary process. Where the mean moves, the one-step forecasts pooled over time."""
    pacf: tuple[float | None, ...]
    """The series' partial autocorrelations, from lag 1."""
    pearson: PearsonSummary | None
    dispersion_test: DispersionTest | None
    pit: tuple[float, ...] | None
    """The non-randomised PIT histogram: ten shares, each near 0.1 if the model fits."""
    log_score: float | None
    """The mean of -log P(x | past). Lower is better, as for the next."""
    ranked_probability_score: float | None
    frequencies: tuple[Frequency, ...]
    warnings: tuple[Notice, ...]
