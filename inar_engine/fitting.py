"""The engine's front door: fit a series, check that it could be fitted, or name a process."""

import functools
from collections.abc import Sequence

from inar_engine import auto
from inar_engine.errors import InputError
from inar_engine.estimation import check_fit, estimate
from inar_engine.fixing import require_complete
from inar_engine.processes import Covariates
from inar_engine.resolution import resolve
from inar_engine.result import Fit
from inar_engine.sample import Sample, Series, inspect, read
from inar_engine.spec import AUTO, ModelLike, ModelSpec
from inar_engine.stationary import Stationary
from inar_engine.work import fit_seconds

_named = functools.lru_cache(maxsize=64)(ModelSpec)


def _spec(model: ModelLike, covariates: Covariates | None = None) -> ModelSpec:
    spec = _named(model) if isinstance(model, str) else ModelSpec.parse(model)
    if covariates or spec.season or spec.drift:
        raise InputError("a moving mean is not available", "model")
    return spec


def fit(
    series: Series,
    model: ModelLike = AUTO,
    method: str = "cml",
    *,
    covariates: Covariates | None = None,
    periods: Sequence[float] = (),
) -> Fit:
    """Fit a model to a list, array or pandas Series of counts; None or NaN is a missing value.

    `model` is a name, such as "nb-inar", or a mapping with the fields of ModelSpec. `covariates`
    maps a name to one number for each value and each step to be forecast. `periods` are the
    seasons that `auto` should consider, such as (7, 365.25) for daily counts.
    """
    return fit_sample(_spec(model, covariates), read(series), method, covariates, periods)


def fit_sample(
    spec: ModelSpec,
    sample: Sample,
    method: str,
    covariates: Covariates | None = None,
    periods: Sequence[float] = (),
) -> Fit:
    """`fit`, for a model and a series that have been read."""
    if spec.name == AUTO:
        return auto.choose(spec, sample, method)
    return estimate(resolve(spec), sample, method)


def check(
    series: Series,
    model: ModelLike = AUTO,
    *,
    method: str = "cml",
    covariates: Covariates | None = None,
    horizon: int = 1,
) -> float:
    """Raise the InputError that `fit` would, else estimate the seconds of a fit and its forecast.

    It runs no compiled code, so a process that only validates never waits for the compiler.
    """
    spec, sample = _spec(model, covariates), inspect(series)
    if spec.name == AUTO:
        return auto.check(spec, sample, method, horizon)
    check_fit(resolve(spec), sample, method)
    return fit_seconds(resolve(spec), sample, method, horizon)


def check_model(model: ModelLike, *, complete: bool = False) -> None:
    """Raise InputError unless the model exists; with `complete`, with every parameter fixed."""
    spec = _spec(model)
    if spec.name == AUTO and complete:
        raise InputError("name a model, and fix all its parameters", "model")
    if spec.name != AUTO:
        resolved = resolve(spec)
        if complete:
            require_complete(resolved.names, resolved.fixed)


def process(model: ModelLike) -> Stationary:
    """A model with every parameter fixed, to simulate from or to examine."""
    check_model(model, complete=True)
    resolved = resolve(_spec(model))
    return Stationary(resolved, resolved.vector({}))
