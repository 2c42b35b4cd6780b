"""What a term of the mean consists of."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from enum import IntEnum
from typing import ClassVar, Self

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.calendar import Calendar
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.kernel.parameter_space import LINEAR
from inar_engine.model.spec import ModelSpec

COEFFICIENT = "coef_"
EFFECT = Parameter(
    "", "effect on the arrivals' log mean", -math.inf, math.inf, -1e300, 1e300, LINEAR
)


class Effects(IntEnum):
    """How a term's parameters act and are estimated. A model lists its terms in this order."""

    FIXED = 0
    """Coefficients of columns, by maximum likelihood."""
    FILTERED = 1
    """The weights of a level that follows the counts."""
    SHRUNK = 2
    """Coefficients of columns, shrunk toward 0 by empirical Bayes."""


class Term(ABC):
    """One factor of the arrivals' mean: exp(offset[t] + coefficients · columns[t]).

    A subclass is a frozen dataclass that holds no data, so that series share their models.
    """

    name: ClassVar[str]
    effects: ClassVar[Effects] = Effects.FIXED
    optional: ClassVar[bool] = True
    """Whether a request asks for it by its name in `terms`, rather than by fields of its own."""

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        """The term that this request and this series call for, if any."""
        return cls() if cls.name in (spec.terms or ()) else None

    @property
    @abstractmethod
    def labels(self) -> tuple[str, ...]:
        """One for each column. Its coefficient is `coef_LABEL`."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(replace(EFFECT, name=COEFFICIENT + label) for label in self.labels)

    def columns(self, sample: Sample, first: int, stop: int) -> Floats:
        """One row for each label, over the slots from `first` to `stop` - 1.

        Slots may lie past the values. Raises InputError if the series cannot supply them.
        """
        return np.empty((0, stop - first))

    def offset(self, sample: Sample, first: int, stop: int) -> Floats | float:
        """The part of the factor's logarithm that has no coefficient, over the same slots."""
        return 0.0

    def calendar(self, sample: Sample) -> Calendar:
        """The series' calendar. Raises InputError if it is undated."""
        if sample.calendar is None:
            message = f"the term {self.name} needs a dated series: give times, or a start"
            raise InputError(message, "model", "terms")
        return sample.calendar
