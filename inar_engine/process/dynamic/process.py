"""The dynamic model at given values of its parameters."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.covariates import extrapolations, matrix_of
from inar_engine.data.sample import Sample, Series, read
from inar_engine.kernel.dynamic import layout as at
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.state import N_LAST_VALUES, Belief, KeptState
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.base import RATE_RATIO, Process, Seed
from inar_engine.process.dynamic import one_step, summaries
from inar_engine.process.dynamic.filtering import (
    Filtered,
    filter_series,
    kept_belief,
    look_ahead,
    without_idle,
)
from inar_engine.process.dynamic.forecast import forecast
from inar_engine.process.dynamic.simulation import simulate
from inar_engine.process.dynamic.system import N_LEADING, PLACES, System
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.residuals import Residuals


class DynamicProcess(Process):
    """Counts whose log mean is a sum of filtered states.

    Parameters
    ----------
    model
        The model in its setting.
    values
        Its own parameters, in the order of `PLACES`.
    sample
        The series that it has seen, which may have no values. The coefficients in `theta` are
        the states after its last slot.
    counted
        What `without_idle` gives for the series, if that is at hand.
    """

    states = frozenset({"level", "trend", "persistence", "long_run_mean"})

    def __init__(
        self,
        model: DynamicModel,
        values: Floats,
        sample: Sample,
        counted: tuple[Floats, list[range]] | None = None,
    ) -> None:
        self.model, self.values, self.sample = model, values, sample
        self.spec, self.ranges, self.covariates = model.spec, model.parameters, sample.covariates
        self.names = tuple(parameter.name for parameter in self.ranges)
        self._effects = {
            name: self.names.index(COEFFICIENT + name) for name in self.covariates or ()
        }
        self.shrunk = frozenset(name for name in self.names if not name.startswith(COEFFICIENT))
        self.system = System(model, values)
        self.filtered = filter_series(self.system, *counted or without_idle(model, sample.values))
        self._own, design = [PLACES[parameter.name] for parameter in model.own], model.design
        coefficients = self._known.mean[list(design.named.values())] / design.units
        self.theta = np.concatenate((values[self._own], coefficients))
        for name in model.spec.fixed.keys() & design.named.keys():
            self.theta[self.names.index(name)] = model.spec.fixed[name]

    @cached_property
    def _known(self) -> Belief:
        """The last belief: after the series, or else the one that was kept."""
        if self.model.kept and not len(self.sample.values):
            return kept_belief(self.model, self.model.kept)
        return self.filtered.belief

    def _filter(self, history: Floats) -> Filtered:
        if history is self.sample.values:
            return self.filtered
        return filter_series(self.system, *without_idle(self.model, history))

    def _closed(self, first: int, length: int) -> Bools:
        calendar = self.model.calendar
        return calendar.closed(first, first + length) if calendar else np.zeros(length, bool)

    def at(self, theta: Floats) -> "DynamicProcess":
        """The model at other values, with its covariates' effects held. Seasons are filtered."""
        values, model = self.values.copy(), self.model
        values[self._own] = theta[: len(self._own)]
        if effects := {self.names[k]: float(theta[k]) for k in self._effects.values()}:
            model = replace(model, spec=replace(self.spec, fixed={**self.spec.fixed, **effects}))
        return type(self)(model, values, self.sample, (self.filtered.counts, self.filtered.idle))

    def fitted_spec(self) -> ModelSpec:
        spec, counts, calendar = super().fitted_spec(), self.filtered.counts, self.model.calendar
        if not len(counts):
            return spec
        time = calendar.times(len(counts) - 1, len(counts))[0] if calendar else None
        n_slots = self.model.first_slot + len(counts)
        kept = KeptState(self.model.setup, self._known, time, n_slots, counts[-N_LAST_VALUES:])
        # The coefficients of a kept state have gone on moving, and must match the new one.
        design, held = self.model.design, self.model.held
        moving = {
            name: float(self._known.mean[state] / unit)
            for (name, state), unit in zip(design.named.items(), design.units, strict=True)
            if state not in held
        }
        return replace(spec, fixed={**spec.fixed, **moving}, state=kept.to_json())

    def components(self, sample: Sample) -> dict[str, Floats]:
        return summaries.components(self.system, self._filter(sample.values))

    def scored(self, sample: Sample) -> Bools:
        seen = ~np.isnan(self._filter(sample.values).counts)
        return seen if sample.scored is None else seen & sample.scored

    def predictive_logs(self, sample: Sample) -> Floats:
        """Each scored value's log probability given only its past, outliers allowed for."""
        logs = self._filter(sample.values).records[:, at.LOG_PROBABILITY]
        return np.where(self.scored(sample), logs, np.nan)

    def log_probabilities(self, sample: Sample) -> Floats:
        """Like `predictive_logs`, with the covariates' effects known to be those in `theta`."""
        is_known = all(COEFFICIENT + name in self.spec.fixed for name in self._effects)
        return (self if is_known else self.at(self.theta)).predictive_logs(sample)

    @cached_property
    def _summary(self) -> dict[str, float]:
        return summaries.summarise(self.system, replace(self.filtered, belief=self._known))

    def derive(self, theta: Floats) -> dict[str, float]:
        found = dict(self._summary)
        for name, place in self._effects.items():
            ratio = math.exp(min(theta[place], 700.0))
            if capacity := self.model.setup.capacity:
                # The coefficient moves the odds. This is what that does to the mean count.
                ratio /= 1 + min(self.model.setup.mean / capacity, 0.999) * (ratio - 1)
            found[RATE_RATIO + name] = ratio
        return found

    def records_ahead(self, history: Floats, closed: Bools) -> Floats:
        """The filter's records of the slots that follow a history."""
        return look_ahead(self.system, self._filter(history).belief, len(history), closed)

    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        rows = matrix_of(self.covariates, len(history), horizon)
        closed = self._closed(len(history), horizon)
        records = self.records_ahead(history, closed)
        found = forecast(records, closed, self.system.settings, levels, totals)
        far = extrapolations(list(self.covariates or ()), rows, len(history), horizon)
        return replace(found, warnings=(*found.warnings, *far)) if far else found

    def _one_step(self, sample: Sample) -> tuple[Floats, Ints, Floats]:
        times = np.flatnonzero(self.scored(sample))
        return self._filter(sample.values).records, times, self.system.settings

    def residuals(self, sample: Sample, seed: int) -> Residuals:
        return one_step.residuals(sample.values, *self._one_step(sample), seed)

    def one_step_moments(self, sample: Sample) -> tuple[Floats, Floats]:
        means, variances = one_step.means_and_variances(*self._one_step(sample))
        return means, variances

    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        return one_step.blocks(*self._one_step(sample))

    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        """Paths that continue `history`. Without one, or with less of it than the process has
        seen, they start from its last level, with its last seasons and coefficients."""
        past = np.empty(0) if history is None else read(history).values
        matrix_of(self.covariates, len(past), length)
        is_replay = not len(past) or len(past) < len(self.sample.values)
        belief = self._replay() if is_replay else self._filter(past).belief
        closed, generator = self._closed(len(past), length), np.random.default_rng(seed)
        return simulate(
            self.system, belief, len(past), closed, paths, generator, is_forecast=not is_replay
        )

    def _replay(self) -> Belief:
        """A belief that is certain of the level at which to start, and of what has been learnt."""
        belief = self.system.prior(self._known.mean)
        belief.mean[at.TREND : at.FIRST_COLUMN] = 0.0
        self.system.wait(belief, N_LEADING)
        belief.covariance[at.LEVEL] = belief.covariance[:, at.LEVEL] = 0.0
        if self.sample.n or self.model.kept:
            belief.covariance[at.FIRST_COLUMN :, at.FIRST_COLUMN :] = 0.0
        else:
            belief.mean[at.LEVEL] = self.system.settings[at.LOG_TYPICAL]
        return belief
