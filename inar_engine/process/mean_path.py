"""The course of a moving model's means over a history, and on into its future."""

from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.covariates import too_short
from inar_engine.errors import ComputationError, InputError
from inar_engine.kernel.mean_path import BASELINE_DUE, LEVEL, N_COLUMNS, follow, new_ring
from inar_engine.kernel.path_simulation import PART, walk
from inar_engine.kernel.path_tables import log_part
from inar_engine.model.moving import MovingModel

# Missing values at the end are forecast through; those before the last so many are a gap.
_LONGEST_SKIP = 400
# After this many times 1 / rate observed values, a level has forgotten its start.
_MEMORY = 40


@dataclass(frozen=True)
class Course:
    model: MovingModel
    theta: Floats
    covariates: Floats
    """One a row."""

    def effects(self, first: int, stop: int) -> Floats:
        """The covariates' part in the logarithms of the factors."""
        return np.minimum(self.theta[self.model.coefficients] @ self.covariates[:, first:stop], 700)

    def factors(self, first: int, stop: int) -> Floats:
        """What covariates and seasons multiply the arrivals' mean by."""
        logs = self.model.season.logs(self.theta[self.model.waves], first, stop)
        if self.model.covariates:
            logs += self.effects(first, stop)
        return np.exp(np.minimum(logs, 700))

    def trace(self, factors: Floats, values: Floats, n_columns: int = 0) -> tuple[Floats, Floats]:
        """The ring after these values, and the first columns of each one's row."""
        ring = new_ring(self.theta, self.model.plan, factors[0])
        rows = np.empty((len(values), n_columns))
        follow(ring, 0, self.theta, self.model.plan, factors[: len(values)], values, rows)
        return ring, rows

    def levels(self, history: Floats) -> tuple[float, float]:
        """That of the slot after the history, and the one at which a forecast settles."""
        if not len(history):
            return 1.0, 1.0
        rate, share, baseline_rate = self.theta[self.model.rate_at :][:3].tolist()
        first, needed = 0, int(_MEMORY / min(rate, baseline_rate)) + 1000
        if len(history) > 2 * needed:
            first = int(np.flatnonzero(~np.isnan(history))[-needed:][0])
        ring, _ = self.trace(self.factors(first, len(history)), history[first:])
        row = np.empty((1, N_COLUMNS))
        follow(
            ring, len(history) - first, self.theta, self.model.plan, np.ones(1), history[:0], row
        )
        level, seen, due, slowly_seen, slowly_due = row[0, LEVEL : BASELINE_DUE + 1].tolist()
        # The two levels meet at their average, in which the slower counts for more.
        weight = share * baseline_rate / (share * baseline_rate + (1 - share) * rate)
        return level, weight * seen / due + (1 - weight) * slowly_seen / slowly_due

    def future(self, history: Floats, horizon: int) -> "Future":
        size, known = len(history), self.covariates.shape[1]
        if self.model.covariates and known < size + horizon:
            names = list(self.model.covariates)
            raise InputError(too_short(names, known, size, horizon), "covariates", names[0])
        observed = np.flatnonzero(~np.isnan(history[-_LONGEST_SKIP:]))
        origin = max(size - _LONGEST_SKIP, 0) + (int(observed[-1]) + 1 if len(observed) else 0)
        factors = self.factors(0, max(size + horizon, 1))
        ring, _ = self.trace(factors, history[:origin])
        return Future(self, ring, origin, size - origin, factors[origin : size + horizon])


@dataclass(frozen=True)
class Future:
    """What follows the last observed value: `skipped` missing ones, then the steps asked for."""

    course: Course
    ring: Floats
    origin: int
    skipped: int
    factors: Floats

    def expected_rows(self) -> Floats:
        """Each step's row, with the values before it at their expectations."""
        course, rows = self.course, np.empty((len(self.factors), N_COLUMNS))
        ring, plan = self.ring.copy(), course.model.plan
        follow(ring, self.origin, course.theta, plan, self.factors, np.empty(0), rows)
        return rows

    def draw(self, generator: np.random.Generator, n_paths: int) -> Ints:
        model, paths = self.course.model, np.empty((n_paths, len(self.factors) - self.skipped), int)
        kernel = self.course.theta, model.plan, model.drawing_layout, PART.address(log_part)
        if not walk(generator, self.ring, self.origin, *kernel, self.factors, paths):
            raise ComputationError(
                "a drawn count is too large to be exact: lower the mean or the dispersion"
            )
        return paths
