"""A request's options, and the rows that each series then gives: those of the HTTP tables."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.errors import InputError, require_fraction
from inar_engine.estimation.robust import with_std_errors
from inar_engine.evaluation import bootstrap, scores
from inar_engine.evaluation.alerts import Direction, alerts
from inar_engine.evaluation.backtest import Backtest, forecast_rows, score_row, warnings_of
from inar_engine.evaluation.misfit import misfit
from inar_engine.model.naming import model_name
from inar_engine.model.spec import AUTO, ModelLike, ModelSpec
from inar_engine.process.forecast.summary import DEFAULT_QUANTILES, Step, levels_of
from inar_engine.selection.fitting import check_model, fit_sample
from inar_engine.selection.pooling import Pool, fit_pooled, merge, summarise
from inar_engine.warnings import Notice
from inar_frames import Json, Tables

_LEAST = {"horizon": 1, "windows": 1, "step": 1, "last": 1, "seed": 0, "bootstrap": 0}


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    """The options of a request. Their names and defaults are those of the HTTP interface."""

    model: ModelLike = AUTO
    seed: int = 0
    sum_id: str | int | None = None

    @classmethod
    def of(cls, options: Json) -> Self:
        """Raises InputError for an option that could serve no series."""
        known = [field.name for field in fields(cls)]
        for name, value in options.items():
            if name not in known:
                raise InputError(f"there is no option {name!r}; try one of {known}", name)
            if name in _LEAST and not (type(value) is int and value >= _LEAST[name]):
                raise InputError(f"{name} must be a whole number from {_LEAST[name]} up", name)
            if name in ("confidence", "alpha"):
                require_fraction(value, name, name)
        if "quantiles" in options:
            options = options | {"quantiles": levels_of(1, options["quantiles"])}
        options = options | {"model": ModelSpec.parse(options.get("model", AUTO))}
        check_model(options["model"])
        return cls(**options)

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec.parse(self.model)

    def pools(self, samples: Iterable[Sample]) -> list[Pool]:
        """What each series is to know of the others, if anything."""
        return []

    @abstractmethod
    def tables(self, sample: Sample, names: Sequence[str], pools: Sequence[Pool]) -> Tables:
        """One series' rows, without its id, of at least these tables."""


@dataclass(frozen=True, kw_only=True)
class ForecastingJob(Job):
    horizon: int
    method: str = "cml"
    quantiles: Sequence[float] = DEFAULT_QUANTILES
    pool: bool = False

    def pools(self, samples: Iterable[Sample]) -> list[Pool]:
        pools: list[Pool] = []
        for sample in samples if self.pool else ():
            with suppress(InputError):  # It fails again, and is reported, when it is fitted.
                own = [summarise([head]) for head in self._heads(sample)]
                pools = list(map(merge, zip(pools, own, strict=True))) if pools else own
        return pools

    def _heads(self, sample: Sample) -> list[Sample]:
        """What each of a series' fits sees."""
        return [sample]


@dataclass(frozen=True, kw_only=True)
class BatchJob(ForecastingJob):
    confidence: float = 0.95
    bootstrap: int = 0
    std_errors: str = "model"
    include: Sequence[str] = ()

    def __post_init__(self) -> None:
        if set(self.include) - {"totals"}:
            raise InputError('a frame of forecasts can include only ["totals"]', "include")
        if self.pool and self.bootstrap:
            raise InputError("pooled fits have no bootstrap: leave out one of the two", "pool")

    def tables(self, sample: Sample, names: Sequence[str], pools: Sequence[Pool]) -> Tables:
        if pools:
            fit = fit_pooled(self.spec, sample, self.method, pools[0])
        else:
            fit = fit_sample(self.spec, sample, self.method)
        fit = with_std_errors(fit, self.std_errors)
        if self.bootstrap:
            fit = bootstrap.run(fit, self.bootstrap, self.seed)
        totals = "totals" in self.include
        steps = fit.forecast(self.horizon, quantiles=self.quantiles, totals=totals, seed=self.seed)
        tables = {
            "forecast": list(map(_step_row, steps)),
            "warnings": _warning_rows([*fit.warnings, *steps.warnings, *misfit(fit)]),
        }
        if "parameters" in names:
            groups = {False: fit.estimates(self.confidence), True: fit.derived(self.confidence)}
            label = model_name(fit.model.to_dict())
            tables["parameters"] = [
                {"model": label, "parameter": name, **asdict(estimate), "derived": derived}
                for derived, group in groups.items()
                for name, estimate in group.items()
            ]
        return tables


@dataclass(frozen=True, kw_only=True)
class BacktestJob(ForecastingJob):
    windows: int = 1
    step: int | None = None

    @property
    def design(self) -> Backtest:
        shared = ("method", "horizon", "windows", "quantiles", "seed")
        options = {name: getattr(self, name) for name in shared}
        return Backtest(model=self.spec, step=self.step or self.horizon, **options)

    def _heads(self, sample: Sample) -> list[Sample]:
        return self.design.heads(sample)

    def tables(self, sample: Sample, names: Sequence[str], pools: Sequence[Pool]) -> Tables:
        self.design.check(sample)
        windows = self.design.run(sample, pools=pools)
        overall = scores.overall(scores.tally(np.array([window.points for window in windows])))
        return {
            "forecasts": list(forecast_rows(asdict(window.forecast) for window in windows)),
            "scores": [score_row(asdict(overall))],
            "warnings": _warning_rows(warnings_of(windows)),
        }


@dataclass(frozen=True, kw_only=True)
class AlertsJob(Job):
    last: int = 1
    alpha: float = 0.005
    direction: Direction = "high"

    def tables(self, sample: Sample, names: Sequence[str], pools: Sequence[Pool]) -> Tables:
        options: Json = {
            name: getattr(self, name) for name in ("last", "alpha", "direction", "seed")
        }
        found = alerts(sample, self.spec, **options)
        return {
            "alerts": list(map(asdict, found.values)),
            "warnings": _warning_rows(found.warnings),
        }


def _step_row(step: Step) -> Json:
    row = {"step": step.step, "time": step.time, "mean": step.mean, "median": step.median}
    row |= _quantile_cells("q", step.quantiles)
    if step.total:
        row |= {"total_mean": step.total.mean} | _quantile_cells("total_q", step.total.quantiles)
    return row


def _quantile_cells(prefix: str, quantiles: dict[float, int]) -> dict[str, Any]:
    return {prefix + np.format_float_positional(level): n for level, n in quantiles.items()}


def _warning_rows(notices: Iterable[Notice]) -> list[Json]:
    return [
        {"code": each.code, "severity": each.severity, "message": each.message}
        for each in dict.fromkeys(notices)
    ]


JOBS: dict[str, type[Job]] = {"batch": BatchJob, "backtest": BacktestJob, "alerts": AlertsJob}
