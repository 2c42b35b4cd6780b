"""A series as callers write it."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from inar_engine.data.calendar import Frequency
from inar_engine.data.reading import inspect_series
from inar_engine.errors import InputError
from worker.limits import Limits
from worker.schemas.base import MAX_FAULTS, Choice, Fault, Json, RefusalError, Strict
from worker.schemas.faults import errors_at, hold_to_limit, over_limit, pointer, quote
from worker.schemas.fields import Name, Positive
from worker.schemas.prepared import Prepared as Prepared

CountList = list[Annotated[int, Field(ge=0)] | None]
_PLAIN = {int, type(None)}


def _counts(values: object) -> list[int | None]:
    """Checked by hand, since pydantic would build an error for each of a million bad values.

    Whole numbers below 0 pass unless there are other faults, for the reader to settle.
    """
    if not isinstance(values, list):
        raise ValueError("The values are a list of counts, with null for a missing one.")
    if set(map(type, values)) <= _PLAIN:
        return values
    if not all(map(_is_whole, values)):
        raise errors_at(_complaints(values))
    return [None if value is None else int(value) for value in values]


def _is_whole(value: Any) -> bool:
    return type(value) in _PLAIN or (type(value) is float and value.is_integer())


def _complaints(values: list[Any]) -> Iterator[tuple[int, str]]:
    for index, value in enumerate(values):
        if isinstance(value, float) and math.isnan(value):
            yield index, "NaN is not a count. Write null for a missing value."
        elif not _is_whole(value) or (value or 0) < 0:
            yield index, f"A count is a whole number from 0 up, not {quote(value)}."


def _entries(column: object) -> list[Any]:
    """The entries of a covariate, checked by hand for the same reason."""
    if not isinstance(column, list):
        raise ValueError("A covariate is a list of numbers or of words, with null for a hole.")
    for index, entry in enumerate(() if set(map(type, column)) <= {int, str} else column):
        if isinstance(entry, list | dict) or (
            isinstance(entry, float) and not math.isfinite(entry)
        ):
            raise errors_at([(index, "An entry is a finite number, a word, or null for a hole.")])
    return column


def _frequency(text: str) -> str:
    return str(Frequency.parse(text))


# The time reader names whatever is wrong with a time, its type included.
Time = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})]
Column = Annotated[
    list[Any], PlainValidator(_entries, json_schema_input_type=list[float | str | bool | None])
]


class Series(Strict):
    """Counts, with their `times`, or a `start` and a `frequency`, or neither."""

    values: Annotated[
        list[int | None], PlainValidator(_counts, json_schema_input_type=list[int | None])
    ] = Field(
        default_factory=list,
        description="Counts; null is a missing value, never zero. `aggregate=count` needs none.",
    )
    times: list[Time] | None = Field(
        default=None,
        description="For each value an ISO 8601 time, date, week, month, quarter or year.",
    )
    start: Time | None = Field(default=None, description="The time of the first value.")
    end: Time | None = Field(default=None, description="The last period that was observed.")
    frequency: Annotated[str, AfterValidator(_frequency)] | None = Field(
        default=None, description="An ISO 8601 duration, such as `P1D`. Inferred from `times`."
    )
    timezone: Name | None = Field(
        default=None, description="The IANA name of the local clock, such as `Europe/Berlin`."
    )
    holidays: str | Annotated[list[str], Field(max_length=20_000, fail_fast=True)] | None = Field(
        default=None,
        description="A country or region, such as `US` or `DE-BY`, or a list of dates.",
    )
    gaps: Literal["missing", "zero"] = Field(
        default="missing", description="What a skipped time stands for."
    )
    negative: Literal["refuse", "zero", "missing"] = Field(
        default="refuse", description="What becomes of a count below 0."
    )
    cumulative: bool | None = Field(
        default=None, description="True for running totals, whose differences are the counts."
    )
    aggregate: Literal["count", "sum"] | None = Field(
        default=None, description="Count the times, or sum the values, in each step of `frequency`."
    )
    covariates: Annotated[dict[Name, Column], Field(fail_fast=True)] | None = Field(
        default=None,
        description="By name, a number or a word for each value and each step of the horizon.",
    )
    exposure: Annotated[list[float | None], Field(fail_fast=True)] | None = Field(
        default=None,
        description="For each value and step ahead, a number to which the mean is proportional.",
    )
    capacity: Positive | None = Field(
        default=None, description="The most that a count can be; 1 for yes or no."
    )

    def prepare(self, limits: Limits, at: str = "/series", *, horizon: int = 0) -> Prepared:
        """Hold the series, which is at the pointer `at`, to the limits and put it on its grid."""
        given = self.model_fields_set
        values_at = f"{at}/values" if given else at  # A bare list of counts sets no field.
        has_values = "values" in given or not given
        if not (has_values or (self.aggregate == "count" and self.times)):
            raise RefusalError(Fault(values_at, "This field is required."))
        self._hold_to(limits, at, values_at)
        fields: Json = {name: getattr(self, name) for name in _FIELDS & given}
        fields |= {"max_values": limits.max_values, "max_covariates": limits.max_covariates}
        try:
            sample = inspect_series(self.values if has_values else None, **fields)
        except InputError as error:
            raise _refusal(error, at, values_at) from None
        hold_to_limit(limits, "max_count", sample.largest, "The largest count is", values_at)
        if sample.calendar and not sample.calendar.reaches(len(sample.values) + horizon - 1):
            raise RefusalError(Fault(at, "The series or its forecast runs past the year 9999."))
        return Prepared(sample, sample.calendar.frequency if sample.calendar else self.frequency)

    def _hold_to(self, limits: Limits, at: str, values_at: str) -> None:
        if self.covariates:
            what, where = "The covariates number", f"{at}/covariates"
            hold_to_limit(limits, "max_covariates", len(self.covariates), what, where)
        if self.aggregate:  # The limits are on its sums.
            return
        hold_to_limit(limits, "max_values", len(self.values), "The values number", values_at)
        if not self.cumulative and max(filter(None, self.values), default=0) > limits.max_count:
            large = ((i, x) for i, x in enumerate(self.values) if x and x > limits.max_count)
            faults = [
                over_limit(limits, "max_count", count, "This count is", f"{values_at}/{index}")
                for index, count in islice(large, MAX_FAULTS)
            ]
            raise RefusalError(*faults)


_FIELDS = Series.model_fields.keys() - {"values"}


def _refusal(error: InputError, at: str, values_at: str) -> RefusalError:
    faults = []
    for each in getattr(error, "faults", [error]):
        head, *rest = each.path
        where = values_at if head == "series" else at + pointer(head)
        faults.append(Fault(where + pointer(*rest), str(each).removesuffix(".") + "."))
    choices = [Choice(name, list(values)) for name, values in getattr(error, "choices", {}).items()]
    return RefusalError(*faults, choices=choices)


def as_series(value: object) -> object:
    if isinstance(value, list):
        return Series.model_construct(set(), values=_counts(value))
    if isinstance(value, Series) or (isinstance(value, dict) and value):
        return value
    raise ValueError('A series is a list of counts, or an object with "values".')


SeriesOrCounts = Annotated[
    Series, BeforeValidator(as_series, json_schema_input_type=CountList | Series)
]
