"""The dynamic model, from a spec and a series to a Fit."""

import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.covariates import matrix_of, require_distinct
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation.dynamic.posterior import Posterior
from inar_engine.estimation.dynamic.presets import presets
from inar_engine.estimation.dynamic.search import Mode, find_mode
from inar_engine.estimation.estimates import Unshrunk
from inar_engine.estimation.fit import Fit
from inar_engine.model.dynamic.model import DynamicModel, read_spec, resolve
from inar_engine.model.dynamic.parameters import DYNAMIC, NAMES
from inar_engine.model.fixed_values import require_complete
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.dynamic.filtering import without_idle
from inar_engine.process.dynamic.process import DynamicProcess
from inar_engine.process.dynamic.system import PLACES, System
from inar_engine.process.dynamic.unusual import notices

FEWEST_VALUES = 5
# Measured seconds: of a fit's fixed part, of a slot, of a pair of states in a slot, and of a step.
_FIT_SECONDS, _SLOT_SECONDS, _PAIR_SECONDS, _STEP_SECONDS = 2e-3, 2e-7, 2e-10, 5e-5
_PASSES, _SEARCHED_SLOTS = 60, 2000
_NOTHING_SEARCHED = Mode(np.empty(0), np.empty((0, 0)), True, 0.0, 0.0)


@dataclass(eq=False, repr=False, kw_only=True)
class DynamicFit(Fit):
    """Its parameters are a posterior mode, and `n_parameters` is their effective number."""

    process: DynamicProcess
    log_occam: float
    """Added to the log-likelihood, it gives that of forecasts which learn the parameters too."""


def validate(spec: ModelSpec) -> None:
    """Check a spec for which there is no series yet."""
    read_spec(spec)


def _free(model: DynamicModel) -> list[int]:
    names = [parameter.name for parameter in model.own if parameter.name not in model.spec.fixed]
    return [PLACES[name] for name in names if PLACES[name] < len(NAMES)]


def _admitted(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> DynamicModel:
    if method not in ("cml", "ml"):
        raise InputError(f"{DYNAMIC} is fitted by its likelihood: use cml", "method")
    model, size = resolve(spec, sample), len(sample.values)
    names = list(sample.covariates or ())
    free = [k for k, name in enumerate(names) if COEFFICIENT + name not in spec.fixed]
    needed = FEWEST_VALUES + len(free) if _free(model) else 1
    if sample.n < needed:
        message = f"the series has {sample.n} observed values, and this model needs {needed}"
        raise InputError(message, "series")
    rows = matrix_of(sample.covariates, size, horizon)
    model.offsets(size, size + horizon)
    if free and not model.kept:
        seen = ~np.isnan(sample.values)
        require_distinct([names[k] for k in free], rows[free], seen, beside_mean=True)
    return model


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    """Raise the InputError that `estimate` would, else estimate the seconds. No compiled code."""
    model, size = _admitted(spec, sample, method, horizon), len(sample.values)
    slots = size + horizon + _PASSES * min(size, _SEARCHED_SLOTS) * bool(_free(model))
    each = _SLOT_SECONDS * (1 + 5 * bool(sample.capacity)) + _PAIR_SECONDS * model.design.width**2
    return _FIT_SECONDS + slots * each + horizon * _STEP_SECONDS * (1 + min(sample.mean, 1e4) / 1e3)


def _given(model: DynamicModel, counts: Floats) -> Floats:
    """The values of the parameters that are fixed or preset."""
    known, values = presets(model, counts) | dict(model.spec.fixed), np.zeros(len(PLACES))
    for parameter in model.own:
        values[PLACES[parameter.name]] = known.get(parameter.name, 0.0)
    return values


def estimate(spec: ModelSpec, sample: Sample, method: str) -> DynamicFit:
    """Fit the model: the mode of its parameters' posterior, and the states filtered at that mode.

    Raises
    ------
    InputError
        If the spec or the series does not admit the model.
    """
    return fit_model(_admitted(spec, sample, method, 0), sample, method)


def fit_model(
    model: DynamicModel, sample: Sample, method: str, kind: type[DynamicProcess] = DynamicProcess
) -> DynamicFit:
    """`estimate`, for a model that has been resolved."""
    counts, idle = without_idle(model, sample.values)
    values, free, mode = _given(model, counts), _free(model), _NOTHING_SEARCHED
    own_covariance = mode.covariance
    if free:
        posterior = Posterior(System(model, values), values, free, counts)
        mode = find_mode(posterior, posterior.start)
        values[free], slopes = posterior.values(mode.point), posterior.slopes(mode.point)
        own_covariance = mode.covariance * slopes * slopes[:, None]
    process = kind(model, values, sample, (counts, idle))
    log_likelihood = float(np.nansum(process.predictive_logs(sample)))
    if not math.isfinite(log_likelihood + float(process.filtered.belief.mean.sum())):
        raise ComputationError("the filter's states did not stay finite")
    return DynamicFit(
        process=process,
        sample=sample,
        method=method,
        log_likelihood=log_likelihood,
        converged=mode.converged,
        n_parameters=max(round(mode.n_effective), int(bool(free))),
        status=np.zeros(len(process.names), np.int64),
        theta_covariance=_covariance(process, free, own_covariance),
        notices=tuple(notices(model, process.filtered)),
        unshrunk=_unshrunk(process),
        log_occam=mode.log_occam,
    )


def _covariance(process: DynamicProcess, free: list[int], own: Floats) -> Floats:
    """Of all parameters: the searched ones' by the curvature, the coefficients' by the filter."""
    model, design, fixed = process.model, process.model.design, process.spec.fixed
    covariance = np.zeros((len(process.names), len(process.names)))
    searched = np.array([process.names.index(NAMES[place]) for place in free], np.int64)
    covariance[searched[:, None], searched] = own
    states = np.array(list(design.named.values()), np.int64)
    scales = np.array([name not in fixed for name in design.named]) / design.units
    of_states = process.filtered.belief.covariance[states[:, None], states]
    covariance[len(model.own) :, len(model.own) :] = of_states * scales * scales[:, None]
    return covariance


def _unshrunk(process: DynamicProcess) -> Unshrunk:
    """Each wave's estimate and standard error with its prior's precision taken out."""
    design, (means, covariance, _) = process.model.design, process.filtered.belief
    system, n_slots, found = process.system, len(process.filtered.counts), {}
    priors = (system.variances[: design.width] + n_slots * system.shocks).tolist()
    variances, is_wave = covariance.diagonal().tolist(), design.seasonal.tolist()
    for name, state in design.named.items():
        if is_wave[state] and 0 < variances[state] < 0.999 * priors[state]:
            factor = 1 / (1 - variances[state] / priors[state])
            found[name] = factor * float(means[state]), math.sqrt(factor * variances[state])
    return found


def process(spec: ModelSpec, sample: Sample) -> DynamicProcess:
    """The model with all its own parameters fixed. Waves that are not are drawn from their prior.

    Raises
    ------
    InputError
        If a parameter is not fixed, other than `regularity` and `trend_damping`.
    """
    model = resolve(spec, sample)
    effects = (COEFFICIENT + name for name in sample.covariates or ())
    require_complete((*(NAMES[k] for k in _free(model)), "typical_count", *effects), spec.fixed)
    return DynamicProcess(model, _given(model, sample.values), sample)
