"""A population, or opening hours, to which the mean is proportional."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import Term


@dataclass(frozen=True)
class Exposure(Term):
    """The factor exposure[t], which makes `innovation_mean` a rate for each unit of it."""

    name = "exposure"
    labels = ()

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        return cls() if sample.exposure is not None else super().of(spec, sample)

    def offset(self, sample: Sample, first: int, stop: int) -> Floats:
        known = 0 if sample.exposure is None else len(sample.exposure)
        if sample.exposure is None or known < stop:
            message = f"exposure needs {stop} numbers, for the values and the steps ahead"
            raise InputError(f"{message}, and there are {known}", "exposure")
        return np.log(sample.exposure[first:stop])
