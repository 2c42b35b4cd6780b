"""The classes of model, each with its own way from a spec and a series to a Fit."""

from collections.abc import Callable
from dataclasses import dataclass

from inar_engine.data.sample import Sample
from inar_engine.estimation import inar
from inar_engine.estimation.dynamic import estimator as dynamic
from inar_engine.estimation.fit import Fit
from inar_engine.model.dynamic.parameters import DYNAMIC
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process


@dataclass(frozen=True, kw_only=True)
class ModelClass:
    """What the engine asks of a class of models. Each function may raise InputError."""

    validate: Callable[[ModelSpec], None]
    """Checks a spec for which there is no series yet."""
    check: Callable[[ModelSpec, Sample, str, int], float]
    """Takes the method and the horizon too, and estimates seconds. It runs no compiled code."""
    estimate: Callable[[ModelSpec, Sample, str], Fit]
    process: Callable[[ModelSpec, Sample], Process]
    """A spec that fixes every parameter, in the sample's setting. It may have no values."""


INAR = ModelClass(
    validate=inar.validate, check=inar.check, estimate=inar.estimate, process=inar.process
)
BY_NAME: dict[str | None, ModelClass] = {
    DYNAMIC: ModelClass(
        validate=dynamic.validate,
        check=dynamic.check,
        estimate=dynamic.estimate,
        process=dynamic.process,
    )
}


def class_of(spec: ModelSpec) -> ModelClass:
    """The class that a spec belongs to: whatever has no class of its own is an INAR model."""
    return BY_NAME.get(spec.name, INAR)


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    """Raise the InputError that `fit` would, else estimate the seconds. No compiled code."""
    return class_of(spec).check(spec, sample, method, horizon)


def fit(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    """Estimate a model that the spec names in full."""
    return class_of(spec).estimate(spec, sample, method)
