"""The INAR models, from a spec and a series to a Fit."""

from dataclasses import replace

from inar_engine.data.sample import Sample, inspect
from inar_engine.estimation import cost, methods
from inar_engine.estimation.fit import Fit
from inar_engine.model.fixed_values import require_complete
from inar_engine.model.model import INNOVATION_MEAN, Model
from inar_engine.model.resolution import NAMES_WITH_TERMS, model_for
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms import TERMS
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.model.terms.drift import with_baseline
from inar_engine.process.inar import InarProcess


def _model(spec: ModelSpec, sample: Sample) -> Model:
    if sample.capacity and spec.name == "b-inar" and not spec.fixed:
        spec = replace(spec, fixed={"size": float(sample.capacity)})
    return model_for(with_baseline(spec, sample.n), sample)


def validate(spec: ModelSpec) -> None:
    """The series is yet to come, so it is taken to have the covariates that `fixed` calls for."""
    no_series = inspect(())
    terms = filter(None, (kind.of(spec, no_series) for kind in TERMS))
    supplied = {label for term in terms for label in term.labels}
    labels = [name.removeprefix(COEFFICIENT) for name in spec.fixed if name.startswith(COEFFICIENT)]
    if spec.name in NAMES_WITH_TERMS and INNOVATION_MEAN.name in spec.fixed and not labels:
        labels.append("")
    covariates = {label: () for label in labels if label not in supplied}
    model_for(spec, no_series._replace(covariates=covariates))


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    model = _model(spec, sample)
    methods.check_fit(model, sample, method, horizon)
    return cost.fit_seconds(model, sample, method, horizon)


def estimate(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    return methods.estimate(_model(spec, sample), sample, method)


def process(spec: ModelSpec, sample: Sample) -> InarProcess:
    model = model_for(spec, sample)
    require_complete(model.names, model.fixed)
    return InarProcess(model, model.vector({}), sample)
