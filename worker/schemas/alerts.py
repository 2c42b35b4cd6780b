"""The request and the result of an alerts job."""

from pydantic import Field

from inar_engine.evaluation.alerts import Direction, JudgedValue
from inar_engine.warnings import Notice
from worker.schemas.fields import Positive, Probability, Seed
from worker.schemas.fit_result import History, Result
from worker.schemas.model import Model
from worker.schemas.panel import OneOrMany
from worker.schemas.requests import AutoModel, SeriesRequest, SumId
from worker.schemas.results import PanelResult


class AlertsRequest(SeriesRequest):
    """Judge the newest values of one series, or of many, against the values before them."""

    series: OneOrMany
    model: AutoModel
    last: Positive = Field(default=1, description="How many of the newest values to judge.")
    alpha: Probability = Field(
        default=0.005, description="The chance of a false alert, for each value."
    )
    direction: Direction = Field(default="high", description="Which counts raise an alert.")
    sum_id: SumId = None
    seed: Seed = 0


class SeriesAlerts(Result):
    """What was found in one series."""

    n_alerts: int
    values: list[JudgedValue] = Field(description="Oldest first.")
    model: Model | None = Field(description="Null for the default baseline, a robust regression.")
    n_baseline: int = Field(description="The earlier values on which the baseline rests.")
    down_weighted: list[int] = Field(description="The slots of past outbreaks and outages.")
    history: History
    warnings: list[Notice]


class AlertsResult(PanelResult):
    """Counts over all series. With a list of series, the job's items hold each one's own."""

    n_alerts: int = Field(description="Values that raised an alert.")
    n_judged: int = Field(description="Values that were judged; missing ones are not.")
    n_series_alerted: int
    last: int
    alpha: float
    direction: Direction
    series: SeriesAlerts | None = Field(description="Null for a list of series.")
