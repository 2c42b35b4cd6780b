"""A series as callers write it, and as the engine needs it: in time order, with no gaps."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from inar_engine.warnings import Notice
from worker.limits import Limits
from worker.schemas.base import MAX_FAULTS, Fault, Json, RefusalError, Strict
from worker.schemas.faults import errors_at, hold_to_limit, over_limit, pointer, quote
from worker.schemas.fields import Name
from worker.schemas.frequency import Frequency
from worker.schemas.grid import Placement, place, timeline_from
from worker.schemas.timeline import Timeline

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
Covariates = Annotated[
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
    covariates: Covariates | None = Field(
        default=None, description="By name, a number for each value and each step of the horizon."
    )
    gaps: Literal["missing", "zero"] = Field(
        default="missing", description="What a skipped time stands for."
    )

    def prepare(self, limits: Limits, at: str = "/series", *, horizon: int = 0) -> "Prepared":
        """Hold the series, which is at the pointer `at`, to the limits and put it on its grid."""
        self._hold_to(limits, at)
        frequency = Frequency.parse(self.frequency) if self.frequency else None
        if self.times:
            prepared = self._arrange(place(self.times, frequency, at), limits, at)
        else:
            timeline = None if self.start is None else timeline_from(self.start, frequency, at)
            step = timeline.frequency if timeline else self.frequency
            prepared = Prepared(self.values, self.covariates or None, step, timeline, [])
        if prepared.timeline and not prepared.timeline.reaches(len(prepared.values) + horizon - 1):
            raise RefusalError(Fault(at, "The series or its forecast runs past the year 9999."))
        return prepared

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
        if self.times is not None and self.start is not None:
            faults.append(Fault(f"{at}/start", "Give either times or a start, not both."))
        if self.times is not None and len(self.times) != size:
            message = f"There are {len(self.times):,} times for {size:,} values."
            faults.append(Fault(f"{at}/times", message))
        if faults:
            raise RefusalError(*faults)

    def _arrange(self, placement: Placement, limits: Limits, at: str) -> "Prepared":
        timeline, order, slots = placement.timeline, placement.order, placement.slots
        size, step = int(slots[-1]) + 1, timeline.frequency
        what = f"With the skipped times at frequency {step}, the values number"
        hold_to_limit(limits, "max_values", size, what, f"{at}/times")
        warnings = []
        if (np.diff(order) < 0).any():
            warnings.append(Notice("times_reordered", "The values were put in time order."))
        if skipped := size - len(slots):
            first = int(np.flatnonzero(np.diff(slots) > 1)[0]) + 1
            gap = (
                f"At frequency {step}, {skipped:,} of {size:,} times are skipped, "
                f"first {timeline.times(first, first + 1)[0]}."
            )
            if self.covariates:
                advice = "With covariates, give every time; its value may be null."
                raise RefusalError(Fault(f"{at}/times", f"{gap} {advice}"))
            if self.gaps == "missing":
                advice = 'They are read as missing; "gaps": "zero" reads them as zeros.'
                warnings.append(Notice("gaps_filled", f"{gap} {advice}"))
        values = np.full(size, 0 if self.gaps == "zero" else None, dtype=object)
        values[slots] = np.array(self.values, dtype=object)[order]
        covariates = {
            name: np.array(column)[order].tolist() + column[size:]
            for name, column in (self.covariates or {}).items()
        }
        notes = [asdict(warning) for warning in warnings]
        return Prepared(values.tolist(), covariates or None, step, timeline, notes)


def as_series(value: object) -> object:
    if isinstance(value, list):
        return Series.model_construct(set(), values=_counts(value))
    if isinstance(value, dict | Series):
        return value
    raise ValueError('A series is a list of counts, or an object with "values".')


SeriesOrCounts = Annotated[
    Series, BeforeValidator(as_series, json_schema_input_type=CountList | Series)
]


@dataclass(frozen=True, slots=True)
class Prepared:
    """A checked series with one value for each slot."""

    values: list[int | None]
    covariates: dict[str, list[float]] | None
    frequency: str | None
    timeline: Timeline | None
    warnings: list[Json]

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        fields: Json = stored | {"timeline": stored["timeline"] and Timeline(**stored["timeline"])}
        return cls(**fields)

    def to_json(self) -> Json:
        fields = {name: getattr(self, name) for name in self.__slots__}
        return fields | {"timeline": self.timeline and asdict(self.timeline)}

    @property
    def largest(self) -> int:
        return max(filter(None, self.values), default=0)

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasons that `auto` should look for."""
        return tuple(Frequency.parse(self.frequency).periods()) if self.frequency else ()

    def times(self, first: int, stop: int) -> list[str] | None:
        """The times of these slots, which may lie past the end."""
        return self.timeline.times(first, stop) if self.timeline else None
