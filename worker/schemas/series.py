"""A series as callers write it, and as the engine needs it: in time order, with no gaps."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from inar_engine.data.calendar import Calendar, Frequency
from inar_engine.data.reading import inspect_series
from inar_engine.data.sample import Covariates, Sample, inspect
from inar_engine.errors import InputError
from inar_engine.warnings import Notice
from worker.limits import Limits
from worker.schemas.base import MAX_FAULTS, Choice, Fault, Json, RefusalError, Strict
from worker.schemas.faults import errors_at, hold_to_limit, over_limit, pointer, quote
from worker.schemas.fields import Name

CountList = list[Annotated[int, Field(ge=0)] | None]


def _counts(values: object) -> list[int | None]:
    """Checked by hand, since pydantic would build an error for each of a million bad values."""
    if not isinstance(values, list):
        raise ValueError("The values are a list of counts, with null for a missing one.")
    plain = set(map(type, values)) <= {int, type(None)}
    if plain and min(filter(None, values), default=0) >= 0:
        return values
    if not all(map(_is_count, values)):
        raise errors_at(_complaints(values))
    return [None if value is None else int(value) for value in values]


def _is_count(value: Any) -> bool:
    whole = type(value) is int or (type(value) is float and value.is_integer())
    return value is None or (whole and value >= 0)


def _complaints(values: list[object]) -> Iterator[tuple[int, str]]:
    for index, value in enumerate(values):
        if isinstance(value, float) and math.isnan(value):
            yield index, "NaN is not a count. Write null for a missing value."
        elif not _is_count(value):
            yield index, f"A count is a whole number from 0 up, not {quote(value)}."


def _frequency(text: str) -> str:
    return str(Frequency.parse(text))


# The time reader names whatever is wrong with a time, its type included.
Time = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})]
Columns = Annotated[
    dict[Name, Annotated[list[float], Field(fail_fast=True)]], Field(fail_fast=True)
]


class Series(Strict):
    """Counts, with their `times`, or a `start` and a `frequency`, or neither."""

    values: Annotated[
        list[int | None], PlainValidator(_counts, json_schema_input_type=CountList)
    ] = Field(description="Counts; null is a missing value, never zero.")
    times: list[Time] | None = Field(
        default=None,
        description="For each value an ISO 8601 time, date, week, month, quarter or year.",
    )
    start: Time | None = Field(default=None, description="The time of the first value.")
    frequency: Annotated[str, AfterValidator(_frequency)] | None = Field(
        default=None, description="An ISO 8601 duration, such as `P1D`. Inferred from `times`."
    )
    covariates: Columns | None = Field(
        default=None, description="By name, a number for each value and each step of the horizon."
    )
    gaps: Literal["missing", "zero"] = Field(
        default="missing", description="What a skipped time stands for."
    )

    def prepare(self, limits: Limits, at: str = "/series", *, horizon: int = 0) -> "Prepared":
        """Hold the series, which is at the pointer `at`, to the limits and put it on its grid."""
        self._hold_to(limits, at)
        fields = {name: getattr(self, name) for name in _FIELDS}
        try:
            sample = inspect_series(self.values, **fields, max_values=limits.max_values)
        except InputError as error:
            raise _refusal(error, at) from None
        if sample.calendar and not sample.calendar.reaches(len(sample.values) + horizon - 1):
            raise RefusalError(Fault(at, "The series or its forecast runs past the year 9999."))
        return Prepared(sample, sample.calendar.frequency if sample.calendar else self.frequency)

    def _hold_to(self, limits: Limits, at: str) -> None:
        # Only a bare list of counts leaves `values` unset.
        values_at = f"{at}/values" if "values" in self.model_fields_set else at
        size, covariates = len(self.values), self.covariates or {}
        hold_to_limit(limits, "max_values", size, "The values number", values_at)
        hold_to_limit(
            limits, "max_covariates", len(covariates), "The covariates number", f"{at}/covariates"
        )
        faults = [
            Fault(
                at + pointer("covariates", name),
                f"The covariate {quote(name)} has {len(column):,} numbers for {size:,} values.",
            )
            for name, column in covariates.items()
            if len(column) < size
        ]
        if max(filter(None, self.values), default=0) > limits.max_count:
            large = [(i, x) for i, x in enumerate(self.values) if x and x > limits.max_count]
            faults += [
                over_limit(limits, "max_count", count, "This count is", f"{values_at}/{index}")
                for index, count in large[:MAX_FAULTS]
            ]
        if faults:
            raise RefusalError(*faults)


_FIELDS = [name for name in Series.model_fields if name != "values"]


def _refusal(error: InputError, at: str) -> RefusalError:
    faults = []
    for each in getattr(error, "faults", [error]):
        head, *rest = each.path
        where = at + pointer("values" if head == "series" else head, *rest)
        faults.append(Fault(where, str(each)))
    choices = [Choice(name, list(values)) for name, values in getattr(error, "choices", {}).items()]
    return RefusalError(*faults, choices=choices)


def as_series(value: object) -> object:
    if isinstance(value, list):
        return Series.model_construct(set(), values=_counts(value))
    if isinstance(value, dict | Series):
        return value
    raise ValueError('A series is a list of counts, or an object with "values".')


SeriesOrCounts = Annotated[
    Series, BeforeValidator(as_series, json_schema_input_type=CountList | Series)
]


@dataclass(frozen=True)
class Prepared:
    """A checked series with one value for each slot. Nothing here runs compiled code."""

    sample: Sample
    """What every kind hands to the engine."""
    frequency: str | None

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        frequency, calendar = stored["frequency"], stored["timeline"]
        sample = inspect(stored["values"])._replace(
            covariates=stored["covariates"],
            periods=tuple(Frequency.parse(frequency).periods()) if frequency else (),
            calendar=calendar and Calendar.from_json(calendar),
            warnings=tuple(Notice(**each) for each in stored["warnings"]),
        )
        return cls(sample, frequency)

    def to_json(self) -> Json:
        return {
            "values": self.values,
            "covariates": self.covariates,
            "frequency": self.frequency,
            "timeline": self.calendar and self.calendar.to_json(),
            "warnings": self.warnings,
        }

    @cached_property
    def values(self) -> list[int | None]:
        return [None if value != value else int(value) for value in self.sample.values.tolist()]

    @property
    def covariates(self) -> Covariates | None:
        return self.sample.covariates or None

    @property
    def calendar(self) -> Calendar | None:
        return self.sample.calendar

    @property
    def warnings(self) -> list[Json]:
        return [asdict(warning) for warning in self.sample.warnings]

    @property
    def largest(self) -> int:
        return self.sample.largest

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasons that `auto` should look for."""
        return self.sample.periods

    def times(self, first: int, stop: int) -> list[str] | None:
        """The times of these slots, which may lie past the end."""
        return self.calendar.times(first, stop) if self.calendar else None
