"""A stationary model at given parameter values."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample, Series, read
from inar_engine.errors import ComputationError
from inar_engine.model.model import Model
from inar_engine.process import margin, simulation
from inar_engine.process.base import Process, Seed
from inar_engine.process.forecast.inar import forecast
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.likelihood import by_transition, transition_pmfs
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.likelihood.transitions import scored_times
from inar_engine.process.residuals import Residuals
from inar_engine.process.transition import Law


class Stationary(Process):
    def __init__(self, model: Model, theta: Floats) -> None:
        self.model, self.theta = model, theta
        self.spec, self.ranges, self.names = model.spec, model.parameters, model.names

    def at(self, theta: Floats) -> "Stationary":
        return Stationary(self.model, theta)

    @cached_property
    def law(self) -> Law:
        return Law(self.model, self.theta)

    @cached_property
    def mean(self) -> float:
        """Of the margin; it may be infinite."""
        return self.law.long_run_mean

    @cached_property
    def variance(self) -> float:
        return margin.variance(self.law)

    def acf(self, n_lags: int) -> Floats:
        """The autocorrelations at lags 1 to `n_lags`."""
        return margin.autocorrelations(self.law, n_lags)[1:]

    def log_innovation(self, size: int) -> Floats:
        """The arrivals' log pmf at 0 to size - 1."""
        return self.law.log_arrivals(size)

    def log_margin(self, size: int) -> Floats:
        """The stationary log pmf at 0 to size - 1."""
        return margin.log_pmf(self.law, size)

    def scored(self, sample: Sample) -> Bools:
        return scored_times(self.model, sample)

    def derive(self, theta: Floats) -> dict[str, float]:
        law = Law(self.model, theta)
        with np.errstate(all="ignore"):  # NumPy's floats divide by zero without raising
            own = self.model.family.derived(dict(zip(self.names, theta, strict=True)))
        common = {"persistence": sum(law.slopes), "long_run_mean": law.long_run_mean}
        return {**{name: float(value) for name, value in own.items()}, **common}

    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        return forecast(self.law, history, horizon, levels, totals, seed)

    def residuals(self, sample: Sample, seed: int) -> Residuals:
        return by_transition.residuals(self.law, sample, seed)

    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        return transition_pmfs.blocks(self.law, sample)

    @cached_property
    def _margin_law(self) -> Law:
        return self.law.with_rho(0.0)

    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        generator, model = np.random.default_rng(seed), self.model
        exact = True
        if history is not None:
            recent, skipped, _ = simulation.recent_values(self.law, read(history).values)
            first = np.tile(recent, (paths, 1))
        elif model.family.innovation is None:
            drawn, exact = simulation.draw_arrivals(
                self._margin_law, generator, paths * model.lags[-1]
            )
            first = drawn.reshape(paths, -1)
            skipped = simulation.burn_in(self.law) if model.n_weights else 0
        else:
            first = np.full((paths, model.lags[-1]), round(min(self.mean, 2**50)))
            skipped = simulation.burn_in(self.law)
        drawn, walked = simulation.continue_paths(self.law, generator, first, skipped, length)
        if not (exact and walked):
            raise ComputationError(
                "a drawn count is too large to be exact: lower the mean or the dispersion, "
                "or raise the exponent"
            )
        return drawn
