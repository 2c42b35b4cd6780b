"""What a model implies at given parameters."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import finite
from inar_engine.errors import ComputationError, InputError
from inar_engine.kernel.layout import EQUAL
from inar_engine.kernel.likelihood import log_terms
from inar_engine.model.moving import COEFFICIENT
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelLike, ModelSpec
from inar_engine.process.inar import Stationary
from inar_engine.selection.fitting import check_model, process
from inar_engine.warnings import Notice

ACF_LAGS = 20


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
    if spec.season or spec.drift or any(name.startswith(COEFFICIENT) for name in spec.fixed):
        message = "properties are those of a stationary model: no covariates, season or drift"
        raise InputError(message, "model")
    check_model(spec, complete=True)
    if up_to < 0:
        raise InputError("up_to must be 0 or more", "up_to")
    family = resolve(spec).family
    return 0.01 + 1e-6 * up_to + (2e-9 * up_to**2 if family.convolves else 0.0)


def properties(model: ModelLike, up_to: int = 50) -> Properties:
    """Examine a model whose parameters are all fixed. The pmfs run from 0 to `up_to`."""
    check(model, up_to)
    found, warnings = process(model), []
    assert isinstance(found, Stationary)
    try:
        margin = tuple(np.exp(found.log_margin(up_to + 1)).tolist())
    except ComputationError:
        margin = None
        message = "The margin has no exact form within the budget of work. Simulate it instead."
        warnings.append(Notice("not_computed", message))
    if math.isinf(found.mean):
        warnings.append(Notice("infinite_mean", "The mean is infinite, so moments are null."))
    variance = finite(found.variance)
    return Properties(
        parameters=found.parameters,
        margin_pmf=margin,
        innovation_pmf=tuple(np.exp(found.log_innovation(up_to + 1)).tolist()),
        mean=finite(found.mean),
        variance=variance,
        acf=None if variance is None else tuple(found.acf(ACF_LAGS).tolist()),
        reversible=_is_reversible(found),
        derived=found.derived(),
        warnings=tuple(warnings),
    )


def _is_reversible(found: Stationary) -> bool | None:
    """By Kolmogorov's criterion: each loop of counts is as likely one way round as the other."""
    law, n_lags = found.law, len(found.model.lags)
    active = [k for k, slope in enumerate(law.slopes) if slope > 0]
    if not active:
        return True
    if len(active) > 1:
        return None
    typical = min(found.mean, 2000.0) if math.isfinite(found.mean) else 10.0
    near = [round(max(typical + z * math.sqrt(typical), 0)) for z in (-2, 0, 1, 3)]
    counts = sorted({0, 1, 2, 3, 5, *near})
    before, after = np.array(list(itertools.product(counts, repeat=2))).T
    ones, order = np.ones_like(before), np.arange(len(before))
    terms = np.column_stack([ones, ones, after, *[before] * n_lags, *[order] * n_lags])
    steps = log_terms(found.theta, found.model.layout, terms, EQUAL).reshape(len(counts), -1)
    loops = steps[:, :, None] + steps[None, :, :] + steps.T[:, None, :]
    return bool(np.allclose(loops, loops.transpose(0, 2, 1), rtol=1e-12, atol=1e-10))
