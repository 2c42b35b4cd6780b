"""The INAR models, from a spec and a series to a Fit."""

from collections.abc import Iterable

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.estimation import cost, methods, moving_cost
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.regression import search
from inar_engine.model.fixed_values import require_complete
from inar_engine.model.model import Model
from inar_engine.model.moving import (
    COEFFICIENT,
    INNOVATION_MEAN,
    NAMED,
    MovingModel,
    resolve_moving,
    with_baseline,
)
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process
from inar_engine.process.inar import Stationary
from inar_engine.process.moving import Moving


def resolved(spec: ModelSpec, covariates: Iterable[str] | None = None) -> Model | MovingModel:
    if covariates or spec.drift or spec.season not in (None, ()):
        return resolve_moving(spec, tuple(covariates or ()))
    return resolve(spec)


def validate(spec: ModelSpec) -> None:
    # The series is yet to come, so take it to have the covariates that `fixed` calls for.
    names = [n.removeprefix(COEFFICIENT) for n in spec.fixed if n.startswith(COEFFICIENT)]
    if spec.name in NAMED and INNOVATION_MEAN.name in spec.fixed and not names:
        names.append("")
    resolved(spec, names)


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    model = resolved(with_baseline(spec, sample.n), sample.covariates)
    if isinstance(model, MovingModel):
        search.check_fit(model, sample, method, sample.covariates, horizon)
        return moving_cost.fit_seconds(model, sample, horizon)
    methods.check_fit(model, sample, method)
    return cost.fit_seconds(model, sample, method, horizon)


def estimate(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    model = resolved(with_baseline(spec, sample.n), sample.covariates)
    if isinstance(model, MovingModel):
        return search.estimate(model, sample, method, sample.covariates)
    return methods.estimate(model, sample, method)


def process(spec: ModelSpec, sample: Sample) -> Process:
    model = resolved(spec, sample.covariates)
    require_complete(model.names, model.spec.fixed)
    theta = np.array([model.spec.fixed[name] for name in model.names])
    if isinstance(model, MovingModel):
        return Moving(model, theta, sample.covariates)
    return Stationary(model, theta)
