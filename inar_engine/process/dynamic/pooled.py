"""The dynamic model with a factor that it has in common with other series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.model.dynamic.terms import Column, Slots, Term
from inar_engine.model.spec import ModelSpec
from inar_engine.process.dynamic.filtering import Filtered, look_ahead
from inar_engine.process.dynamic.process import DynamicProcess
from inar_engine.process.dynamic.system import System

# The prior of a series' loading on the factor. The tuning panels set it.
_LOADING = Column("pool_loading", variance=0.16, mean=0.5)
_FIRST_SLOTS = 24


@dataclass(frozen=True, eq=False)
class CommonFactor(Term):
    """The log mean of the other series' sum: filtered over the past, and forecast beyond it."""

    system: System
    filtered: Filtered
    alone: DynamicProcess
    """The series' own fit, without the factor."""

    @property
    def component(self) -> str:
        return "pool"

    def columns(self) -> list[Column]:
        return [_LOADING]

    @cached_property
    def _past(self) -> Floats:
        return self.filtered.records[:, at.LOCATION] + self.filtered.records[:, at.MOVE]

    def ahead(self, horizon: int) -> Floats:
        """The filter's records of the sum's next slots."""
        return look_ahead(
            self.system, self.filtered.belief, len(self._past), np.zeros(horizon, bool)
        )

    def values(self, slots: Slots) -> Floats:
        logs = self._past
        # Measured from where it starts, as the level's prior is.
        centre = np.log(np.exp(logs[:_FIRST_SLOTS]).mean() + 0.3 * np.exp(logs).mean()) - np.log(
            1.3
        )
        if slots.stop > len(logs):
            logs = np.concatenate((logs, self.ahead(slots.stop - len(logs))[:, at.LOCATION]))
        return np.asarray(logs[None, slots.first : slots.stop] - centre)


class PooledProcess(DynamicProcess):
    """Its design's last term is a `CommonFactor`."""

    @property
    def _factor(self) -> CommonFactor:
        factor = self.model.design.terms[-1]
        assert isinstance(factor, CommonFactor)
        return factor

    def fitted_spec(self) -> ModelSpec:
        """The series' own fit: a kept model cannot carry the other series with it."""
        return self._factor.alone.fitted_spec()

    def records_ahead(self, history: Floats, closed: Bools) -> Floats:
        """They include the uncertainty of the factor's own forecast."""
        records, common = super().records_ahead(history, closed), self._factor.ahead(len(closed))
        means, covariance, _ = self.filtered.belief
        state = self.model.design.places[-1].start
        square = means[state] ** 2 + covariance[state, state]
        records[:, at.VARIANCE] += square * common[:, at.VARIANCE]
        own, theirs = (each[:, at.MEAN].cumsum() - each[:, at.MEAN] for each in (records, common))
        records[:, at.COVARIANCE] += square * common[:, at.COVARIANCE] * own / (theirs + 1e-100)
        return records
