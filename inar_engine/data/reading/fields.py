"""What can be said of a series besides its values."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypedDict


class SeriesFields(TypedDict, total=False):
    """The keywords of `read_series`. None stands for the default."""

    times: Sequence[Any] | None
    start: Any
    frequency: str | None
    gaps: Literal["missing", "zero"] | None
    covariates: Any
    exposure: Sequence[float] | None
    capacity: int | None
    periods: float | Iterable[float] | None
    max_values: int | None
