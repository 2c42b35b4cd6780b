"""What a job on many series holds for each of them."""

from worker.problems import Problem
from worker.schemas.alerts import SeriesAlerts
from worker.schemas.fit_result import FitResult, Result
from worker.schemas.results import SeriesBacktest


class Item(Result):
    """One series of a batch, a backtest or alerts: its result, or its problem."""

    id: str | int
    result: FitResult | SeriesBacktest | SeriesAlerts | None
    error: Problem | None
