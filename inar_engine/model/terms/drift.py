"""A level that follows the counts."""

import math
from dataclasses import dataclass, replace
from typing import Self

from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.kernel.parameter_space import LINEAR
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import Effects, Term

_RATE = Parameter("drift_rate", "the newest value's weight in the recent level", 0, 1, 1e-3, 0.99)
_SHARE = Parameter("drift_share", "the recent level's weight in the level", 0, 1, 0, 1, LINEAR)
BASELINE_RATE = replace(_RATE, name="baseline_rate", meaning="the same weight in the baseline")
# Unless it is given, the baseline remembers this share of the series.
_REMEMBERED, _FASTEST_BASELINE = 0.2, 0.12


@dataclass(frozen=True)
class Drift(Term):
    """The factor share · recent[t] + (1 - share) · baseline[t].

    Each level is a discounted sum of the earlier counts over that of their expectations, as in
    Harvey and Fernandes (1989). `kernel.mean_path` runs the recursion.
    """

    name = "drift"
    effects = Effects.FILTERED
    optional = False
    labels = ()
    parameters = (_RATE, _SHARE, BASELINE_RATE)

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        if spec.drift not in (None, True, False):
            raise InputError("drift is true or false", "model", "drift")
        return cls() if spec.drift else None


def with_baseline(spec: ModelSpec, n_observed: int) -> ModelSpec:
    """A series holds too few spans of the baseline to estimate its rate, so its length sets it."""
    if not spec.drift or BASELINE_RATE.name in spec.fixed:
        return spec
    rate = min(max(1 / (_REMEMBERED * max(n_observed, 1)), _RATE.floor), _FASTEST_BASELINE)
    return replace(spec, fixed={**spec.fixed, BASELINE_RATE.name: float(f"{rate:.2g}")})


@dataclass(frozen=True)
class StartingLevel(Term):
    """A constant factor, at which the level of a kept model starts on a later window."""

    level: float
    name = "starting_level"
    optional = False
    labels = ()

    def offset(self, sample: Sample, first: int, stop: int) -> float:
        return math.log(self.level)
