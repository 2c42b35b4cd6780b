"""The dynamic model, from a spec and a series to a Fit."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.covariates import matrix_of, require_distinct
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation.dynamic.fit import DEFERRED, DynamicFit, unshrunk_waves
from inar_engine.estimation.dynamic.posterior import Posterior, free_places
from inar_engine.estimation.dynamic.presets import presets
from inar_engine.estimation.dynamic.search import Mode, find_mode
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
_NOTHING_SEARCHED = Mode(np.empty(0), np.empty(0), np.empty(0), True, 0.0, 0.0)


def validate(spec: ModelSpec) -> None:
    """Check a spec for which there is no series yet."""
    read_spec(spec)


def _admitted(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> DynamicModel:
    if method not in ("cml", "ml"):
        raise InputError(f"{DYNAMIC} is fitted by its likelihood: use cml", "method")
    model, size = resolve(spec, sample), len(sample.values)
    names = list(sample.covariates or ())
    free = [k for k, name in enumerate(names) if COEFFICIENT + name not in spec.fixed]
    needed = FEWEST_VALUES + len(free) if free_places(model) else 1
    if sample.n < needed:
        message = (
            f"the series has {sample.n} observed values, and this model needs {needed} or more"
        )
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
    slots = size + horizon + _PASSES * min(size, _SEARCHED_SLOTS) * bool(free_places(model))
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
    values, free, mode = _given(model, counts), free_places(model), _NOTHING_SEARCHED
    if free:
        posterior = Posterior(System(model, values), values, free, counts)
        mode = find_mode(posterior)
        values[free] = posterior.values(mode.point)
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
        theta_covariance=DEFERRED,
        notices=tuple(notices(model, process.filtered)),
        unshrunk=unshrunk_waves(process),
        mode=mode,
    )


def process(spec: ModelSpec, sample: Sample) -> DynamicProcess:
    """The model with all its own parameters fixed. Waves that are not are drawn from their prior.

    Raises
    ------
    InputError
        If a parameter is not fixed, other than `regularity` and `trend_damping`.
    """
    model = resolve(spec, sample)
    effects = (COEFFICIENT + name for name in sample.covariates or ())
    require_complete(
        (*(NAMES[k] for k in free_places(model)), "typical_count", *effects), spec.fixed
    )
    return DynamicProcess(model, _given(model, sample.values), sample)
