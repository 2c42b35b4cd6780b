"""What can be said of a series besides its values."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypedDict

from inar_engine.data.faults import quote
from inar_engine.errors import InputError

_WORDS = {
    "gaps": ("missing", "zero"),
    "negative": ("refuse", "zero", "missing"),
    "aggregate": ("count", "sum"),
    "cumulative": (True, False),
}


class SeriesFields(TypedDict, total=False):
    """The keywords of `read_series`, which docs/series.md explains. None is the default."""

    times: Any
    start: Any
    end: Any
    frequency: str | None
    timezone: str | None
    holidays: Any
    gaps: Literal["missing", "zero"] | None
    negative: Literal["refuse", "zero", "missing"] | None
    cumulative: bool | None
    aggregate: Literal["count", "sum"] | None
    covariates: Any
    exposure: Sequence[float | None] | None
    capacity: int | None
    periods: float | Iterable[float] | None
    """The seasons that `auto` should consider, if not those of the frequency."""
    max_values: int | None
    """The most slots that times may span."""
    max_covariates: int | None
    """The most columns that covariates and their levels may make."""


def check_fields(fields: SeriesFields) -> None:
    """Raise TypeError for a keyword that does not exist, and InputError for a bad word."""
    for name, value in fields.items():
        if name not in SeriesFields.__optional_keys__:
            raise TypeError(f"a series has no field {name!r}")
        if value is not None and name in _WORDS and value not in _WORDS[name]:
            words = " or ".join(map(quote, _WORDS[name]))
            raise InputError(f"{name} is {words}, not {quote(value)}.", name)
