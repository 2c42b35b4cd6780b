"""What follows a history: each step's transition, the means, and random paths."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.covariates import extrapolations
from inar_engine.errors import ComputationError
from inar_engine.kernel.mean_path import COUNT, EXPECTED, N_COLUMNS, VALUE, follow
from inar_engine.kernel.path_simulation import PART, walk
from inar_engine.kernel.path_tables import log_part
from inar_engine.process import simulation
from inar_engine.process.forecast import moment_matching
from inar_engine.process.mean_path import MeanPath
from inar_engine.process.pmf import Pmf
from inar_engine.process.transition import LocalTransition, Transition
from inar_engine.warnings import Notice

# Missing values at the end are forecast through; those before the last so many are a gap.
_LONGEST_SKIP = 400
# Where lags add up, each exact step goes over the arrivals of all the steps before it.
_MOST_ADDED_STEPS = 200
_LARGEST_MEAN = 1e12


class Future(ABC):
    """The slots after the last observed value: `skipped` missing ones, then `horizon` steps."""

    horizon: int
    skipped: int
    recent: Ints
    """The last max(lags) counts."""
    n_imputed: int
    """How many of those were missing, if that makes the forecast approximate."""
    imputation: str
    """What was done about them."""

    @abstractmethod
    def transitions(self) -> list[Transition]:
        """Those of as many slots as have one that is known beforehand."""

    @abstractmethod
    def means(self) -> list[float]:
        """The expected value at each step."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, n_paths: int) -> tuple[Ints, bool]:
        """Paths, one a row, and whether every draw was exact."""

    @abstractmethod
    def path_cost(self) -> float:
        """Of one path, in binomial draws."""

    def approximations(self, first: int, totals: bool) -> Iterator[tuple[Pmf, Pmf | None]]:
        """After `first` steps, pmfs of values and totals that are cheaper than simulation."""
        return iter(())

    def notices(self) -> list[Notice]:
        if not self.n_imputed:
            return []
        missing = f"{self.n_imputed} of the last {len(self.recent)} values are missing."
        return [Notice("imputed_lag", f"{missing} {self.imputation}")]


class StationaryFuture(Future):
    """Every step has the same transition. With no history, paths start from the margin."""

    imputation = (
        "The forecast takes their rounded expectations as observed, so it is a little too narrow."
    )

    def __init__(self, transition: Transition, history: Floats | None, horizon: int) -> None:
        self.transition, self.horizon, self.from_margin = transition, horizon, history is None
        if history is not None:
            self.recent, skipped, self.n_imputed = simulation.recent_values(transition, history)
            # Missing values at the end are forecast through, as far as the start still matters.
            persistence = max(sum(transition.slopes), 1e-300)
            decay = transition.values.get("exponent", 1.0) * -math.log(persistence)
            self.skipped = min(skipped, transition.model.lags[-1] * int(2 + 60 / decay))

    def transitions(self) -> list[Transition]:
        return [self.transition] * (self.skipped + self.horizon)

    def means(self) -> list[float]:
        transition = self.transition
        means: list[float] = self.recent.tolist()
        lagged = list(zip(transition.slopes, transition.model.lags, strict=True))
        for _ in range(self.skipped + self.horizon):
            survivors = sum(slope * means[-lag] for slope, lag in lagged if slope)
            means.append(survivors + transition.arrival_moments[0])
        return means[-self.horizon :]

    def draw(self, generator: np.random.Generator, n_paths: int) -> tuple[Ints, bool]:
        transition = self.transition
        if self.from_margin:
            first, skipped, exact = simulation.start_from_margin(transition, generator, n_paths)
        else:
            first, skipped, exact = np.tile(self.recent, (n_paths, 1)), self.skipped, True
        paths, walked = simulation.continue_paths(
            transition, generator, first, skipped, self.horizon
        )
        return paths, exact and walked

    def path_cost(self) -> float:
        transition, n_slots = self.transition, self.skipped + self.horizon
        if not transition.model.family.thinning.n_shared:
            return len(transition.rhos) * n_slots
        size = max(float(self.recent.max()), min(transition.long_run_mean, 1e6))
        spread = math.sqrt(size * min(transition.values.get("dispersion", 1.0), size))
        return (1 + spread / 3) * n_slots


