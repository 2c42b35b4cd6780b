"""A fitted model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints, finite
from inar_engine.data.sample import Sample
from inar_engine.estimation.estimates import (
    Covariance,
    Estimate,
    delta_method,
    interval,
    normal_quantile,
)
from inar_engine.estimation.fit_warnings import cautions
from inar_engine.kernel.newton import INTERIOR, ON_EDGE
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process
from inar_engine.process.forecast.summary import DEFAULT_QUANTILES, Forecast, levels_of
from inar_engine.process.residuals import Residuals
from inar_engine.warnings import Notice


@dataclass(eq=False, repr=False)
class Fit:
    """Estimates for one series. Whatever follows from them is computed when it is asked for."""

    process: Process
    """The model at its estimates."""
    sample: Sample
    method: str
    log_likelihood: float
    converged: bool
    n_parameters: int
    """How many were estimated."""
    status: Ints
    """For each parameter: 0 inside its range, 1 on an edge, 2 not identified."""
    theta_covariance: Floats
    """Of all parameters, with zeros for those that are held."""
    notices: tuple[Notice, ...] = ()
    """Warnings from the estimation, beyond those that follow from the fields above."""
    selection: Any = None
    """What `auto` chose, why, and among which candidates."""

    @property
    def model(self) -> ModelSpec:
        """Refits the same model."""
        return self.process.spec

    @property
    def fitted_model(self) -> ModelSpec:
        """Holds every estimate too, so it scores and forecasts a longer series without a refit."""
        return self.process.fitted_spec()

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def scored(self) -> Bools:
        """The slots whose values the likelihood counts."""
        return self.process.scored(self.sample)

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.n_parameters * math.log(self.n) - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        return self.process.parameters

    @cached_property
    def std_errors(self) -> dict[str, float | None]:
        """None for a parameter that is fixed, whole, on an edge or not identified."""
        variances, status = self.theta_covariance.diagonal().tolist(), self.status.tolist()
        return {
            name: math.sqrt(variance) if 0 < variance < math.inf and state == INTERIOR else None
            for name, variance, state in zip(self.process.names, variances, status, strict=True)
        }

    @property
    def covariance(self) -> Covariance:
        names = self.process.names
        free = [k for k, name in enumerate(names) if name not in self.model.fixed]
        known = np.array([self.std_errors[names[k]] is not None for k in free], dtype=bool)
        matrix = np.where(known & known[:, None], self.theta_covariance[np.ix_(free, free)], np.nan)
        return Covariance(tuple(names[k] for k in free), matrix)

    def estimates(self, confidence: float = 0.95) -> dict[str, Estimate]:
        z, found = normal_quantile(confidence), {}
        for parameter, state in zip(self.process.ranges, self.status.tolist(), strict=True):
            name = parameter.name
            value, error = self.parameters[name], self.std_errors[name]
            lower = upper = None
            if error:
                lower, upper = interval(value, z * error, parameter.lower, parameter.upper)
            fixed = name in self.model.fixed
            found[name] = Estimate(value, error, lower, upper, fixed, state == ON_EDGE)
        return found

    def derived(self, confidence: float = 0.95) -> dict[str, Estimate]:
        """The papers' own parameters, `persistence` and `long_run_mean`, by the delta method."""
        process, z, found = self.process, normal_quantile(confidence), {}
        values = delta_method(process.derive, process.theta, self.theta_covariance, process.ranges)
        for name, (value, error) in values.items():
            if math.isfinite(value) and 0 < error < math.inf and name not in process.states:
                upper = 1.0 if name in process.fractions else math.inf
                found[name] = Estimate(value, error, *interval(value, z * error, 0.0, upper))
            else:
                found[name] = Estimate(finite(value), None, None, None, not self.n_parameters)
        return found

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        found = cautions(
            self.process, self.sample, self.status, self.log_likelihood, self.converged
        )
        return (*found, *self.notices)

    def forecast(
        self,
        horizon: int = 1,
        *,
        quantiles: Sequence[float] = DEFAULT_QUANTILES,
        totals: bool = False,
        seed: int = 0,
    ) -> Forecast:
        """The distributions of the next `horizon` values, and with `totals` of their sums."""
        levels = levels_of(horizon, quantiles)
        return self.process.forecast(self.sample.values, horizon, levels, totals, seed)

    def residuals(self, seed: int = 0) -> Residuals:
        """Each value against its one-step forecast. `seed` randomises the quantile residuals."""
        return self.process.residuals(self.sample, seed)

    def __repr__(self) -> str:
        estimates = ", ".join(
            f"{name}={value:.4g}" + (f"±{error:.2g}" if (error := self.std_errors[name]) else "")
            for name, value in self.parameters.items()
        )
        label = self.model.name or f"{self.model.thinning}+{self.model.innovation}"
        return (
            f"<Fit {label} by {self.method}: {estimates}, log_likelihood={self.log_likelihood:.3f}>"
        )
