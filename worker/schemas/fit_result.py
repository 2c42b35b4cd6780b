"""The result of a fit, described for callers. `worker.kinds.fitted` builds it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from inar_engine import Diagnostics, Notice, Shift
from worker.schemas.base import Json
from worker.schemas.fields import Method
from worker.schemas.file import FileReading
from worker.schemas.model import Model

Quantiles = Annotated[
    dict[str, int],
    Field(
        description="By probability, the smallest count whose cumulative probability reaches it."
    ),
]


class Result(BaseModel):
    """Part of a result. A number that does not exist, or is infinite, is null."""

    model_config = ConfigDict(allow_inf_nan=False)


class SeriesResult(Result):
    file: FileReading | None = Field(description="Null unless the request was a CSV file.")
    warnings: list[Notice]


class Estimate(Result):
    """A value with its uncertainty. On an edge, fixed or whole, it has no standard error."""

    estimate: float | None
    std_error: float | None
    lower: float | None
    upper: float | None
    fixed: bool
    at_boundary: bool


class Covariance(Result):
    names: list[str]
    matrix: list[list[float | None]]


class Pmf(Result):
    """Probabilities of the counts from `start` on. Less than 1e-9 is left out."""

    start: int
    values: list[float]


class Total(Result):
    """The sum of steps 1 to this one, with their dependence."""

    mean: float | None
    quantiles: Quantiles
    exact: bool


class ForecastStep(Result):
    step: int
    time: str | None
    closed: bool = Field(default=False, description="Its slot is always closed, so it is 0.")
    mean: float | None
    variance: float | None
    median: int
    mode: int
    quantiles: Quantiles
    pmf: Pmf | None = Field(description="Null if not included, or past 10,000 values.")
    exact: bool = Field(description="False where seeded simulation stood in.")
    total: Total | None


class Residuals(Result):
    """Lists that line up with the series as it was read: in time order, gaps inserted."""

    time: list[str] | None
    observed: list[int | None]
    fitted: list[float | None]
    pearson: list[float | None]
    quantile: list[float | None]
    tail_probability: list[float | None] = Field(description="P(X ≥ x | past), for alerts.")
    lower_tail_probability: list[float | None] = Field(default=[], description="P(X ≤ x | past).")


class Components(Result):
    """Parts of the mean at each slot: `level`, and any `trend`, seasons and `covariates`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, list[float | None]]

    time: list[str] | None
    level: list[float | None]


class History(Result):
    """The series as it was read. The table `history` has it with its times."""

    observed: list[int | None]
    calendar: Json | None = Field(
        description="From which the table's times are made. Its fields may change."
    )


class FitResult(SeriesResult):
    model: Model = Field(description="Sent back as `model`, it refits the same model.")
    fitted_model: Model = Field(description="Sent back as `model`, it is used without refitting.")
    method: Method
    std_errors: Literal["model", "robust", "bootstrap"] = "model"
    n: int = Field(description="Observed values.")
    frequency: str | None
    converged: bool
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    covariance: Covariance
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    selection: Json | None = Field(description="What `auto` chose, why, and among what.")
    forecast: list[ForecastStep]
    residuals: Residuals | None
    diagnostics: Diagnostics | None
    components: Components | None = None
    shifts: list[Shift] | None = None
    history: History | None = None