class VaryingFuture(Future):
    """Each step has means of its own. With no history, the first is that of its slot's margin."""

    imputation = (
        "The forecast counts their survivors among the arrivals, so its distribution is "
        "approximate."
    )

    def __init__(self, path: MeanPath, horizon: int) -> None:
        self.path, self.model, self.horizon = path, path.model, horizon
        history, size = path.sample.values, len(path.sample.values)
        observed = np.flatnonzero(~np.isnan(history[-_LONGEST_SKIP:]))
        self.origin = max(size - _LONGEST_SKIP, 0) + (int(observed[-1]) + 1 if len(observed) else 0)
        self.skipped = size - self.origin
        factors = path.factors(0, max(size + horizon, 1))
        self.ring, _ = path.trace(factors, history[: self.origin])
        self.factors = factors[self.origin : size + horizon]

        lags = self.model.lags
        times = np.arange(self.origin - lags[-1], self.origin)
        values = self.ring[times % len(self.ring), VALUE]
        self.recent = np.nan_to_num(values).astype(np.int64)
        if len(lags) == 1:  # the latest observed value that has survivors stands in
            self.recent[: len(self.rows)] = self.rows[: lags[0], COUNT]
        approximate = not self.model.bridges_exactly and path.theta[: len(lags)].any()
        self.n_imputed = int(np.isnan(values).sum()) if approximate else 0

    @cached_property
    def rows(self) -> Floats:
        """The recursion's row for each slot, with the values before it at their expectations."""
        rows, ring = np.empty((len(self.factors), N_COLUMNS)), self.ring.copy()
        follow(ring, self.origin, self.path.theta, self.model.plan, self.factors, np.empty(0), rows)
        return rows

    def transitions(self) -> list[Transition]:
        n_known = len(self.rows)
        if self.model.drift_at:  # a transition then depends on the values before it
            n_known = 0 if self.skipped else 1
        if len(self.model.lags) > 1:
            n_known = min(n_known, _MOST_ADDED_STEPS)
        return [LocalTransition(self.model, self.path.theta, row) for row in self.rows[:n_known]]

    def means(self) -> list[float]:
        means: list[float] = self.rows[self.skipped :, EXPECTED].tolist()
        if max(means) > _LARGEST_MEAN:
            raise ComputationError(
                f"the forecast's mean passes {_LARGEST_MEAN:g}: check the future covariates"
            )
        return means

    def draw(self, generator: np.random.Generator, n_paths: int) -> tuple[Ints, bool]:
        model, paths = self.model, np.empty((n_paths, self.horizon), int)
        kernel = self.path.theta, model.plan, model.drawing_layout, PART.address(log_part)
        if not walk(generator, self.ring, self.origin, *kernel, self.factors, paths):
            raise ComputationError(
                "a drawn count is too large to be exact: lower the mean or the dispersion"
            )
        return paths, True

    def path_cost(self) -> float:
        return len(self.rows) * simulation.draw_cost(self.model, self.rows[:, EXPECTED].mean())

    def approximations(self, first: int, totals: bool) -> Iterator[tuple[Pmf, Pmf | None]]:
        model = self.model
        if model.drift_at and model.has_closed_form and model.is_first_order:
            theta = self.path.theta
            return moment_matching.distributions(
                model, theta, self.rows, self.skipped, first, totals
            )
        return iter(())

    def notices(self) -> list[Notice]:
        model, sample = self.model, self.path.sample
        size = len(sample.values)
        # A calendar's columns come round again; only the caller's covariates can run off.
        names = model.labels[: len(sample.covariates or ())]
        columns = model.columns(sample, 0, size + self.horizon)[: len(names)]
        return extrapolations(names, columns, size, self.horizon) + super().notices()
