"""The INAR models, from a spec and a series to a Fit."""

from dataclasses import replace

from inar_engine.data.sample import Sample, inspect
from inar_engine.estimation import cost, methods, paper_parameters
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.regression.design import check_columns
from inar_engine.model.fixed_values import require_complete
from inar_engine.model.model import INNOVATION_MEAN, Model
from inar_engine.model.paper_parameters import PaperModel
from inar_engine.model.resolution import NAMES_WITH_TERMS, model_for
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms import TERMS
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.model.terms.drift import with_baseline
from inar_engine.model.terms.season import in_phase
from inar_engine.process.base import Process
from inar_engine.process.inar import InarProcess
from inar_engine.process.open_slots import OnOpenSlots, is_open


def _resolved(spec: ModelSpec, sample: Sample) -> tuple[Model, Sample]:
    """The model, and the open slots of the series, from each of which it steps to the next."""
    if sample.capacity and spec.name == "b-inar" and not spec.fixed:
        spec = replace(spec, fixed={"size": float(sample.capacity)})
    open_slots = sample.open_slots()
    return model_for(in_phase(spec, sample), open_slots), open_slots


def validate(spec: ModelSpec) -> None:
    """The series is yet to come, so it is taken to have the covariates that `fixed` calls for."""
    no_series = inspect(())
    if PaperModel.of(spec, no_series):
        return
    terms = filter(None, (kind.of(spec, no_series) for kind in TERMS))
    supplied = {label for term in terms for label in term.labels}
    labels = [name.removeprefix(COEFFICIENT) for name in spec.fixed if name.startswith(COEFFICIENT)]
    if spec.name in NAMES_WITH_TERMS and INNOVATION_MEAN.name in spec.fixed and not labels:
        labels.append("")
    covariates = {label: () for label in labels if label not in supplied}
    model_for(in_phase(spec, no_series), no_series._replace(covariates=covariates))


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    sample, size = sample.with_zeros(), len(sample.values)
    if paper := PaperModel.of(spec, sample):
        return paper_parameters.check(paper, sample.open_slots(), method, horizon)
    model, open_slots = _resolved(with_baseline(spec, sample.n), sample)
    if open_slots is not sample:
        horizon = int(is_open(sample, size, size + horizon).sum())
    methods.check_fit(model, open_slots, method)
    if model.regressors:
        check_columns(model, open_slots, horizon)
    return cost.fit_seconds(model, open_slots, method, horizon)


def estimate(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    sample = sample.with_zeros()
    if paper := PaperModel.of(spec, sample):
        open_slots = sample.open_slots()
        fit = paper_parameters.estimate(paper, open_slots, method)
    else:
        model, open_slots = _resolved(with_baseline(spec, sample.n), sample)
        fit = methods.estimate(model, open_slots, method)
    if open_slots is sample:
        return fit
    return replace(fit, process=OnOpenSlots(fit.process, sample), sample=sample)


def process(spec: ModelSpec, sample: Sample) -> Process:
    sample = sample.with_zeros()
    model, open_slots = _resolved(spec, sample)
    require_complete(model.names, model.fixed)
    inner = InarProcess(model, model.vector({}), open_slots)
    return inner if open_slots is sample else OnOpenSlots(inner, sample)
