"""The columns of a model's terms, centred and scaled so that the search is well posed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats, Records
from inar_engine.catalogue.parameters import MEAN
from inar_engine.data.covariates import require_distinct
from inar_engine.data.sample import Sample
from inar_engine.estimation.starting_values import moment_starts
from inar_engine.kernel.columns import standardise
from inar_engine.kernel.path_likelihood import (
    COVARIATES,
    KNOWN_FACTOR,
    SCORED,
    USUAL_RATE,
    USUAL_SHARE,
    VALUES,
)
from inar_engine.model.model import Model
from inar_engine.process.likelihood.transitions import scored_times

# A coefficient stops where its covariate's extreme multiplies the mean by e to this power,
_STRONGEST_EFFECT = 30.0
# or where the covariates' distance from 0 would take innovation_mean out of a float's range.
_LARGEST_EXPONENT = 600.0
_LARGEST_LOG = 200


def check_columns(model: Model, sample: Sample, horizon: int) -> None:
    """Raise InputError unless the terms reach over the horizon, and can be told apart."""
    stop = len(sample.values) + horizon
    columns = model.columns(sample, 0, stop)
    model.offset(sample, 0, stop)
    if free := [k for k in range(len(columns)) if model.coefficients.start + k in model.free_at]:
        require_distinct(
            [model.labels[k] for k in free],
            columns[free],
            scored_times(model, sample),
            beside_mean=model.mean_at in model.free_at,
        )


@dataclass(frozen=True)
class Design:
    """A model with terms and its series. Its theta is for the centred and scaled columns."""

    model: Model
    sample: Sample
    series: Floats
    """The likelihood's rows."""
    centres: Floats
    scales: Floats
    offset: Floats
    """Less `offset_centre`."""
    offset_centre: float

    @classmethod
    def of(cls, model: Model, sample: Sample) -> "Design":
        """Raises InputError unless the columns can be told apart."""
        size, n_columns = len(sample.values), len(model.labels)
        series = np.empty((COVARIATES + n_columns, size))
        series[VALUES], series[SCORED] = sample.values, scored_times(model, sample)
        series[COVARIATES:], offset = model.columns(sample, 0, size), model.offset(sample, 0, size)
        is_centred = model.mean_at in model.free_at
        offset_centre = float(offset @ series[SCORED] / series[SCORED].sum()) if is_centred else 0.0
        offset -= offset_centre
        series[KNOWN_FACTOR] = np.exp(offset)
        centres = np.full(n_columns, np.nan if is_centred else 0.0)
        scales = np.array(
            [1.0 if name in model.fixed else np.nan for name in model.names[model.coefficients]]
        )
        if not standardise(series[COVARIATES:], series[SCORED], centres, scales):
            check_columns(model, sample, 0)
        return cls(model, sample, series, centres, scales, offset, offset_centre)

    def set_season(self, theta: Floats) -> None:
        """Let the likelihood take these waves as known."""
        if (season := self.model.season).periods:
            logs = season.log_factors(theta[self.model.waves], self.sample, 0, len(self.offset))
            logs += self.offset
            self.series[KNOWN_FACTOR] = np.exp(np.minimum(logs, _LARGEST_LOG))

    @cached_property
    def axes(self) -> Records:
        model = self.model
        if not model.regressors:
            return model.axes
        distances = np.abs(self.centres / self.scales).tolist()
        fair_share = _LARGEST_EXPONENT / max(sum(distance > 0.4 for distance in distances), 1)
        limits = {model.mean_at: (MEAN.floor, MEAN.cap)}
        for index, distance in enumerate(distances, model.coefficients.start):
            cap = min(_STRONGEST_EFFECT, fair_share / max(distance, 1e-9))
            limits[index] = -cap, cap
        axes = model.axes.copy()
        lower, upper = axes["lower"], axes["upper"]
        for k, index in enumerate(axes["index"].tolist()):
            if index in limits:
                lower[k], upper[k] = limits[index]
        return axes

    def start(self, *, correlation: float | None = None, dispersion: float | None = None) -> Floats:
        """The stationary model's first guess, as if the series had these moments."""
        model, sample = self.model, self.sample
        if correlation is not None:
            sample = sample._replace(correlation=correlation)
        if dispersion is not None:
            sample = sample._replace(variance=dispersion * sample.mean)
        theta = np.zeros(len(model.names))
        theta[: model.n_own] = next(moment_starts(model.without_terms, sample))
        if model.drift_at:
            theta[model.drift_at : model.drift_at + 2] = USUAL_RATE, USUAL_SHARE
        fixed, n_lags = model.fixed, len(model.lags)
        held = [k for k, name in enumerate(model.names) if name in fixed] if fixed else []
        if held:
            theta[:n_lags] *= 1 - sum(fixed.get(name, 0.0) for name in model.names[:n_lags])
            theta[held] = [fixed[model.names[k]] for k in held]
        if model.mean_at not in held:
            theta[model.mean_at] = max(sample.mean * (1 - theta[:n_lags].sum()), MEAN.floor)
        return theta

    def reported(self, theta: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Both for the columns as they were given."""
        model = self.model
        if not model.regressors:
            return theta, covariance
        theta, slopes, own = theta.copy(), np.eye(len(theta)), model.coefficients
        theta[own] /= self.scales
        slopes[own, own] /= self.scales
        with np.errstate(all="ignore"):  # a variance past a float's range is reported as null
            shift = np.exp(-theta[own] @ self.centres) * math.exp(-self.offset_centre)
            slopes[model.mean_at, model.mean_at] = shift
            theta[model.mean_at] *= shift
            slopes[model.mean_at, own] = -theta[model.mean_at] * self.centres / self.scales
            return theta, slopes @ covariance @ slopes.T
