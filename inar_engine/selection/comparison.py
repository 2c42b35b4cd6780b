"""Several models on the same observations: a ranking, and tests of the nested pairs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Unpack

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue import NAMED
from inar_engine.data.reading import SeriesFields, inspect_series, read_series
from inar_engine.data.sample import Sample, Series
from inar_engine.errors import ComputationError, InarError, InputError
from inar_engine.estimation.estimates import Estimate
from inar_engine.estimation.fit import Fit
from inar_engine.model.spec import AUTO, ModelLike, ModelSpec
from inar_engine.selection import fitting
from inar_engine.selection.likelihood_ratio import (
    LikelihoodRatio,
    likelihood_ratios,
    resampled_gains,
)
from inar_engine.warnings import Notice

Criterion = Literal["aic", "bic"]
# Without a list of models, those that would take longer than this do not suit the series.
_DEFAULT_SECONDS = 10.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Ranked:
    """One model's place in a comparison."""

    model: ModelSpec
    log_likelihood: float
    aic: float
    bic: float
    n_parameters: int
    delta: float
    """How far the criterion is above the best model's."""
    weight: float
    """In proportion to exp(-delta / 2). The weights sum to 1."""
    converged: bool
    parameters: dict[str, Estimate]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, slots=True)
class Failure:
    """A model that is not ranked, and why."""

    model: ModelSpec
    detail: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """Models ranked on the same observations, with tests of the nested pairs. See `compare`."""

    criterion: Criterion
    method: str
    n: int
    """The observed values, as in the BIC."""
    n_scored: int
    """The values whose probabilities every model's likelihood multiplies."""
    ranking: tuple[Ranked, ...]
    """The best first."""
    tests: tuple[LikelihoodRatio, ...]
    failures: tuple[Failure, ...]
    warnings: tuple[Notice, ...]


def check(
    series: Series,
    models: Sequence[ModelLike] | None = None,
    method: str = "cml",
    *,
    criterion: str = "aic",
    **fields: Unpack[SeriesFields],
) -> float:
    """Raise the InputError that `compare` would, else estimate its seconds. No compiled code."""
    _check_criterion(criterion)
    seconds, _ = _entrants(inspect_series(series, **fields), models, method)
    return sum(seconds.values())


def compare(
    series: Series,
    models: Sequence[ModelLike] | None = None,
    method: str = "cml",
    *,
    criterion: Criterion = "aic",
    bootstrap: int = 0,
    seed: int = 0,
    gains: Floats | None = None,
    **fields: Unpack[SeriesFields],
) -> Comparison:
    """Rank models by an information criterion, on the same observations, and test nested pairs.

    A model's weight is in proportion to exp(-Δ / 2), where Δ is how far its criterion lies above
    the best (Burnham and Anderson 2002). A test on one edge uses the χ² mixture of Self and Liang
    (1987).

    Parameters
    ----------
    series, method, **fields
        As for `fit`. The method is "cml" or "ml".
    models
        By default, every named one that suits the series.
    criterion
        "aic" or "bic".
    bootstrap, seed
        The replicates for each test that the χ² theory does not cover, and their seed.
    gains
        Those replicates, if `replicate` has already made them.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If a model is invalid, or none suits the series.
    ComputationError
        If none could be fitted.
    """
    _check_criterion(criterion)
    fits, failures, warnings = _on_the_same_values(read_series(series, **fields), models, method)
    gains = resampled_gains(fits, range(bootstrap), seed) if gains is None else gains
    tests = likelihood_ratios(fits, np.asarray(gains, dtype=float))
    fits.sort(key=lambda fit: getattr(fit, criterion))
    deltas = np.array([getattr(fit, criterion) - getattr(fits[0], criterion) for fit in fits])
    weights = np.exp(-deltas / 2) / np.exp(-deltas / 2).sum()
    return Comparison(
        criterion=criterion,
        method=method,
        n=fits[0].n,
        n_scored=int(fits[0].scored.sum()) + (method == "ml"),
        ranking=tuple(map(_ranked, fits, deltas.tolist(), weights.tolist())),
        tests=tests,
        failures=tuple(failures),
        warnings=tuple(warnings),
    )


