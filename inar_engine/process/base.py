"""A model at given parameter values: all that a fit asks of it, stationary or not."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from inar_engine.arrays import Bools, Floats, Ints, finite
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.sample import Covariates, Sample, Series
from inar_engine.model.spec import ModelSpec
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.margin import Margin
from inar_engine.process.residuals import Residuals

Seed = int | tuple[int, ...]
RATE_RATIO = "rate_ratio_"


class Process(ABC):
    """A model at given parameter values, from `inar_engine.process` or a Fit's `process`.

    Attributes
    ----------
    spec
        The model, with nothing left unsaid.
    names, ranges, theta
        Its parameters, the values that each may take, and the values that they have.
    """

    spec: ModelSpec
    ranges: tuple[Parameter, ...]
    names: tuple[str, ...]
    theta: Floats
    covariates: Covariates | None = None
    fractions = frozenset({"persistence", "inflation", "burst", "eta"})
    """Derived values that cannot exceed 1."""
    states: frozenset[str] = frozenset()
    """Derived values that follow the latest data, so have no true value and no standard error."""
    shrunk: frozenset[str] = frozenset()
    """Parameters that are estimated under a prior."""

    @property
    def margin(self) -> Margin | None:
        """The stationary distribution, if there is one."""
        return None

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Each value by name."""
        return dict(zip(self.names, self.theta.tolist(), strict=True))

    def derived(self) -> dict[str, float | None]:
        """The papers' own parameters, `persistence` and `long_run_mean`; None where infinite."""
        return {name: finite(value) for name, value in self.derive(self.theta).items()}

    def fitted_spec(self) -> ModelSpec:
        """A spec that holds every parameter, and any state, so that it is used without a refit."""
        return replace(self.spec, fixed={**self.spec.fixed, **self.parameters})

    def components(self, sample: Sample) -> dict[str, Floats]:
        """Parts of the mean by name, such as `level`, `trend` and `season`, at each slot."""
        return {}

    def log_probabilities(self, sample: Sample) -> Floats:
        """log P(X[t] = x[t] | past) at each slot, and NaN where no value is scored."""
        return self.residuals(sample, 0).log_probability

    def one_step_moments(self, sample: Sample) -> tuple[Floats, Floats]:
        """Each slot's mean and variance given the past, and NaN where no value is scored."""
        residuals = self.residuals(sample, 0)
        return residuals.fitted, residuals.variance

    @abstractmethod
    def scored(self, sample: Sample) -> Bools:
        """The slots whose values the likelihood counts, within `sample.scored` if that is set."""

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
        """The distributions of the values that follow a history, which `Fit.forecast` dates.

        Parameters
        ----------
        history
            Counts from the model's first slot, NaN where missing.
        horizon
            How many steps.
        levels
            The quantiles' probabilities, ascending.
        totals
            Whether each step also gives the sum since step 1.
        seed
            For any part that has to be simulated.
        """

    @abstractmethod
    def residuals(self, sample: Sample, seed: int) -> Residuals:
        """Each value against its one-step forecast.

        Parameters
        ----------
        sample
            The series.
        seed
            Randomises the quantile residuals of Dunn and Smyth (1996).
        """

    @abstractmethod
    def one_step_pmfs(self, sample: Sample) -> Iterator[Block]:
        """The whole of each value's one-step forecast. It may raise OverBudgetError."""

    @abstractmethod
    def simulate(
        self, length: int, paths: int = 1, *, seed: Seed = 0, history: Series | None = None
    ) -> Ints:
        """Draw paths, exactly.

        Parameters
        ----------
        length, paths
            The values in each path, and the number of paths.
        seed
            The same one gives the same draws.
        history
            A series to continue. Without one, paths start from the model's margin.

        Returns
        -------
        ndarray
            Counts, with one path a row.

        Raises
        ------
        InputError
            If the history is too short to continue, or the covariates stop short.
        ComputationError
            If a count grows too large to be exact.
        """

    def simulator(self, length: int, history: Series | None) -> Callable[[int, Seed], Ints]:
        """`simulate` as a function of `paths` and `seed`, for many calls that share the rest."""
        return lambda paths, seed: self.simulate(length, paths, seed=seed, history=history)
