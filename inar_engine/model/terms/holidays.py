"""Public holidays."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import Term


@dataclass(frozen=True)
class Holidays(Term):
    """The factor exp(β h[t]), where h[t] is the share of the slot's days that are holidays.

    Unless `terms` is given, a series has it if some of its observed slots hold a holiday.
    """

    name = "holidays"
    labels = ("holiday",)

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        if spec.terms is not None or sample.calendar is None:
            return super().of(spec, sample)
        shares = sample.calendar.holidays(0, len(sample.values))
        if not shares.any():
            return None
        observed = shares[~np.isnan(sample.values)][max(spec.lags or (1,)) :]
        return cls() if len(np.unique(observed)) > 1 else None

    def columns(self, sample: Sample, first: int, stop: int) -> Floats:
        return self.calendar(sample).holidays(first, stop)[None]
