"""An INAR model at given parameter values."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample, Series, read
from inar_engine.errors import ComputationError
from inar_engine.kernel.mean_path import LEVEL
from inar_engine.model.model import Model
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import Term
from inar_engine.model.terms.season import with_season_start
from inar_engine.process.base import RATE_RATIO, Process, Seed
from inar_engine.process.forecast.censoring import censored
from inar_engine.process.forecast.future import Future, StationaryFuture, VaryingFuture
from inar_engine.process.forecast.inar import forecast, simulated
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.likelihood.by_time import ByTime
from inar_engine.process.likelihood.by_transition import ByTransition
from inar_engine.process.likelihood.one_step import Block, OneStep
from inar_engine.process.likelihood.transitions import scored_times
from inar_engine.process.margin import Margin
from inar_engine.process.mean_path import MeanPath
from inar_engine.process.residuals import Residuals
from inar_engine.process.transition import Transition


class InarProcess(Process):
    """A `Model` at `theta`.

    `sample` gives its terms their covariates and calendar, and its derived values their level.
    Without terms every step is the same transition, and the likelihood and forecasts use that.
    """

    def __init__(self, model: Model, theta: Floats, sample: Sample) -> None:
        self.model, self.theta, self.sample = model, theta, sample
        self.spec, self.ranges, self.names = model.spec, model.parameters, model.names
        if model.terms:
            self.covariates = sample.covariates
            self.spec = with_season_start(model.spec, sample)
            self.shrunk = frozenset(model.names[model.waves])
            self.states = frozenset({"level", "long_run_mean"} if model.drift_at else ())

    def at(self, theta: Floats) -> "InarProcess":
        return InarProcess(self.model, theta, self.sample)

    def __reduce__(self) -> tuple[Any, ...]:
        # A model holds the addresses of compiled code, so it is resolved again from its spec.
        return _restored, (self.model.spec, self.model.terms, self.theta, self.sample)

    def fitted_spec(self) -> ModelSpec:
        return with_season_start(super().fitted_spec(), self.sample)

    @cached_property
    def transition(self) -> Transition:
        """One step; with terms, where all their factors are 1."""
        return Transition.of(self.model, self.theta)

    @cached_property
    def margin(self) -> Margin | None:
        return None if self.model.terms else Margin(self.transition)

    def _stationary(self) -> Margin:
        if self.margin is None:
            raise AttributeError("a model whose mean has terms has no stationary distribution")
        return self.margin

    # Shorthands for a stationary model's margin.
    mean = property(lambda self: self._stationary().mean)
    variance = property(lambda self: self._stationary().variance)
    acf = property(lambda self: self._stationary().acf)
    log_margin = property(lambda self: self._stationary().log_pmf)
    log_innovation = property(lambda self: self._stationary().log_innovation)

    def derive(self, theta: Floats) -> dict[str, float]:
        model, transition = self.model, Transition.of(self.model, theta)
        persistence = sum(transition.slopes)
        mean, variance = transition.arrival_moments
        found = {"innovation_mean": mean, "innovation_variance": variance}
        if not model.terms:
            with np.errstate(all="ignore"):  # NumPy's floats divide by zero without raising
                own = model.family.derived(dict(zip(self.names, theta, strict=True)))
            found = {name: float(value) for name, value in own.items()} | found
            return found | {"persistence": persistence, "long_run_mean": transition.long_run_mean}

        path = MeanPath(model, theta, self.sample)
        level, settled = path.levels()
        found |= {"level": level} if model.drift_at else {}
        found["persistence"] = persistence
        found["long_run_mean"] = mean * path.mean_factor() * settled / (1 - persistence)
        with np.errstate(over="ignore"):
            ratios = np.exp(theta[model.coefficients]).tolist()
        for label, ratio in zip(model.labels, ratios, strict=True):
            # Only arrivals feel a covariate, so the counts take some steps to follow it in full.
            found[RATE_RATIO + label] = ratio
            found[f"first_step_ratio_{label}"] = persistence + (1 - persistence) * ratio
        return found

    def components(self, sample: Sample) -> dict[str, Floats]:
        model, size = self.model, len(sample.values)
        if not model.terms:
            return {}
        path, level = MeanPath(model, self.theta, sample), np.ones(size)
        if model.drift_at:
            level = path.trace(path.factors(0, size), sample.values, LEVEL + 1)[1][:, LEVEL]
        logs = {"season": path.log_season(0, size), "covariates": path.log_effects(0, size)}
        # The factors average 1 in logarithms, so that the level is on the scale of the counts.
        typical = np.exp(sum(each.mean() for each in logs.values()))
        level = level * typical * self.theta[model.mean_at] / (1 - sum(self.transition.slopes))
        periods = np.array([wave.period for wave in model.season.waves])
        for period in model.season.periods if len(model.season.periods) > 1 else ():
            amplitudes = self.theta[model.waves] * (periods == period)
            logs[f"season_{period:g}"] = model.season.log_factors(amplitudes, sample, 0, size)
        factors = {name: np.exp(each - each.mean()) for name, each in logs.items() if np.ptp(each)}
        return {"level": level, **factors}

    def _one_step(self, sample: Sample) -> OneStep:
        if self.model.terms:
            return ByTime(self._path(sample.values), sample)
        return ByTransition(self.transition, sample)

    def _future(self, history: Floats | None, horizon: int) -> Future:
        if self.model.terms:
            return VaryingFuture(self._path(np.empty(0) if history is None else history), horizon)
        return StationaryFuture(self.transition, history, horizon)

    def _path(self, history: Floats) -> MeanPath:
        return MeanPath(self.model, self.theta, self.sample._replace(values=history))

    def scored(self, sample: Sample) -> Bools:
        return scored_times(self.model, sample)

    def log_probabilities(self, sample: Sample) -> Floats:
        return self._one_step(sample).log_probabilities()

    def one_step_moments(self, sample: Sample) -> tuple[Floats, Floats]:
        one_step = self._one_step(sample)
        means, variances = one_step.by_time(list(one_step.moments()))
        return means, variances

    def residuals(self, sample: Sample, seed: int) -> Residuals:
        return self._one_step(sample).residuals(seed)

    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        return self._one_step(sample).blocks()

    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        future = self._future(history, horizon)
        found = forecast(future, levels, totals, seed)
        if self.sample.capacity is None:
            return found
        return censored(found, self.sample.capacity, levels, lambda: simulated(future, seed))

    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        return self.simulator(length, history)(paths, seed)

    def simulator(self, length: int, history: Series | None) -> Callable[[int, Seed], Ints]:
        future = self._future(None if history is None else read(history).values, length)
        capacity = self.sample.capacity

        def simulate(paths: int, seed: Seed) -> Ints:
            drawn, exact = future.draw(np.random.default_rng(seed), paths)
            if not exact:
                raise ComputationError(
                    "a drawn count is too large to be exact: lower the mean or the dispersion, "
                    "or raise the exponent"
                )
            return drawn if capacity is None else np.minimum(drawn, capacity)

        return simulate


def _restored(
    spec: ModelSpec, terms: tuple[Term, ...], theta: Floats, sample: Sample
) -> InarProcess:
    model = resolve(spec, terms)
    if model.estimates_pmf:
        model = model.with_pmf_of(len(theta) - model.arrivals_from)
    return InarProcess(model, theta, sample)
