"""`auto`: a contest between the dynamic model and the stationary INAR models.

Its one criterion is the likelihood of one-step forecasts that learn the parameters as they go.
For the dynamic model that is the filter's likelihood with Laplace's method for its parameters;
for an INAR model, Schwarz's (1978) approximation.
"""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import InarError, InputError
from inar_engine.estimation import model_classes
from inar_engine.estimation.dynamic import estimator as dynamic
from inar_engine.estimation.dynamic.fit import DynamicFit
from inar_engine.estimation.fit import Fit
from inar_engine.kernel.dynamic import layout as at
from inar_engine.model.dynamic.model import suits
from inar_engine.model.dynamic.parameters import DYNAMIC
from inar_engine.model.spec import ModelSpec
from inar_engine.selection import candidates

# An INAR forecast takes its estimates as known, and on fewer values it would be too narrow.
_FEWEST_FOR_INAR = 100
# Counts with a larger mean are nearly normal, and so is their thinning: an INAR process is then
# the dynamic model's transient by another name.
_LARGEST_INAR_MEAN = 500
# An INAR model's forecasts have the means of an autoregression. Where those lose this much normal
# log-likelihood against the dynamic model's, no shape of distribution makes up for it.
_OUT_OF_REACH = 5.0
# The chance of each family before any value is seen, with which its forecasts start. Few real
# series are stationary, and the rarer families differ little from the negative binomial.
_CHANCES, _RARE = {DYNAMIC: 0.9, "p-inar": 0.04, "nb-inar": 0.04}, 0.004


@dataclass(frozen=True)
class Candidate:
    """A model that was fitted. Its figures are on the values that all candidates score."""

    model: ModelSpec
    aic: float
    score: float
    """-2 times the log-likelihood of its one-step forecasts. The lowest is chosen."""


@dataclass(frozen=True)
class Selection:
    """What `auto` chose, and why."""

    reason: str
    candidates: tuple[Candidate, ...]
    """The chosen one first."""


def inar_only(spec: ModelSpec, sample: Sample, method: str) -> str | None:
    """Why the dynamic model does not take part, if it does not."""
    if method != "cml":
        return f"Only INAR models are fitted by {method}."
    if not suits(spec):
        return "Only INAR models have the options that the request names."
    if not sample.variance and not _moving(spec, sample):
        return "The series is constant."
    return None


def _moving(spec: ModelSpec, sample: Sample) -> bool:
    """Whether the request or the series' setting says that the mean moves."""
    said = spec.season or spec.drift or spec.trend or spec.fixed or spec.state
    closes = sample.calendar and sample.calendar.closed(0, len(sample.values)).any()
    return bool(said or closes or sample.covariates or sample.exposure is not None)


def _without_persistent(sample: Sample) -> str | None:
    """Why no INAR model is fitted for the series' persistence, if none is."""
    if sample.n < _FEWEST_FOR_INAR:
        return f"On under {_FEWEST_FOR_INAR} values, only it allows for what is not yet known."
    if sample.mean > _LARGEST_INAR_MEAN:
        return "At counts so large, it includes what a stationary INAR model could do."
    return None


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    """Raise the InputError that `choose` would, else estimate its seconds. No compiled code."""
    if inar_only(spec, sample, method):
        models = candidates.as_requested(spec, sample, method)
        return sum(model_classes.check(model, sample, method, horizon) for model in models)
    seconds = dynamic.check(replace(spec, name=DYNAMIC), sample, method, horizon)
    with contextlib.suppress(InputError):
        if not (_moving(spec, sample) or _without_persistent(sample)):
            seconds += model_classes.check(ModelSpec("nb-inar"), sample, method, 0)
    return seconds


