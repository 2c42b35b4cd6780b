"""What a job on many series holds for each of them."""

from pydantic import Field

from inar_engine.evaluation.backtest import WindowForecast
from inar_engine.evaluation.scores import ScoreRow
from inar_engine.warnings import Notice
from worker.problems import Problem
from worker.schemas.alerts import SeriesAlerts
from worker.schemas.fit_result import FitResult, History, Result


class Item(Result):
    """One series of a batch, a backtest or alerts: its result, or its problem."""

    id: str | int
    result: FitResult | ScoreRow | SeriesAlerts | None
    error: Problem | None
    forecasts: list[WindowForecast] = Field(default=[], description="In a backtest, if included.")
    history: History | None = Field(default=None, description="In a backtest, with `forecasts`.")
    warnings: list[Notice] = Field(default=[], description="In a backtest.")
