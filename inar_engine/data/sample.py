"""A series of counts, read and summarised once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats
from inar_engine.data import effects
from inar_engine.data.calendar import Calendar
from inar_engine.data.calendar.closures import describe, with_closure
from inar_engine.data.calendar.open_slots import OpenCalendar
from inar_engine.errors import InputError
from inar_engine.kernel.counting import summarise
from inar_engine.kernel.layout import FOREVER
from inar_engine.warnings import Notice

Series: TypeAlias = Union[Iterable[float | None], "Sample"]
Covariates: TypeAlias = Mapping[str, Sequence[float] | Floats]
LARGEST_COUNT = FOREVER


class Sample(NamedTuple):
    values: Floats
    """NaN where missing."""
    n: int
    """How many were observed."""
    largest: int
    mean: float
    variance: float
    correlation: float
    """At lag 1."""
    scored: NDArray[np.bool_] | None = None
    """If given, the only times whose values the likelihood counts, so that models compare."""
    peaks: dict[bytes, Any] | None = None
    """If given, it keeps the maxima found, for the next model that contains an earlier one."""
    covariates: Covariates | None = None
    """By name, a number for each slot and for each step that may be forecast."""
    exposure: Floats | None = None
    """To which the mean is proportional. Like a covariate, it runs on past the values."""
    capacity: int | None = None
    """The most that a count can be."""
    periods: tuple[float, ...] = ()
    """The seasons that `auto` should consider."""
    calendar: Calendar | None = None
    warnings: tuple[Notice, ...] = ()
    """From the reading of the series."""
    spare: effects.Spare | None = None
    """Columns that are not among the covariates, but that given coefficients may need."""
    written: Floats | None = None
    """The values with the zeros of their closed slots, if the closure was learnt from those."""
    estimates_only: bool = False
    """Of its fit only the estimates will be read, so the rest may be left unfinished."""

    def with_values(self, values: Floats) -> "Sample":
        """Other counts in the same setting: its calendar, covariates and scored times."""
        return Sample._make((values, *summarise(values), self.scored, None, *self[8:]))

    def head(self, n_slots: int) -> "Sample":
        """The first slots. Covariates and exposure still run on, as their future.

        Covariates whose effects these slots cannot show are left out, with a warning.
        """
        head = self.with_summary_of(self.values[:n_slots])
        if not self.covariates:
            return head
        before = self.spare or effects.Spare()
        used, spare = effects.without_dependent(self.covariates, before, ~np.isnan(head.values))
        notices = tuple(each for each in spare.notices.values() if each not in self.warnings)
        return head._replace(covariates=used or None, spare=spare, warnings=self.warnings + notices)

    def for_coefficients(self, names: Collection[str]) -> "Sample":
        """With the columns of a model that has coefficients for covariates of these names.

        A later series may lack some of the words that the model was fitted with.
        """
        if self.spare is None or not names:
            return self
        used, lapsed = effects.matching(self.covariates or {}, self.spare, names)
        warnings = tuple(notice for notice in self.warnings if notice not in lapsed)
        return self._replace(covariates=used or None, warnings=warnings)

    def with_zeros(self) -> "Sample":
        """If slots are closed only by their zeros, the series as written, with nothing closed."""
        calendar, size = self.calendar, len(self.values)
        if calendar is None or calendar.closure is None or not calendar.closure.from_zeros:
            return self
        written = np.append(() if self.written is None else self.written, np.zeros(size))[:size]
        message = (
            f"Always empty: {describe(calendar)}. A model that is named takes the values as they "
            "are. To have those slots forecast as closed, use auto or leave their rows out."
        )
        if self.covariates:
            message += " Covariates that were not given for them are filled in."
        others = (notice for notice in self.warnings if notice.code != "closed_slots")
        return self.with_summary_of(
            np.where(calendar.closed(0, size), written, self.values)
        )._replace(
            scored=self.scored,
            calendar=with_closure(calendar, None),
            warnings=(*others, Notice("closed_slots", message)),
            written=None,
        )

    def open_slots(self) -> "Sample":
        """Only the open slots, so that a lag of 1 leads from Monday to Friday."""
        calendar = self.calendar
        if calendar is None or calendar.closure is None:
            return self

        def kept(column: Any) -> Any:
            return None if column is None else np.asarray(column)[~calendar.closed(0, len(column))]

        covariates = {name: kept(column) for name, column in (self.covariates or {}).items()}
        return self.with_summary_of(kept(self.values))._replace(
            scored=kept(self.scored),
            covariates=covariates or None,
            exposure=kept(self.exposure),
            calendar=OpenCalendar.of(calendar),
            spare=None,
            written=None,
        )

    def with_summary_of(self, values: Floats) -> "Sample":
        """Like `with_values`, without compiled code, and with every time scored."""
        return Sample._make((values, *summary(values), None, None, *self[8:]))


def as_floats(series: Any) -> Floats:
    try:
        if hasattr(series, "to_numpy"):  # pandas has its own missing value
            series = series.to_numpy(dtype=float, na_value=np.nan)
        elif isinstance(series, np.ma.MaskedArray):
            series = np.ma.filled(series.astype(float), np.nan)
        given = np.asarray(series if hasattr(series, "__len__") else list(series))
        values = np.empty(()) if given.dtype.kind in "SU" else given.astype(float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError("a series is a flat sequence of counts, with None for missing", "series")
    return values


def inspect(series: Series) -> Sample:
    """Like `read`, without compiled code."""
    if isinstance(series, Sample):
        return series
    values = as_floats(series)
    observed = ~np.isnan(values)
    counts = (values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values))
    for index in np.flatnonzero(observed & ~counts)[:1].tolist():
        message = f"{values[index]:g} is not a count: a whole number from 0 to {LARGEST_COUNT:,}"
        raise InputError(message, "series", index)
    return Sample(values, *summary(values))


def summary(values: Floats) -> tuple[int, int, float, float, float]:
    """A Sample's n, largest, mean, variance and correlation, without compiled code."""
    missing = np.isnan(values)
    n = len(values) - int(np.count_nonzero(missing))
    if n == 0:
        return 0, 0, 0.0, 0.0, 0.0
    seen = values if n == len(values) else values[~missing]
    mean = float(np.add.reduce(seen)) / n
    centred = values - mean
    centred[missing] = 0.0
    squares = float(centred.dot(centred))
    correlation = float(centred[1:].dot(centred[:-1])) / squares if squares else 0.0
    return n, int(np.maximum.reduce(seen)), mean, squares / max(n - 1, 1), correlation


def read(series: Series) -> Sample:
    """A list, array or pandas Series of counts, in which None or NaN is a missing value."""
    if isinstance(series, Sample):
        return series
    values = as_floats(series)
    sample = Sample(values, *summarise(values))
    return sample if sample.n >= 0 else inspect(values)
