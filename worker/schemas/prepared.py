"""A series that has been read, as jobs pass it around and store it."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.calendar import Calendar, Frequency
from inar_engine.data.effects import Spare
from inar_engine.data.sample import Sample, inspect
from inar_engine.data.summing import add_series
from inar_engine.errors import InputError
from inar_engine.warnings import Notice
from worker.limits import Limits
from worker.schemas.base import Fault, Json, RefusalError


@dataclass(frozen=True)
class Prepared:
    """A checked series with one value for each slot. Nothing here runs compiled code."""

    sample: Sample
    """What every kind hands to the engine."""
    frequency: str | None

    @classmethod
    def sum(cls, series: Iterable[Self], limits: Limits) -> Self:
        """The sum of one or more series, or of their sums. Raises RefusalError at /sum_id."""
        frequencies = set()

        def sample_of(each: Self) -> Sample:
            frequencies.add(each.frequency)
            return each.sample

        try:
            total = add_series(map(sample_of, series), limits.max_values)
        except InputError as error:
            raise RefusalError(Fault("/sum_id", str(error))) from None
        return cls(total, frequencies.pop() if len(frequencies) == 1 else None)

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        """The inverse of `to_json`. Release 1 stored no exposure, capacity or spare columns."""
        frequency, exposure, spare = (
            stored["frequency"],
            stored.get("exposure"),
            stored.get("spare"),
        )
        calendar = stored["timeline"] and Calendar.from_json(stored["timeline"])
        values, written = np.array(stored["values"], float), None
        if calendar and calendar.closure and calendar.closure.from_zeros:
            values, written = np.where(calendar.closed(0, len(values)), np.nan, values), values
        sample = inspect(values)._replace(
            covariates=stored["covariates"] and _arrays(stored["covariates"]),
            exposure=None if exposure is None else np.array(exposure, float),
            capacity=stored.get("capacity"),
            periods=tuple(Frequency.parse(frequency).periods()) if frequency else (),
            calendar=calendar,
            warnings=tuple(Notice(**each) for each in stored["warnings"]),
            spare=spare and _spare_from_json(spare),
            written=written,
        )
        return cls(sample, frequency)

    def to_json(self) -> Json:
        exposure, spare = self.sample.exposure, self.sample.spare
        return {
            "values": self.values,
            "covariates": self.covariates,
            "frequency": self.frequency,
            "timeline": self.calendar and self.calendar.to_json(),
            "warnings": self.warnings,
            "exposure": None if exposure is None else exposure.tolist(),
            "capacity": self.sample.capacity,
            "spare": spare and _spare_to_json(spare),
        }

    @cached_property
    def values(self) -> list[int | None]:
        """As they were written: a closed slot has its 0 if it had a row, and else None."""
        values = self.sample.values if self.sample.written is None else self.sample.written
        return [None if value != value else int(value) for value in values.tolist()]

    @property
    def covariates(self) -> dict[str, list[float]] | None:
        return _lists(self.sample.covariates or {}) or None

    @property
    def covered_steps(self) -> int:
        """The steps ahead, up to the last open one, that its covariates and exposure all reach."""
        sample, size = self.sample, len(self.sample.values)
        spare = sample.spare.columns if sample.spare else {}
        columns = [*(sample.covariates or {}).values(), *spare.values(), sample.exposure]
        stop = min((len(column) for column in columns if column is not None), default=size)
        is_open = ~self.calendar.closed(size, stop) if self.calendar else np.ones(stop - size)
        return int(np.flatnonzero(is_open).max(initial=-1)) + 1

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


def _lists(columns: Mapping[str, Any]) -> dict[str, list[float]]:
    return {name: np.asarray(column).tolist() for name, column in columns.items()}


def _arrays(columns: Json) -> dict[str, Floats]:
    return {name: np.array(column, float) for name, column in columns.items()}


def _spare_to_json(spare: Spare) -> Json:
    notices = {name: asdict(notice) for name, notice in spare.notices.items()}
    return {"columns": _lists(spare.columns), "levels": dict(spare.levels), "notices": notices}


def _spare_from_json(stored: Json) -> Spare:
    levels = {name: tuple(own) for name, own in stored["levels"].items()}
    notices = {name: Notice(**notice) for name, notice in stored["notices"].items()}
    return Spare(_arrays(stored["columns"]), levels, notices)
