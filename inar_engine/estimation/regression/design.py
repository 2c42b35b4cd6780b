"""A series made ready for fitting a moving model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats, Records
from inar_engine.catalogue.parameters import MEAN
from inar_engine.data.sample import Sample
from inar_engine.estimation.starting_values import moment_starts
from inar_engine.kernel.path_likelihood import (
    COVARIATES,
    SCORED,
    SEASON,
    USUAL_RATE,
    USUAL_SHARE,
    VALUES,
)
from inar_engine.model.moving import INNOVATION_MEAN, MovingModel

# A coefficient stops where its covariate's extreme multiplies the mean by e to this power,
_STRONGEST_EFFECT = 30.0
# or where the covariates' distance from 0 would take innovation_mean out of a float's range.
_LARGEST_EXPONENT = 600.0


def scored_times(sample: Sample, longest_lag: int) -> NDArray[np.bool_]:
    """Every observed value but those of the first max(lags) slots, from the first observed one."""
    scored = ~np.isnan(sample.values)
    scored[: int(scored.argmax()) + longest_lag] = False
    return scored if sample.scored is None else scored & sample.scored


@dataclass(frozen=True)
class Problem:
    """Its theta is for centred and scaled covariates, which keep the search well posed."""

    model: MovingModel
    sample: Sample
    series: Floats
    """The likelihood's rows."""
    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, model: MovingModel, sample: Sample, covariates: Floats) -> "Problem":
        series = np.empty((COVARIATES + len(covariates), len(sample.values)))
        series[VALUES], series[SEASON] = sample.values, 1.0
        series[SCORED] = scored = scored_times(sample, model.still.lags[-1])
        centres, scales = np.zeros(len(covariates)), np.ones(len(covariates))
        for k, row in enumerate(covariates[:, : len(scored)]):
            if model.n_searched and INNOVATION_MEAN.name not in model.spec.fixed:
                centres[k] = row[scored].mean()
            if model.coefficients.start + k in model.free:
                scales[k] = np.abs(row[scored] - centres[k]).max()
            series[COVARIATES + k] = (row - centres[k]) / scales[k]
        return cls(model, sample, series, centres, scales)

    @property
    def axes(self) -> Records:
        model = self.model
        if not model.covariates:
            return model.axes
        distances = np.abs(self.centres) / self.scales
        fair_share = _LARGEST_EXPONENT / max(int(np.count_nonzero(distances > 0.4)), 1)
        caps = np.minimum(_STRONGEST_EFFECT, fair_share / np.maximum(distances, 1e-9))
        axes = model.axes.copy()
        for axis in axes:
            if 0 <= (k := axis["index"] - model.coefficients.start) < len(caps):
                axis["lower"], axis["upper"] = -caps[k], caps[k]
            elif axis["index"] == model.mean_at:
                axis["lower"], axis["upper"] = MEAN.floor, MEAN.cap
        return axes

    def start(self, *, correlation: float | None = None, dispersion: float | None = None) -> Floats:
        """The stationary model's first guess, as if the series had these moments."""
        model, sample = self.model, self.sample
        if correlation is not None:
            sample = sample._replace(correlation=correlation)
        if dispersion is not None:
            sample = sample._replace(variance=dispersion * sample.mean)
        theta = np.zeros(len(model.names))
        theta[: model.coefficients.start] = next(moment_starts(model.still, sample))
        if model.rate_at:
            theta[model.rate_at : model.rate_at + 2] = USUAL_RATE, USUAL_SHARE
        fixed, n_lags = model.spec.fixed, len(model.still.lags)
        held = [k for k, name in enumerate(model.names) if name in fixed] if fixed else []
        if held:
            theta[:n_lags] *= 1 - sum(fixed.get(name, 0.0) for name in model.names[:n_lags])
            theta[held] = [fixed[model.names[k]] for k in held]
        if model.mean_at not in held:
            theta[model.mean_at] = max(sample.mean * (1 - theta[:n_lags].sum()), MEAN.floor)
        return theta

    def reported(self, theta: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Both for the covariates as they were given."""
        model = self.model
        if not model.covariates:
            return theta, covariance
        theta, slopes, own = theta.copy(), np.eye(len(theta)), model.coefficients
        theta[own] /= self.scales
        slopes[own, own] /= self.scales
        with np.errstate(all="ignore"):  # a variance past a float's range is reported as null
            slopes[model.mean_at, model.mean_at] = shift = np.exp(-theta[own] @ self.centres)
            theta[model.mean_at] *= shift
            slopes[model.mean_at, own] = -theta[model.mean_at] * self.centres / self.scales
            return theta, slopes @ covariance @ slopes.T
