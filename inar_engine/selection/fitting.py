"""The engine's front door: fit a series, check that it could be fitted, or name a process."""

import functools
from collections.abc import Iterable

from inar_engine.data.sample import Covariates, Sample, Series, inspect, read, with_covariates
from inar_engine.data.seasons import periods_of
from inar_engine.errors import InputError
from inar_engine.estimation import model_classes
from inar_engine.estimation.cost import totals_seconds
from inar_engine.estimation.fit import Fit
from inar_engine.model.spec import AUTO, ModelLike, ModelSpec
from inar_engine.process.base import Process
from inar_engine.selection import auto

_named = functools.lru_cache(maxsize=64)(ModelSpec)


def _spec(model: ModelLike) -> ModelSpec:
    return _named(model) if isinstance(model, str) else ModelSpec.parse(model)


def fit(
    series: Series,
    model: ModelLike = AUTO,
    method: str = "cml",
    *,
    covariates: Covariates | None = None,
    periods: float | Iterable[float] = (),
) -> Fit:
    """Fit a model to a list, array or pandas Series of counts; None or NaN is a missing value.

    `model` is a name, such as "nb-inar", or a mapping with the fields of ModelSpec. `covariates`
    maps a name to one number for each value and each step to be forecast. `periods` are the
    seasons that `auto` should consider, such as (7, 365.25) for daily counts.
    """
    listed = tuple(periods) if isinstance(periods, Iterable) else (periods,)
    sample = with_covariates(read(series), covariates)
    if listed:
        sample = sample._replace(periods=listed)
    return fit_sample(_spec(model), sample, method)


def fit_sample(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    """`fit`, for a model and a series that have been read."""
    if spec.name == AUTO:
        return auto.choose(spec, sample, method)
    return model_classes.fit(spec, sample, method)


def check(
    series: Series,
    model: ModelLike = AUTO,
    *,
    method: str = "cml",
    covariates: Covariates | None = None,
    horizon: int = 1,
    totals: bool = False,
) -> float:
    """Raise the InputError that `fit` would, else estimate the seconds of a fit and its forecast.

    It runs no compiled code, so a process that only validates never waits for the compiler.
    """
    spec, sample = _spec(model), with_covariates(inspect(series), covariates)
    checked = auto.check if spec.name == AUTO else model_classes.check
    seconds = checked(spec, sample, method, horizon)
    return seconds + totals * totals_seconds(sample, horizon)


def check_model(model: ModelLike, *, complete: bool = False) -> None:
    """Raise InputError unless the model exists; with `complete`, with every parameter fixed."""
    spec = _spec(model)
    if complete:
        process(spec)
    elif spec.name == AUTO:
        periods_of(spec.season)
    else:
        model_classes.class_of(spec).validate(spec)


def process(model: ModelLike, covariates: Covariates | None = None) -> Process:
    """A model with every parameter fixed, to simulate from or to examine.

    Its `covariates` must cover any history that it continues, and every step to be drawn.
    """
    spec = _spec(model)
    if spec.name == AUTO:
        raise InputError("name a model, and fix all its parameters", "model")
    setting = with_covariates(inspect(()), covariates)
    return model_classes.class_of(spec).process(spec, setting)
