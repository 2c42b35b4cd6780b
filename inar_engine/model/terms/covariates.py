"""The series' own covariates."""

from dataclasses import dataclass
from typing import Self

from inar_engine.arrays import Floats
from inar_engine.data.covariates import matrix_of
from inar_engine.data.sample import Sample
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import Term


@dataclass(frozen=True)
class Covariates(Term):
    """The factor exp(β · z[t]), as in Brännäs (1995)."""

    names: tuple[str, ...]
    name = "covariates"
    optional = False

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        return cls(tuple(sample.covariates)) if sample.covariates else None

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names

    def columns(self, sample: Sample, first: int, stop: int) -> Floats:
        size = min(len(sample.values), stop)
        return matrix_of(sample.covariates, size, stop - size)[:, first:stop]
