"""The results of the other kinds of job. The engine's dataclasses describe their own parts."""

from typing import Literal

from pydantic import Field

from inar_engine.evaluation.backtest import WindowForecast
from inar_engine.evaluation.scores import Scoreboard
from inar_engine.evaluation.study.design import StudyRow
from inar_engine.process.partial_fractions import HurdleForm, PartialFractions
from inar_engine.warnings import Code, Notice, Severity
from worker.schemas.fields import Method
from worker.schemas.file import FileReading
from worker.schemas.fit_result import Estimate, History, Result, SeriesResult
from worker.schemas.model import Model


class Ranked(Result):
    model: Model
    log_likelihood: float
    aic: float
    bic: float
    n_parameters: int
    delta: float = Field(description="How far its criterion lies above the best.")
    weight: float
    converged: bool
    parameters: dict[str, Estimate]
    warnings: list[Notice]


class LikelihoodRatio(Result):
    """A test of a smaller model against a larger one that contains it."""

    null: Model
    alternative: Model
    statistic: float
    degrees_of_freedom: int
    p_value: float | None = Field(description="Allows for a null that lies on an edge.")
    p_value_chi2: float = Field(description="The plain χ² figure.")
    basis: Literal["chi2", "chi2_mixture", "bootstrap"] | None = Field(
        description="How `p_value` was found."
    )
    reason: str | None = Field(description="Why `p_value` is null, or only approximate.")


class FailedModel(Result):
    model: Model
    detail: str


class ComparisonResult(SeriesResult):
    criterion: str
    method: Method
    n: int
    n_scored: int = Field(description="The values that every likelihood covers.")
    ranking: list[Ranked] = Field(description="Best first.")
    tests: list[LikelihoodRatio]
    failures: list[FailedModel]


class PanelWarning(Result):
    """A warning of the whole job, or one that some of its series had."""

    code: Code
    message: str
    severity: Severity
    ids: list[str | int] = Field(default=[], description="The first series that had it.")


class PanelResult(Result):
    file: FileReading | None = Field(description="Null unless the request was a file.")
    warnings: list[PanelWarning]
    n_succeeded: int
    n_failed: int


class BatchResult(PanelResult):
    """The fits themselves are the job's items."""


class BacktestResult(PanelResult):
    """Scores over all series. With a list of series, the job's items hold each one's own."""

    horizon: int
    windows: int
    step: int
    quantiles: list[float]
    scores: Scoreboard
    forecasts: list[WindowForecast] = Field(
        default=[], description="Of a lone series, if included."
    )
    history: History | None = Field(default=None, description="A lone series, with `forecasts`.")


class SimulationResult(Result):
    paths: list[list[int]]
    times: list[str] | None = Field(description="Of the steps, if they continue a dated series.")
    warnings: list[Notice]


class StudiedScenario(Result):
    model: Model
    length: int


class StudiedEstimator(Result):
    method: Method
    model: Model | None


class StudyResult(Result):
    scenarios: list[StudiedScenario]
    estimators: list[StudiedEstimator]
    replications: int
    rows: list[StudyRow] = Field(description="The estimators of the first scenario come first.")
    warnings: list[Notice]


class PropertiesResult(Result):
    exists: bool = Field(description="False if no process has this margin under this thinning.")
    reason: str | None = Field(description="Why none exists.")
    parameters: dict[str, float] | None
    margin_pmf: list[float] | None = Field(description="From 0.")
    innovation_pmf: list[float] | None = Field(description="From 0.")
    mean: float | None
    variance: float | None
    acf: list[float] | None = Field(description="From lag 1.")
    reversible: bool | None
    derived: dict[str, float | None] | None
    partial_fractions: PartialFractions | None = Field(description="For a rational pgf.")
    hurdle_form: HurdleForm | None = Field(
        default=None, description="Of a rational innovation that has one."
    )
    warnings: list[Notice]
