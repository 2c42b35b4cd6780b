"""A process on the open slots of a calendar, seen on the whole of it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample, Series, read
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.season import with_season_start
from inar_engine.process.base import Process, Seed
from inar_engine.process.forecast.summary import Forecast, step_of, total_of
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.pmf import point
from inar_engine.process.residuals import Residuals


def is_open(sample: Sample, first: int, stop: int) -> Bools:
    """For each of these slots, whether a count can occur in it."""
    if sample.calendar is None:
        return np.ones(stop - first, bool)
    return ~sample.calendar.closed(first, stop)


class OnOpenSlots(Process):
    """`inner` steps from each open slot of `sample` to the next, as from Friday to Monday.

    A closed slot is not scored, and is 0 in every forecast and path.
    """

    def __init__(self, inner: Process, sample: Sample) -> None:
        self.inner, self.sample, self.covariates = inner, sample, sample.covariates
        self.spec = with_season_start(inner.spec, sample)
        self.ranges, self.names, self.theta = inner.ranges, inner.names, inner.theta
        self.states, self.shrunk = inner.states, inner.shrunk

    def at(self, theta: Floats) -> "OnOpenSlots":
        return OnOpenSlots(self.inner.at(theta), self.sample)

    def fitted_spec(self) -> ModelSpec:
        return with_season_start(self.inner.fitted_spec(), self.sample)

    def derive(self, theta: Floats) -> Mapping[str, float]:
        return self.inner.derive(theta)

    def _spread(self, sample: Sample, entries: Any, closed: float = np.nan) -> Any:
        whole = np.full(len(sample.values), closed, entries.dtype)
        whole[is_open(sample, 0, len(whole))] = entries
        return whole

    def components(self, sample: Sample) -> dict[str, Floats]:
        parts = self.inner.components(sample.open_slots())
        return {name: self._spread(sample, part) for name, part in parts.items()}

    def scored(self, sample: Sample) -> Bools:
        return np.asarray(self._spread(sample, self.inner.scored(sample.open_slots()), False))

    def log_probabilities(self, sample: Sample) -> Floats:
        return np.asarray(self._spread(sample, self.inner.log_probabilities(sample.open_slots())))

    def residuals(self, sample: Sample, seed: int) -> Residuals:
        found = self.inner.residuals(sample.open_slots(), seed)
        return Residuals(*(self._spread(sample, getattr(found, name)) for name in found.__slots__))

    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        slots = np.flatnonzero(is_open(sample, 0, len(sample.values)))
        for block in self.inner.one_step_pmfs(sample.open_slots()):
            yield block._replace(times=slots[block.times])

    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        past, ahead = np.split(is_open(self.sample, 0, len(history) + horizon), [len(history)])
        inner = Forecast(())
        if ahead.any():
            inner = self.inner.forecast(history[past], int(ahead.sum()), levels, totals, seed)
        closed = step_of(0, point(0), 0.0, levels, True, None)
        total = total_of(point(0), 0.0, levels, True) if totals else None
        steps, open_steps = [], iter(inner)
        for number, opens in enumerate(ahead.tolist(), 1):
            step = next(open_steps) if opens else replace(closed, total=total)
            steps.append(replace(step, step=number))
            total = step.total
        return Forecast(tuple(steps), inner.warnings)

    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        values = np.empty(0) if history is None else read(history).values
        past, ahead = np.split(is_open(self.sample, 0, len(values) + length), [len(values)])
        drawn, start = (
            np.zeros((paths, length), np.int64),
            None if history is None else values[past],
        )
        if ahead.any():
            drawn[:, ahead] = self.inner.simulate(int(ahead.sum()), paths, seed=seed, history=start)
        return drawn
