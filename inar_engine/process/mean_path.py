"""The means that a model's terms give at each time."""

from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.kernel.mean_path import BASELINE_DUE, LEVEL, N_COLUMNS, follow, new_ring
from inar_engine.model.model import Model

# After this many times 1 / rate observed values, a level has forgotten its start.
_MEMORY = 40
# The long-run mean averages the covariates' effect over this many of their latest values.
_AVERAGED = 10_000
_LARGEST_LOG = 700


@dataclass(frozen=True)
class MeanPath:
    """A model with terms, at `theta`, over the slots of `sample` and those that follow."""

    model: Model
    theta: Floats
    sample: Sample

    def log_effects(self, first: int, stop: int) -> Floats:
        """The part of the factors' logarithms that is not seasonal."""
        model, sample = self.model, self.sample
        logs = self.theta[model.coefficients] @ model.columns(sample, first, stop)
        return np.minimum(logs + model.offset(sample, first, stop), _LARGEST_LOG)

    def log_season(self, first: int, stop: int) -> Floats:
        return self.model.season.log_factors(self.theta[self.model.waves], self.sample, first, stop)

    def factors(self, first: int, stop: int) -> Floats:
        """What all terms but drift multiply the arrivals' mean by."""
        logs = self.log_season(first, stop)
        if self.model.regressors:
            logs += self.log_effects(first, stop)
        return np.exp(np.minimum(logs, _LARGEST_LOG))

    def trace(self, factors: Floats, values: Floats, n_columns: int = 0) -> tuple[Floats, Floats]:
        """The recursion's ring after these values, and the first columns of each one's row."""
        ring = new_ring(self.theta, self.model.plan, factors[0])
        rows = np.empty((len(values), n_columns))
        follow(ring, 0, self.theta, self.model.plan, factors[: len(values)], values, rows)
        return ring, rows

    def mean_factor(self) -> float:
        """The average of `factors`, over whole seasons and the latest covariates."""
        model, size = self.model, len(self.sample.values)
        factor = model.season.average(self.theta[model.waves])
        if model.regressors and size:
            factor *= float(np.exp(self.log_effects(max(size - _AVERAGED, 0), size)).mean())
        return factor

    def levels(self) -> tuple[float, float]:
        """The level of the slot after the values, and the one at which a forecast settles."""
        history, plan = self.sample.values, self.model.plan
        if not (self.model.drift_at and len(history)):
            return 1.0, 1.0
        rate, share, baseline_rate = self.theta[self.model.drift_at :][:3].tolist()
        first, needed = 0, int(_MEMORY / min(rate, baseline_rate)) + 1000
        if len(history) > 2 * needed:
            first = int(np.flatnonzero(~np.isnan(history))[-needed:][0])
        ring, _ = self.trace(self.factors(first, len(history)), history[first:])
        row = np.empty((1, N_COLUMNS))
        follow(ring, len(history) - first, self.theta, plan, np.ones(1), history[:0], row)
        level, seen, due, slowly_seen, slowly_due = row[0, LEVEL : BASELINE_DUE + 1].tolist()
        # The two levels meet at their average, in which the slower counts for more.
        weight = share * baseline_rate / (share * baseline_rate + (1 - share) * rate)
        return level, weight * seen / due + (1 - weight) * slowly_seen / slowly_due
