"""What a model implies at given parameters."""

from dataclasses import dataclass

from inar_engine.notices import Notice

ACF_LAGS = 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Properties:
    """The stationary process of a model whose parameters are all fixed."""

    parameters: dict[str, float]
    margin_pmf: tuple[float, ...] | None
    """From 0. None where the margin has no exact form."""
    innovation_pmf: tuple[float, ...]
    """From 0."""
    mean: float | None
    """None if infinite, like the variance."""
    variance: float | None
    acf: tuple[float, ...] | None
    """From lag 1. None if the variance is infinite."""
    reversible: bool | None
    """Whether the series looks the same backward in time. None where that is not known."""
    derived: dict[str, float | None]
    warnings: tuple[Notice, ...]
