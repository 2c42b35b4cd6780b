"""The body of each kind of request."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from inar_engine.warnings import Notice
from worker.schemas.base import JobRequest, Json, Strict
from worker.schemas.fields import (
    DEFAULT_QUANTILES,
    Bootstrap,
    Method,
    Name,
    Natural,
    Numbers,
    Positive,
    Probability,
    Quantiles,
    Seed,
)
from worker.schemas.model import Model, ModelOrName
from worker.schemas.panel import Id, OneOrMany, Panel, alike_ids
from worker.schemas.series import CountList, Series, SeriesOrCounts, as_series

Part = Literal["residuals", "diagnostics", "pmf", "totals", "components", "shifts"]
Parts = Annotated[list[Part], Field(max_length=100, description="The optional parts of a result.")]
AutoModel = Annotated[
    ModelOrName,
    Field(default_factory=lambda: Model(name="auto"), description="By default, `auto`."),
]
FixedModel = Annotated[ModelOrName, Field(description="With every parameter in `fixed`.")]
Pool = Annotated[bool, Field(description="Let the series inform one another.")]
SumId = Annotated[
    Id | None, Field(description="The id of one more series, which is the sum of the others.")
]


class SeriesRequest(JobRequest):
    """Base of the requests that a CSV file can carry."""

    _file: Json | None = PrivateAttr(default=None)
    _file_warnings: Sequence[Notice] = PrivateAttr(default=())

    def read_from(self, file: Json, warnings: Sequence[Notice] = ()) -> None:
        """Have the result say how the series was read from a file."""
        self._file, self._file_warnings = file, warnings

    def origin(self) -> Json:
        """What a result says of the request as a whole."""
        series = getattr(self, "series", None)
        notices = [*self._file_warnings, *(alike_ids(series) if isinstance(series, list) else ())]
        return {"file": self._file, "warnings": [asdict(each) for each in notices]}


class FitOptions(SeriesRequest):
    model: AutoModel
    method: Method = "cml"
    horizon: Natural = Field(default=1, description="Steps to forecast; 0 for none.")
    quantiles: Quantiles = Field(default=list(DEFAULT_QUANTILES))
    confidence: Probability = Field(default=0.95, description="Of the parameters' intervals.")
    std_errors: Literal["model", "robust"] = Field(
        default="model", description="From the model's information, or the sandwich estimator."
    )
    bootstrap: Bootstrap = 0
    seed: Seed = 0


class FitRequest(FitOptions):
    """Fit, forecast and check one series."""

    series: SeriesOrCounts
    include: Parts = Field(default=[part for part in get_args(Part) if part != "shifts"])


class BatchRequest(FitOptions):
    """Fit and forecast many series. A bad one fails alone."""

    series: Panel
    include: Parts = Field(default=[])
    pool: Pool = False
    sum_id: SumId = None


class ComparisonRequest(SeriesRequest):
    """Rank several models on the same observations of one series."""

    series: SeriesOrCounts
    models: Annotated[list[ModelOrName], Field(min_length=1, max_length=200)] | None = Field(
        default=None, description="By default, every one that suits the series."
    )
    method: Method = "cml"
    criterion: Literal["aic", "bic"] = "aic"
    bootstrap: Bootstrap = 0
    seed: Seed = 0


class BacktestRequest(SeriesRequest):
    """Score forecasts made from past origins. The last window ends with the series."""

    series: OneOrMany
    model: AutoModel
    method: Method = "cml"
    horizon: Positive = Field(default=1, description="Steps forecast from each origin.")
    windows: Positive = Field(default=1, description="How many origins.")
    step: Positive | None = Field(
        default=None, description="Slots between origins; by default, the horizon."
    )
    quantiles: Annotated[Quantiles, Field(min_length=1)] = Field(default=list(DEFAULT_QUANTILES))
    include: list[Literal["forecasts"]] = Field(
        default=["forecasts"], max_length=100, description="Leave it empty to keep only the scores."
    )
    pool: Pool = False
    sum_id: SumId = None
    seed: Seed = 0


class SimulationRequest(JobRequest):
    """Draw paths from the margin, or on from the end of `series`."""

    model: FixedModel
    length: Positive
    paths: Positive = 1
    seed: Seed = 0
    series: Annotated[
        Series | None,
        BeforeValidator(
            lambda value: value if value is None else as_series(value),
            json_schema_input_type=CountList | Series | None,
        ),
    ] = None


class Scenario(Strict):
    """A true model, and the length of the series drawn from it."""

    model: FixedModel
    length: Positive


class Estimator(Strict):
    method: Method = "cml"
    model: ModelOrName | None = Field(
        default=None, description="By default the scenario's, with its parameters free."
    )


class StudyRequest(JobRequest):
    """Apply every estimator to the same simulated series of every scenario."""

    scenarios: list[Scenario] = Field(min_length=1, max_length=1_000)
    estimators: list[Estimator] = Field(
        default_factory=lambda: [Estimator()], min_length=1, max_length=50
    )
    replications: Positive = 1_000
    confidence: Probability = Field(default=0.95, description="Of the intervals in `coverage`.")
    estimates: bool = Field(
        default=False, exclude=True, description="Keep each replication's estimates."
    )
    seed: Seed = 0


class RationalPgf(Strict):
    """Coefficients of two polynomials in s, from the constant term up."""

    numerator: list[float] = Field(min_length=1, max_length=100)
    denominator: list[float] = Field(min_length=1, max_length=100)


class PropertiesRequest(JobRequest):
    """A `model`, a `margin_pgf` or an `innovation_pgf`.

    A margin needs a `thinning` and its `fixed` parameters, and an innovation may have them.
    """

    model: FixedModel | None = None
    margin_pgf: RationalPgf | None = None
    innovation_pgf: RationalPgf | None = None
    thinning: Name | None = None
    fixed: Numbers | None = None
    up_to: Natural = Field(default=20, description="The last count of the pmfs.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        parts = ("model", "margin_pgf", "innovation_pgf", "thinning", "fixed")
        given = " ".join(part for part in parts if getattr(self, part) is not None)
        thinned = ("margin_pgf thinning fixed", "innovation_pgf thinning fixed")
        if given not in ("model", "innovation_pgf", *thinned):
            raise ValueError(
                "Give either model, or all of margin_pgf, thinning and fixed, or innovation_pgf "
                "with or without those two."
            )
        return self