def replicate(
    series: Series,
    models: Sequence[ModelLike] | None = None,
    method: str = "cml",
    *,
    indices: Iterable[int],
    seed: int = 0,
    **fields: Unpack[SeriesFields],
) -> Floats:
    """These rows of `compare`'s `gains`. Any split into chunks gives the same rows."""
    fits, _, _ = _on_the_same_values(read_series(series, **fields), models, method)
    return resampled_gains(fits, list(indices), seed)


def _check_criterion(criterion: str) -> None:
    if criterion not in ("aic", "bic"):
        raise InputError('criterion is "aic" or "bic"', "criterion")


def _on_the_same_values(
    sample: Sample, models: Sequence[ModelLike] | None, method: str
) -> tuple[list[Fit], list[Failure], list[Notice]]:
    sample = sample._replace(peaks={})
    entrants, failures = _entrants(sample, models, method)
    fits = _fit_each(list(entrants), sample, method, failures)
    alone = [fit.scored for fit in fits]
    common = np.logical_and.reduce(alone)
    n_scored, warnings = int(common.sum()), []
    if left_out := int(np.logical_or.reduce(alone).sum()) - n_scored:
        if n_scored < max(fit.n_parameters for fit in fits) + 2:
            raise ComputationError("too few values have every model's lags: compare fewer lags")
        specs = [fit.model for fit in fits]
        fits = _fit_each(specs, sample._replace(scored=common), method, failures)
        message = (
            f"{left_out} values lack a lagged value that some model needs. They are left out of "
            "every likelihood, so that the models are ranked on the same observations."
        )
        warnings.append(Notice("terms_dropped", message))
    return fits, failures, warnings


def _entrants(
    sample: Sample,
    models: Sequence[ModelLike] | None,
    method: str,
) -> tuple[dict[ModelSpec, float], list[Failure]]:
    """The models that this series admits, with the seconds of each, and those that it does not."""
    if method not in ("cml", "ml"):
        raise InputError("models are ranked by their maximum likelihood: use cml or ml", "method")
    if models is not None and not models:
        raise InputError("name at least one model, or leave the list out", "models")
    seconds: dict[ModelSpec, float] = {}
    failures, errors = [], []
    for index, model in enumerate(models or NAMED):
        try:
            fitting.check_model(model)
        except InputError as error:
            raise InputError(str(error), "models", index, *error.path[1:]) from None
        spec = ModelSpec.parse(model)
        try:
            cost = fitting.check(sample, spec, method=method, horizon=0)
            if not models and cost > _DEFAULT_SECONDS and seconds:
                raise InputError("it is slow on this series: name it to have it ranked", "models")
            seconds[spec] = cost
        except InputError as error:
            path = ("models", index, *error.path[1:]) if error.path[0] == "model" else error.path
            errors.append(InputError(str(error), *path))
            if models or error.path[0] != "model":  # as most cannot have covariates
                failures.append(Failure(spec, str(error)))
    if not seconds:
        raise errors[0]
    return seconds, failures


def _fit_each(
    specs: list[ModelSpec],
    sample: Sample,
    method: str,
    failures: list[Failure],
) -> list[Fit]:
    fits: dict[ModelSpec, Fit] = {}
    for spec in specs:
        try:
            fit = fitting.fit_sample(spec, sample, method)
            if spec.name == AUTO:  # its choice enters like any other model, on the whole series
                fit = fitting.fit_sample(fit.model, sample, method)
            if not np.isfinite(fit.log_likelihood):
                raise ComputationError("the series cannot occur at these parameter values")
            fits.setdefault(fit.model, fit)
        except (InarError, ArithmeticError) as error:
            failures.append(Failure(spec, str(error)))
    if not fits:
        raise ComputationError(f"no model could be fitted: {failures[-1].detail}")
    return list(fits.values())


def _ranked(fit: Fit, delta: float, weight: float) -> Ranked:
    return Ranked(
        model=fit.model,
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        bic=fit.bic,
        n_parameters=fit.n_parameters,
        delta=delta,
        weight=weight,
        converged=fit.converged,
        parameters=fit.estimates(),
        warnings=fit.warnings,
    )