def choose(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    """Fit the candidates, and return the best with its `selection`.

    Raises
    ------
    InputError
        If no model admits the request and the series.
    """
    if why := inar_only(spec, sample, method):
        first, *others = candidates.as_requested(spec, sample, method)
        return _best(
            [model_classes.fit(first, sample, method), *_fits(others, sample, method)], why
        )
    fit = dynamic.estimate(replace(spec, name=DYNAMIC), sample, method)
    if _moving(spec, sample) or fit.process.filtered.idle:
        return _best([fit], "No stationary model has what the request or the series calls for.")
    spec = replace(spec, trend=None)
    fits = [fit, *_fits(candidates.for_lumps(spec, sample), sample, method)]
    if why := _without_persistent(sample):
        return _best(fits, why * (len(fits) == 1))
    lags, gain, errors = candidates.autoregression(sample)
    if _lead(fit, errors) > _OUT_OF_REACH:
        return _best(fits, "No autoregression comes near its one-step forecasts.")
    common = _fits(candidates.common(spec, sample), sample, method)
    if any(_shortfall(each, fit) < gain + _OUT_OF_REACH for each in common):
        common += _fits(candidates.further(spec, sample, lags), sample, method)
    return _best([*fits, *common], "")


def pooled_selection(fit: DynamicFit, alone: Fit, n_others: int) -> Selection:
    """For a pooled fit, which takes the place of the choice for the series alone.

    Its one-step forecasts have seen the other series' values of the same slot, so its score does
    not compare with those of the candidates.
    """
    reason = f"Chose {_in_words(fit.model)}, pooled with {n_others} other series."
    score = -2 * (fit.log_likelihood + fit.mode.log_occam)
    return Selection(reason, (Candidate(fit.model, fit.aic, score), *alone.selection.candidates))


def _fits(models: list[ModelSpec], sample: Sample, method: str) -> list[Fit]:
    """Those of the models that the series admits, and whose search converges."""
    found = []
    for model in models:
        with contextlib.suppress(InarError):
            found.append(model_classes.fit(model, sample, method))
    return [fit for fit in found if fit.converged]


def _lead(fit: DynamicFit, errors: Floats) -> float:
    """The normal log-likelihood by which the fit's means beat those with these errors."""
    # At first the filter is still finding the level.
    used = np.flatnonzero(~np.isnan(fit.sample.values))[fit.n // 8 :]
    values, own = fit.sample.values[used], fit.process.filtered.records[used, at.MEAN]
    # Each error counts against the size of the forecasts, so that peaks do not decide alone.
    theirs = np.maximum(values - errors[used], 0.0)
    weights = 1 / (own + theirs + 1)
    squares = [float(weights @ (values - means) ** 2) + 1e-9 for means in (theirs, own)]
    return len(used) / 2 * math.log(squares[0] / squares[1])


def _shortfall(other: Fit, fit: DynamicFit) -> float:
    return float(np.nansum(_predictive_logs(fit) - _predictive_logs(other)))


def _best(fits: list[Fit], why: str) -> Fit:
    logs = [_predictive_logs(fit) for fit in fits]
    common = ~np.isnan(sum(logs))
    n_common, ranked = max(int(np.count_nonzero(common)), 1), []
    for fit, each in zip(fits, logs, strict=True):
        total, schwarz = float(each[common].sum()), -fit.n_parameters / 2 * math.log(n_common)
        learning = fit.mode.log_occam if isinstance(fit, DynamicFit) else schwarz
        learning += math.log(_CHANCES.get(str(fit.model.name), _RARE))
        candidate = Candidate(fit.model, 2 * (fit.n_parameters - total), -2 * (total + learning))
        ranked.append((candidate, fit))
    ranked.sort(key=lambda pair: pair[0].score)
    listed, best = tuple(candidate for candidate, _ in ranked), ranked[0][1]
    best.selection = Selection(_reason(listed, why), listed)
    return best


def _predictive_logs(fit: Fit) -> Floats:
    if isinstance(fit, DynamicFit):
        return fit.process.predictive_logs(fit.sample)
    return fit.process.log_probabilities(fit.sample)


def _reason(listed: tuple[Candidate, ...], why: str) -> str:
    sentences = [f"Chose {_in_words(listed[0].model)}.", why]
    if len(listed) > 1:
        lead = (listed[1].score - listed[0].score) / 2
        sentences.append(
            f"Its one-step forecasts have the highest log-likelihood of {len(listed)} models, "
            f"{lead:.1f} above {_in_words(listed[1].model)}."
        )
    return " ".join(filter(None, sentences))


def _in_words(model: ModelSpec) -> str:
    periods = np.atleast_1d(model.season or ())
    features = [f"a season of {period:.5g} steps" for period in periods]
    if model.lags and model.lags != (1,):
        features.append(f"lags {', '.join(map(str, model.lags))}")
    if model.drift or (model.name == DYNAMIC and model.drift is None):
        features.append("a level that follows the data")
    name = model.name or f"{model.thinning} thinning with {model.innovation} arrivals"
    return f"{name}, with {' and '.join(features)}" if features else name
