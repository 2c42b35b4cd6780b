"""A moving model at given parameter values."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.covariates import matrix_of
from inar_engine.data.sample import Covariates, Sample, Series, read
from inar_engine.model.moving import MovingModel
from inar_engine.process.base import Process, Seed
from inar_engine.process.forecast.moving import forecast
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.likelihood import by_time
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.mean_path import Course
from inar_engine.process.residuals import Residuals

_NO_HISTORY = np.empty(0)
# The long-run mean averages the covariates' effect over this many of their latest values.
_AVERAGED = 10_000


class Moving(Process):
    def __init__(
        self,
        model: MovingModel,
        theta: Floats,
        covariates: Covariates | None = None,
        history: Floats = _NO_HISTORY,
    ) -> None:
        """`history` gives the level at which the derived values are taken."""
        self.model, self.theta, self.covariates, self.history = model, theta, covariates, history
        self.spec, self.ranges, self.names = model.spec, model.parameters, model.names
        self.states = frozenset({"level", "long_run_mean"} if model.rate_at else ())

    def at(self, theta: Floats) -> "Moving":
        return Moving(self.model, theta, self.covariates, self.history)

    @cached_property
    def course(self) -> Course:
        return Course(self.model, self.theta, matrix_of(self.covariates, 0))

    def scored(self, sample: Sample) -> Bools:
        return by_time.scored_times(sample, self.model.still.lags[-1])

    def derive(self, theta: Floats) -> dict[str, float]:
        model, size = self.model, len(self.history)
        course = Course(model, theta, self.course.covariates)
        persistence = float(theta[: len(model.still.lags)].sum())
        arriving = float(theta[model.mean_at]) * model.season.average(theta[model.waves])
        if model.covariates:
            effects = course.effects(max(size - _AVERAGED, 0), size)
            arriving *= float(np.exp(effects).mean())
        level, settled = course.levels(self.history) if model.rate_at else (1.0, 1.0)
        found = {
            "persistence": persistence,
            "long_run_mean": arriving * settled / (1 - persistence),
        }
        return {"level": level, **found} if model.rate_at else found

    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        return forecast(self.course, history, horizon, levels, totals, seed)

    def residuals(self, sample: Sample, seed: int) -> Residuals:
        return by_time.residuals(self.course, sample, seed)

    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        return by_time.blocks(self.course, sample)

    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        """Without `history`, the first values have the first slot's margin as their mean."""
        past = _NO_HISTORY if history is None else read(history).values
        return self.course.future(past, length).draw(np.random.default_rng(seed), paths)
