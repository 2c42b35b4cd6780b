"""A model that is named in full goes one of two ways: stationary, or with a moving mean."""

from collections.abc import Iterable

from inar_engine import estimation, work
from inar_engine.model import Model
from inar_engine.moving import estimation as moving_estimation
from inar_engine.moving import work as moving_work
from inar_engine.moving.model import MovingModel, resolve_moving, with_baseline
from inar_engine.processes import Covariates
from inar_engine.resolution import resolve
from inar_engine.result import Fit
from inar_engine.sample import Sample
from inar_engine.spec import ModelSpec


def resolved(spec: ModelSpec, covariates: Iterable[str] | None = None) -> Model | MovingModel:
    if covariates or spec.drift or spec.season not in (None, ()):
        return resolve_moving(spec, tuple(covariates or ()))
    return resolve(spec)


def check(
    spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None, horizon: int
) -> float:
    """Raise the InputError that `fit` would, else estimate the seconds. No compiled code."""
    model = resolved(with_baseline(spec, sample.n), covariates)
    if isinstance(model, MovingModel):
        moving_estimation.check_fit(model, sample, method, covariates, horizon)
        return moving_work.fit_seconds(model, sample, horizon)
    estimation.check_fit(model, sample, method)
    return work.fit_seconds(model, sample, method, horizon)


def fit(spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None) -> Fit:
    model = resolved(with_baseline(spec, sample.n), covariates)
    if isinstance(model, MovingModel):
        return moving_estimation.estimate(model, sample, method, covariates)
    return estimation.estimate(model, sample, method)
