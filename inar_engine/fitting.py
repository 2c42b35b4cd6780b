"""The engine's front door: fit a series, check that it could be fitted, or name a process."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from inar_engine import auto, named
from inar_engine.errors import InputError
from inar_engine.fixing import require_complete
from inar_engine.moving.model import COEFFICIENT, INNOVATION_MEAN, NAMED, MovingModel
from inar_engine.moving.process import Moving
from inar_engine.moving.season import periods_of
from inar_engine.processes import Covariates, Process
from inar_engine.result import Fit
from inar_engine.sample import Sample, Series, inspect, read
from inar_engine.spec import AUTO, ModelLike, ModelSpec
from inar_engine.stationary import Stationary
from inar_engine.work import totals_seconds

_named = functools.lru_cache(maxsize=64)(ModelSpec)


def _spec(model: ModelLike) -> ModelSpec:
    return _named(model) if isinstance(model, str) else ModelSpec.parse(model)


def _require_mapping(covariates: Covariates | None) -> Covariates | None:
    """A data frame will do too."""
    if covariates is None or isinstance(covariates, Mapping):
        return covariates
    if not hasattr(covariates, "columns"):
        raise InputError("covariates are a mapping from names to numbers", "covariates")
    return {str(name): covariates[name].to_numpy() for name in covariates.columns}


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
    return fit_sample(_spec(model), read(series), method, _require_mapping(covariates), listed)


def fit_sample(
    spec: ModelSpec,
    sample: Sample,
    method: str,
    covariates: Covariates | None = None,
    periods: Sequence[float] = (),
) -> Fit:
    """`fit`, for a model and a series that have been read."""
    if spec.name == AUTO:
        return auto.choose(spec, sample, method, covariates, periods)
    return named.fit(spec, sample, method, covariates)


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
    spec, sample = _spec(model), inspect(series)
    checked = auto.check if spec.name == AUTO else named.check
    seconds = checked(spec, sample, method, _require_mapping(covariates), horizon)
    return seconds + totals * totals_seconds(sample, horizon)


def check_model(model: ModelLike, *, complete: bool = False) -> None:
    """Raise InputError unless the model exists; with `complete`, with every parameter fixed."""
    spec = _spec(model)
    if complete:
        process(spec)
    elif spec.name == AUTO:
        periods_of(spec.season)
    else:
        # The series is yet to come, so take it to have the covariates that `fixed` calls for.
        names = [n.removeprefix(COEFFICIENT) for n in spec.fixed if n.startswith(COEFFICIENT)]
        if spec.name in NAMED and INNOVATION_MEAN.name in spec.fixed and not names:
            names.append("")
        named.resolved(spec, names)


def process(model: ModelLike, covariates: Covariates | None = None) -> Process:
    """A model with every parameter fixed, to simulate from or to examine.

    Its `covariates` must cover any history that it continues, and every step to be drawn.
    """
    spec, covariates = _spec(model), _require_mapping(covariates)
    if spec.name == AUTO:
        raise InputError("name a model, and fix all its parameters", "model")
    resolved = named.resolved(spec, covariates)
    require_complete(resolved.names, resolved.spec.fixed)
    theta = np.array([resolved.spec.fixed[name] for name in resolved.names])
    if isinstance(resolved, MovingModel):
        return Moving(resolved, theta, covariates)
    return Stationary(resolved, theta)
