"""Choosing a model from the history alone."""

from dataclasses import dataclass, replace

from inar_engine.errors import InputError
from inar_engine.estimation import check_fit, estimate
from inar_engine.model import Model
from inar_engine.resolution import resolve
from inar_engine.result import Fit
from inar_engine.sample import Sample
from inar_engine.spec import ModelSpec
from inar_engine.work import fit_seconds

_NAMES = ("p-inar", "nb-inar", "gp-inar", "gnb-inar", "b-inar")


@dataclass(frozen=True)
class Candidate:
    model: ModelSpec
    aic: float


@dataclass(frozen=True)
class Selection:
    reason: str
    candidates: tuple[Candidate, ...]


def _models(spec: ModelSpec, sample: Sample, method: str) -> list[Model]:
    found, errors = [], []
    for name in _NAMES:
        try:
            check_fit(model := resolve(replace(spec, name=name)), sample, method)
            found.append(model)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    return sum(fit_seconds(m, sample, method, horizon) for m in _models(spec, sample, method))


def choose(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    fits = [estimate(model, sample, method) for model in _models(spec, sample, method)]
    fits.sort(key=lambda fit: fit.aic)
    candidates = tuple(Candidate(fit.model, fit.aic) for fit in fits)
    return replace(fits[0], selection=Selection("It has the lowest AIC.", candidates))
