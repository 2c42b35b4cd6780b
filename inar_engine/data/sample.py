"""A series of counts, read and summarised once."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats
from inar_engine.data.calendar import Calendar
from inar_engine.errors import InputError
from inar_engine.kernel.counting import summarise
from inar_engine.kernel.layout import FOREVER
from inar_engine.warnings import Notice

Series: TypeAlias = Union[Iterable[float | None], "Sample"]
Covariates: TypeAlias = Mapping[str, Sequence[float]]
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

    def with_values(self, values: Floats) -> "Sample":
        """Other counts in the same setting: its calendar, covariates and scored times."""
        return Sample(values, *summarise(values), self.scored, None, *self[8:])

    def head(self, n_slots: int) -> "Sample":
        """The first slots. Covariates and exposure still run on, as their future."""
        return self.with_values(self.values[:n_slots])._replace(scored=None)


def _floats(series: Any) -> Floats:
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
    values = _floats(series)
    observed = ~np.isnan(values)
    counts = (values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values))
    for index in np.flatnonzero(observed & ~counts)[:1].tolist():
        message = f"{values[index]:g} is not a count: a whole number from 0 to {LARGEST_COUNT:,}"
        raise InputError(message, "series", index)
    seen = values[observed]
    if len(seen) == 0:
        return Sample(values, 0, 0, 0.0, 0.0, 0.0)
    centred = np.where(observed, values - seen.mean(), 0.0)
    squares = float(centred @ centred)
    correlation = float(centred[1:] @ centred[:-1]) / squares if squares else 0.0
    variance = squares / max(len(seen) - 1, 1)
    return Sample(values, len(seen), int(seen.max()), float(seen.mean()), variance, correlation)


def read(series: Series) -> Sample:
    """A list, array or pandas Series of counts, in which None or NaN is a missing value."""
    if isinstance(series, Sample):
        return series
    values = _floats(series)
    sample = Sample(values, *summarise(values))
    return sample if sample.n >= 0 else inspect(values)


def with_covariates(sample: Sample, covariates: Covariates | None) -> Sample:
    """The sample with these covariates, a mapping or a data frame, if there are any."""
    if covariates is None:
        return sample
    if not isinstance(covariates, Mapping):
        if not hasattr(covariates, "columns"):
            raise InputError("covariates are a mapping from names to numbers", "covariates")
        covariates = {str(name): covariates[name].to_numpy() for name in covariates.columns}
    return sample._replace(covariates=covariates)
