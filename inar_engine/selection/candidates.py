"""The INAR models that `auto` sets against the dynamic one, or against one another."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.estimation import model_classes
from inar_engine.model.dynamic.periods import periods_for
from inar_engine.model.spec import ModelSpec

# A name, or the innovation beside binomial thinning. The first that the request admits is used.
_FAMILIES = ("nb-inar", "negative_binomial", "p-inar", "gp-inar", "gnb-inar", "b-inar")
_LONGEST_LAG, _MOST_LAGS = 7, 3
# Standard errors of dispersion beyond which Poisson counts are out of the running.
_CLEAR = 4
_FEWEST_LUMPS = 5


def under(family: str, spec: ModelSpec) -> ModelSpec:
    """The request with a family's name, or with its innovation beside binomial thinning."""
    if family.endswith("inar"):
        return replace(spec, name=family, thinning=None, innovation=None)
    return replace(spec, name=None, thinning="binomial", innovation=family)


def admitted(spec: ModelSpec, sample: Sample, method: str) -> ModelSpec:
    """The request under the first family that admits it.

    Raises
    ------
    InputError
        If none does.
    """
    if spec.thinning or spec.innovation:
        raise InputError("give either a name, or a thinning and an innovation", "model")
    adds = len(spec.lags or ()) > 1 and spec.structure != "mixture" and not spec.fixed
    errors = {}
    for family in ("b-inar",) * bool(sample.capacity) + _FAMILIES[adds:]:
        try:
            model_classes.check(under(family, spec), sample, method, 0)
            return under(family, spec)
        except InputError as error:
            errors[family] = error
    # The simplest family asks the least of the series, so its refusal says what is needed.
    about_series = (e for e in (errors["p-inar"], *errors.values()) if e.path[0] != "model")
    raise next(about_series, errors[_FAMILIES[adds]])


def as_requested(spec: ModelSpec, sample: Sample, method: str) -> list[ModelSpec]:
    """For a request that only INAR models can honour: with and without what it leaves unsaid."""
    base = admitted(spec, sample, method)
    found, varies = [base], sample.variance > 0
    periods = tuple(period for period in periods_for(sample) if sample.n >= 2 * period)
    seasons = (None, periods) if spec.season is None and periods and varies else (spec.season,)
    drifts = (None, True) if spec.drift is None and varies else (spec.drift,)
    others = [replace(base, season=season, drift=drift) for season in seasons for drift in drifts]
    for other in (*others, under("p-inar", base)):
        with contextlib.suppress(InputError):
            if other not in found:
                model_classes.check(other, sample, method, 0)
                found.append(other)
    return found


def for_lumps(spec: ModelSpec, sample: Sample) -> list[ModelSpec]:
    """Zero-inflated arrivals, where most values are zeros and the others vary less than a
    negative binomial's would."""
    lumps = sample.values[sample.values > 0]
    is_lumpy = _FEWEST_LUMPS <= len(lumps) < sample.n / 2 and lumps.var() < 2 * (lumps.mean() - 2)
    return [under("zero_inflated_poisson", spec)] * bool(is_lumpy and not sample.capacity)


def common(spec: ModelSpec, sample: Sample) -> list[ModelSpec]:
    """The common stationary models that the series' dispersion leaves in the running."""
    if sample.capacity:
        return [under("b-inar", spec)]
    excess = _excess_dispersion(sample)
    wanted = {"p-inar": excess < _CLEAR, "nb-inar": excess > 0, "b-inar": excess < -1}
    return [under(family, spec) for family, is_wanted in wanted.items() if is_wanted]


def further(spec: ModelSpec, sample: Sample, lags: tuple[int, ...]) -> list[ModelSpec]:
    """Their near relations: with these lags, or else with a longer tail."""
    if sample.capacity:
        return []
    excess = _excess_dispersion(sample)
    if len(lags) == 1:
        return [under("gp-inar", spec)] * (excess > _CLEAR)
    wanted = {"p-inar": excess < 3 * _CLEAR, "negative_binomial": excess > 0}
    return [
        under(name, replace(spec, lags=lags)) for name, is_wanted in wanted.items() if is_wanted
    ]


def _excess_dispersion(sample: Sample) -> float:
    """In standard errors of the index of dispersion of a Poisson INAR(1) process."""
    square = min(sample.correlation**2, 0.98)
    error = math.sqrt(2 * (1 + square) / (sample.n * (1 - square)))
    return (sample.variance / sample.mean - 1) / error


def autoregression(sample: Sample) -> tuple[tuple[int, ...], float, Floats]:
    """The lags that the autocorrelations call for by the BIC, the normal log-likelihood that they
    gain over lag 1, and their one-step errors."""
    centred = np.nan_to_num(sample.values - sample.mean)
    size, positions = len(centred), np.arange(_LONGEST_LAG + 1)
    products = np.array([centred[lag:] @ centred[: size - lag] for lag in range(len(positions))])
    left = covariances = products[np.abs(positions - positions[:, None])]
    # One of so many lags is chosen, which has its price too.
    lags, gained, price = [1], 0.0, math.log(sample.n) / 2 + math.log(_LONGEST_LAG)
    while len(lags) < _MOST_LAGS and left[lags[-1], lags[-1]] > 1e-9 * products[0]:
        left = left - left[lags[-1]] * left[lags[-1], :, None] / left[lags[-1], lags[-1]]
        partial = left[0] / np.sqrt(np.maximum(left[0, 0] * left.diagonal(), 1e-9))
        partial[[0, *lags]] = 0.0
        gain = -sample.n / 2 * math.log1p(-(min(float(partial.max()), 0.99) ** 2))
        if gain <= price:
            break
        lags, gained = [*lags, int(partial.argmax())], gained + gain
    errors = centred.copy()
    slopes = np.linalg.solve(covariances[lags][:, lags] + 1e-9 * np.eye(len(lags)), products[lags])
    for lag, slope in zip(lags, slopes.tolist(), strict=True):
        errors[lag:] -= max(slope, 0.0) * centred[:-lag]
    return tuple(sorted(lags)), gained, errors
