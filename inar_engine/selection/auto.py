"""Choosing a model from the history alone, by its one-step predictive likelihood."""

import contextlib
from dataclasses import dataclass, replace

from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.estimation import model_classes
from inar_engine.estimation.fit import Fit
from inar_engine.model.spec import ModelSpec

# A name, or the innovation beside binomial thinning. The first that the request admits is used.
_FAMILIES = ("nb-inar", "negative_binomial", "p-inar", "gp-inar", "gnb-inar", "b-inar")


@dataclass(frozen=True)
class Candidate:
    model: ModelSpec
    aic: float
    score: float


@dataclass(frozen=True)
class Selection:
    reason: str
    candidates: tuple[Candidate, ...]
    """The chosen one first."""


def _under(family: str, spec: ModelSpec) -> ModelSpec:
    if family.endswith("inar"):
        return replace(spec, name=family, thinning=None, innovation=None)
    return replace(spec, name=None, thinning="binomial", innovation=family)


def _admitted(spec: ModelSpec, sample: Sample, method: str) -> ModelSpec:
    """The request under the first family that admits it."""
    if spec.thinning or spec.innovation:
        raise InputError("give either a name, or a thinning and an innovation", "model")
    adds = len(spec.lags or ()) > 1 and spec.structure != "mixture" and not spec.fixed
    errors = {}
    for family in _FAMILIES[adds:]:
        try:
            model_classes.check(_under(family, spec), sample, method, 0)
            return _under(family, spec)
        except InputError as error:
            errors[family] = error
    # The simplest family asks the least of the series, so its refusal says what is needed.
    about_series = (e for e in (errors["p-inar"], *errors.values()) if e.path[0] != "model")
    raise next(about_series, next(iter(errors.values())))


def _candidates(spec: ModelSpec, sample: Sample, method: str) -> list[ModelSpec]:
    found = [_admitted(spec, sample, method)]
    periods = tuple(period for period in sample.periods if sample.n >= 2 * period)
    moving = replace(found[0], drift=spec.drift is not False)
    for other in moving, replace(moving, season=periods if spec.season is None else spec.season):
        with contextlib.suppress(InputError):
            model_classes.check(other, sample, method, 0)
            found.append(other)
    return found


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    """Raise the InputError that `choose` would, else estimate its seconds."""
    candidates = _candidates(spec, sample, method)
    return sum(model_classes.check(each, sample, method, horizon) for each in candidates)


def choose(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    """The candidate with the lowest AIC."""
    fits = [model_classes.fit(each, sample, method) for each in _candidates(spec, sample, method)]
    fits.sort(key=lambda fit: fit.aic)
    candidates = tuple(Candidate(fit.model, fit.aic, fit.aic) for fit in fits)
    return replace(fits[0], selection=Selection("It has the lowest AIC.", candidates))
