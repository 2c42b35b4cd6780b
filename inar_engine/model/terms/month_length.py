"""Slots of unequal length, such as months."""

from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.model.terms.base import Term

_MEAN_MONTH_DAYS = 365.25 / 12


@dataclass(frozen=True)
class MonthLength(Term):
    """The factor days[t] / 30.44: a longer month has more arrivals."""

    name = "month_length"
    labels = ()

    def offset(self, sample: Sample, first: int, stop: int) -> Floats:
        months = self.calendar(sample).local(first, stop).astype("datetime64[M]")
        days = (months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")
        return np.asarray(np.log(days.astype(float) / _MEAN_MONTH_DAYS))
