"""A fitted model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints, finite
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.estimation import display
from inar_engine.estimation.estimates import (
    Covariance,
    Estimate,
    Unshrunk,
    delta_method,
    interval,
    normal_quantile,
    ratio_interval,
)
from inar_engine.estimation.fit_warnings import about_estimates
from inar_engine.kernel.newton import INTERIOR, ON_EDGE
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.base import RATE_RATIO, Process
from inar_engine.process.forecast.summary import DEFAULT_QUANTILES, Forecast, levels_of
from inar_engine.process.residuals import Residuals
from inar_engine.warnings import Notice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class Fit:
    """Estimates for one series, from `inar_engine.fit`. It can be pickled.

    Whatever follows from them is computed when it is asked for: `estimates`, `derived`,
    `forecast`, `residuals`, `summary` and `plot`.
    """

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
    unshrunk: Unshrunk | None = None
    covariance_kind: Literal["model", "robust", "bootstrap"] = "model"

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
        """How many values were observed."""
        return self.sample.n

    @property
    def scored(self) -> Bools:
        """The slots whose values the likelihood counts."""
        return self.process.scored(self.sample)

    @property
    def aic(self) -> float:
        """2 k - 2 log L, for k estimated parameters (Akaike 1974)."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log n - 2 log L (Schwarz 1978)."""
        return self.n_parameters * math.log(self.n) - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        """Each estimate, or fixed value, by name."""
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
        """Of the estimates of the free parameters."""
        names = self.process.names
        free = [k for k, name in enumerate(names) if name not in self.model.fixed]
        known = np.array([self.std_errors[names[k]] is not None for k in free], dtype=bool)
        matrix = np.where(known & known[:, None], self.theta_covariance[np.ix_(free, free)], np.nan)
        return Covariance(tuple(names[k] for k in free), matrix)

    def estimates(self, confidence: float = 0.95) -> dict[str, Estimate]:
        """Each parameter with its standard error and its Wald interval.

        An interval is on the log or logit scale, so that it stays in the parameter's range. That of
        a shrunk parameter lies about its unshrunk estimate, which keeps the stated coverage. With
        robust errors, a covariate's lies about an estimate that does not rest on the variance.

        Parameters
        ----------
        confidence
            The intervals' coverage.
        """
        z, found, unshrunk = normal_quantile(confidence), {}, self.unshrunk or {}
        for parameter, state in zip(self.process.ranges, self.status.tolist(), strict=True):
            name = parameter.name
            value, error = self.parameters[name], self.std_errors[name]
            lower = upper = None
            if error:
                centre, spread = unshrunk.get(name, (value, error))
                lower, upper = interval(centre, z * spread, parameter.lower, parameter.upper)
                lower, upper = min(lower, value), max(upper, value)
            fixed = name in self.model.fixed
            found[name] = Estimate(value, error, lower, upper, fixed, state == ON_EDGE)
        return found

    def derived(self, confidence: float = 0.95) -> dict[str, Estimate]:
        """Values that follow from the parameters, with intervals by the delta method.

        They are `persistence`, `long_run_mean`, the innovation's mean and variance, the papers' own
        parameters, and for each covariate its `rate_ratio_NAME`.

        Parameters
        ----------
        confidence
            The intervals' coverage.
        """
        process, z, found = self.process, normal_quantile(confidence), {}
        values = delta_method(process, self.theta_covariance)
        for name, (value, error) in values.items():
            is_held = not self.n_parameters or name in self.model.fixed
            if not (math.isfinite(value) and 0 < error < math.inf) or name in process.states:
                found[name] = Estimate(finite(value), None, None, None, is_held)
            elif name.startswith(RATE_RATIO):
                coefficient = COEFFICIENT + name.removeprefix(RATE_RATIO)
                own = (self.unshrunk or {}).get(coefficient)
                found[name] = Estimate(value, error, *ratio_interval(value, error, z, own))
            else:
                lower = 0.0 if value >= 0 else -math.inf
                upper = 1.0 if name in process.fractions else math.inf
                found[name] = Estimate(value, error, *interval(value, z * error, lower, upper))
        return found

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """All that a reader should know about the series as it was read, and about the fit."""
        found = about_estimates(
            self.process, self.sample, self.status, self.log_likelihood, self.converged
        )
        return (*self.sample.warnings, *found, *self.notices)

    def forecast(
        self,
        horizon: int = 1,
        *,
        quantiles: Sequence[float] = DEFAULT_QUANTILES,
        totals: bool = False,
        seed: int = 0,
    ) -> Forecast:
        """The distributions of the next values.

        Parameters
        ----------
        horizon
            How many steps.
        quantiles
            The probabilities at which each distribution is summarised.
        totals
            Whether each step also gives the sum since step 1, with the steps' dependence.
        seed
            For any part that has to be simulated.

        Returns
        -------
        Forecast
            A sequence of `Step`, each with its `time` if the series is dated.

        Raises
        ------
        InputError
            If the covariates or the exposure stop short of the horizon.
        """
        found = self._forecast(horizon, levels_of(horizon, quantiles), totals, seed)
        if self.sample.calendar is None:
            return found
        size = len(self.sample.values)
        if not self.sample.calendar.reaches(size + horizon - 1):
            raise InputError("the forecast runs past the year 9999", "horizon")
        times = self.sample.calendar.times(size, size + horizon)
        closed = self.sample.calendar.closed(size, size + horizon).tolist()
        slots = zip(found, times, closed, strict=True)
        steps = (replace(step, time=time, closed=shut) for step, time, shut in slots)
        return Forecast(tuple(steps), found.warnings)

    def _forecast(
        self, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        return self.process.forecast(self.sample.values, horizon, levels, totals, seed)

    def residuals(self, seed: int = 0) -> Residuals:
        """Each value against its one-step forecast.

        Parameters
        ----------
        seed
            Randomises the quantile residuals of Dunn and Smyth (1996).
        """
        return self.process.residuals(self.sample, seed)

    def components(self) -> dict[str, Floats]:
        """The level at each slot, and the trend and seasons that the model has. It may be empty."""
        return self.process.components(self.sample)

    def summary(self, confidence: float = 0.95) -> display.Summary:
        """The model, its estimates and its warnings, as a table that prints or shows in a notebook.

        Parameters
        ----------
        confidence
            The intervals' coverage.
        """
        return display.summary(self, confidence)

    def plot(self, horizon: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the series and the fan of its forecast.

        Parameters
        ----------
        horizon
            How many steps; by default, a number that suits the series.
        ax
            Matplotlib's axes to draw on; by default, new ones.
        """
        return display.plot(self, horizon, ax=ax)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        estimates = ", ".join(
            f"{name}={value:.4g}" + (f"±{error:.2g}" if (error := self.std_errors[name]) else "")
            for name, value in self.parameters.items()
        )
        label = self.model.name or f"{self.model.thinning}+{self.model.innovation}"
        return (
            f"<Fit {label} by {self.method}: {estimates}, log_likelihood={self.log_likelihood:.3f}>"
        )
