"""A model at given parameter values: all that a fit asks of it, stationary or not."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.parameters import Parameter
from inar_engine.estimates import finite
from inar_engine.forecasting.summary import Forecast
from inar_engine.residuals import Residuals
from inar_engine.sample import Sample, Series
from inar_engine.scoring import Block
from inar_engine.spec import ModelSpec

Seed = int | tuple[int, ...]
Covariates = Mapping[str, Sequence[float]]


class Process(ABC):
    spec: ModelSpec
    ranges: tuple[Parameter, ...]
    names: tuple[str, ...]
    theta: Floats
    covariates: Covariates | None = None
    fractions = frozenset({"persistence", "inflation", "burst", "eta"})
    """Derived values that cannot exceed 1."""
    states: frozenset[str] = frozenset()
    """Derived values that follow the latest data, so have no true value and no standard error."""

    @cached_property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.names, self.theta.tolist(), strict=True))

    def derived(self) -> dict[str, float | None]:
        """The papers' own parameters, `persistence` and `long_run_mean`; None where infinite."""
        return {name: finite(value) for name, value in self.derive(self.theta).items()}

    @abstractmethod
    def at(self, theta: Floats) -> "Process":
        """The same model at other parameter values."""

    @abstractmethod
    def derive(self, theta: Floats) -> Mapping[str, float]:
        """The derived values at any theta."""

    @abstractmethod
    def forecast(
        self, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        """The distributions of the values that follow `history`."""

    @abstractmethod
    def residuals(self, sample: Sample, seed: int) -> Residuals:
        """Each value against its one-step forecast."""

    @abstractmethod
    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        """The whole of each value's one-step forecast. It may raise OverBudgetError."""

    @abstractmethod
    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        """Exact draws, one path a row, that start from the margin or continue `history`."""
