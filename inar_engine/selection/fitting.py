"""The entry to the engine: fit a series, check that it could be fitted, or name a process."""

import functools
from typing import Unpack

from inar_engine.data.reading import SeriesFields, inspect_series, read_series
from inar_engine.data.sample import Covariates, Sample, Series
from inar_engine.data.seasons import periods_of
from inar_engine.errors import InputError
from inar_engine.estimation import model_classes
from inar_engine.estimation.cost import totals_seconds
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.robust import with_std_errors
from inar_engine.kernel import compilation
from inar_engine.model.spec import AUTO, ModelLike, ModelSpec
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.base import Process
from inar_engine.selection import auto

_named = functools.lru_cache(maxsize=64)(ModelSpec)


def _spec(model: ModelLike) -> ModelSpec:
    return _named(model) if isinstance(model, str) else ModelSpec.parse(model)


def _for_model(sample: Sample, spec: ModelSpec) -> Sample:
    """With the columns that a kept model has coefficients for, of words that may not recur."""
    if sample.spare is None:
        return sample
    names = [name.removeprefix(COEFFICIENT) for name in spec.fixed if name.startswith(COEFFICIENT)]
    return sample.for_coefficients(names)


def fit(
    series: Series,
    model: ModelLike = AUTO,
    method: str = "cml",
    *,
    std_errors: str = "model",
    **fields: Unpack[SeriesFields],
) -> Fit:
    """Fit a model to one series of counts.

    Parameters
    ----------
    series
        A list, an array or a pandas Series. None or NaN is a missing value. A time index dates it.
    model
        A name, such as "nb-inar", or a mapping with the fields of `ModelSpec`. The default, "auto",
        chooses by one-step predictive likelihood.
    method
        "cml" maximises the likelihood given the first values, and "ml" the whole one. "yw"
        (Yule-Walker) and "cls" (conditional least squares) match moments.
    std_errors
        "model" inverts the observed information. "robust" is the sandwich of White (1982), which
        holds where the model's variance is wrong.
    **fields
        Those of a series over HTTP: `times`, or `start` and `frequency`; `covariates` and
        `exposure`, with a number for each value and each step to be forecast; `holidays`, `gaps`
        and so on. `periods` are the seasons that "auto" considers on an undated series.

    Returns
    -------
    Fit
        The estimates, from which forecasts and residuals follow.

    Raises
    ------
    InputError
        If the series or the model is invalid, or the one does not suit the other.
    ComputationError
        If no sound estimate could be computed.
    """
    fitted = fit_sample(_spec(model), read_series(series, **fields), method)
    return with_std_errors(fitted, std_errors)


def fit_sample(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    """`fit`, for a model and a series that have been read."""
    sample = _for_model(sample, spec)
    if spec.name == AUTO:
        compilation.fill_cache(compilation.DEFAULT)
        return auto.choose(spec, sample, method)
    return model_classes.fit(spec, sample, method)


def check(
    series: Series,
    model: ModelLike = AUTO,
    *,
    method: str = "cml",
    horizon: int = 1,
    totals: bool = False,
    **fields: Unpack[SeriesFields],
) -> float:
    """Check a request as `fit` would, without running compiled code or waiting for the compiler.

    Parameters
    ----------
    series, model, method, **fields
        As for `fit`.
    horizon, totals
        The forecast that will be asked for.

    Returns
    -------
    float
        A rough estimate of the processor seconds that the fit and its forecast take.

    Raises
    ------
    InputError
        The one that `fit`, or the forecast, would raise.
    """
    spec = _spec(model)
    sample = _for_model(inspect_series(series, **fields), spec)
    checked = auto.check if spec.name == AUTO else model_classes.check
    return checked(spec, sample, method, horizon) + totals * totals_seconds(sample, horizon)


def check_model(model: ModelLike, *, complete: bool = False) -> None:
    """Check a model for which there is no series yet.

    Parameters
    ----------
    model
        As for `fit`.
    complete
        Whether every parameter must be fixed.

    Raises
    ------
    InputError
        If there is no such model, or a fixed value is invalid or missing.
    """
    spec = _spec(model)
    if complete:
        process(spec)
    elif spec.name == AUTO:
        periods_of(spec.season)
    else:
        model_classes.class_of(spec).validate(spec)


def process(
    model: ModelLike, covariates: Covariates | None = None, *, series: Series = ()
) -> Process:
    """A model with every parameter fixed, to simulate from or to examine.

    Parameters
    ----------
    model
        As for `fit`, with all parameters in `fixed`. A `fitted_model` will do.
    covariates
        They must cover any history that is continued, and every step to be drawn.
    series
        One that gives the model its calendar.

    Returns
    -------
    Process

    Raises
    ------
    InputError
        If the model is invalid, or a parameter is not fixed.
    """
    spec = _spec(model)
    if spec.name == AUTO:
        raise InputError("name a model, and fix all its parameters", "model")
    sample = _for_model(inspect_series(series, covariates=covariates), spec)
    return model_classes.class_of(spec).process(spec, sample)
