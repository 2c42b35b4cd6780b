"""What a model implies at given parameters."""

import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import finite
from inar_engine.errors import ComputationError, InputError
from inar_engine.model.spec import ModelLike, ModelSpec
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.margin import ACF_LAGS
from inar_engine.selection.fitting import process
from inar_engine.warnings import Notice


@dataclass(frozen=True, slots=True, kw_only=True)
class Properties:
    """The stationary process of a model whose parameters are all fixed."""

    parameters: dict[str, float]
    margin_pmf: tuple[float, ...] | None
    """From 0. None where the margin has no exact form."""
    innovation_pmf: tuple[float, ...]
    """From 0."""
    mean: float | None
    """None if infinite, like the variance."""
    variance: float | None
    acf: tuple[float, ...] | None
    """From lag 1. None if the variance is infinite."""
    reversible: bool | None
    """Whether the series looks the same backward in time. None if several lags take part."""
    derived: dict[str, float | None]
    warnings: tuple[Notice, ...]


def check(model: ModelLike, up_to: int) -> float:
    """Raise the InputError that `properties` would, else estimate its seconds. No compiled code."""
    spec = ModelSpec.parse(model)
    has_covariates = any(name.startswith(COEFFICIENT) for name in spec.fixed)
    moves = spec.season or spec.drift or spec.terms or has_covariates
    margin = None if moves else process(spec).margin
    if margin is None:
        message = "properties are those of a stationary INAR model: no covariates, season or drift"
        raise InputError(message, "model")
    if up_to < 0:
        raise InputError("up_to must be 0 or more", "up_to")
    family = margin.transition.model.family
    return 0.01 + 1e-6 * up_to + (2e-9 * up_to**2 if family.convolves else 0.0)


def properties(model: ModelLike, up_to: int = 50) -> Properties:
    """Examine a stationary model at given values.

    Parameters
    ----------
    model
        With every parameter in `fixed`.
    up_to
        The last count of the pmfs.

    Returns
    -------
    Properties

    Raises
    ------
    InputError
        If a parameter is free, or the model has no stationary distribution.
    """
    check(model, up_to)
    found, warnings = process(model), []
    stationary = found.margin
    assert stationary is not None
    try:
        margin = tuple(np.exp(stationary.log_pmf(up_to + 1)).tolist())
    except ComputationError:
        margin = None
        message = "The margin has no exact form within the budget of work. Simulate it instead."
        warnings.append(Notice("not_computed", message))
    if math.isinf(stationary.mean):
        warnings.append(Notice("infinite_mean", "The mean is infinite, so moments are null."))
    variance = finite(stationary.variance)
    return Properties(
        parameters=found.parameters,
        margin_pmf=margin,
        innovation_pmf=tuple(np.exp(stationary.log_innovation(up_to + 1)).tolist()),
        mean=finite(stationary.mean),
        variance=variance,
        acf=None if variance is None else tuple(stationary.acf(ACF_LAGS).tolist()),
        reversible=stationary.is_reversible(),
        derived=found.derived(),
        warnings=tuple(warnings),
    )
