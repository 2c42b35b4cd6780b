"""Forecasts from rolling origins, scored beside the distribution of each origin's history."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.evaluation.scores import LOG_SCORE, NAMES, Scorer
from inar_engine.model.spec import ModelSpec
from inar_engine.process.forecast.summary import DEFAULT_QUANTILES, Forecast
from inar_engine.selection.fitting import check, fit_sample
from inar_engine.selection.pooling import Pool, fit_pooled
from inar_engine.warnings import Notice

# A computed forecast stops somewhere, so one outlier would leave a whole panel with no log score.
_WORST_LOG_SCORE = -math.log(1e-12)
_CAPPED = Notice(
    "score_capped",
    "A value lay beyond the computed forecast distribution. The log score counts it at "
    "probability 1e-12.",
)
_SECONDS_A_WINDOW, _SECONDS_A_STEP = 3e-4, 5e-5


@dataclass(frozen=True, slots=True)
class WindowForecast:
    """What was forecast from one origin, and what happened. The lists run over the steps."""

    origin: str | int
    """The last time that the fit saw; if the series is undated, how many values it saw."""
    time: list[str | None]
    observed: list[int | None]
    mean: list[float | None]
    quantiles: dict[str, list[int]]


class Window(NamedTuple):
    forecast: WindowForecast
    points: Floats
    """[step, model or history, score]: one origin's part of what `scores.tally` takes."""
    warnings: list[Notice]


@dataclass(frozen=True, slots=True, kw_only=True)
class Backtest:
    """Rolling-origin evaluation (Tashman 2000): the model is fitted anew at each origin.

    There are `windows` origins, `step` slots apart, of which the last leaves `horizon` values to
    come. Covariates and exposure are taken as known over the horizon.
    """

    model: ModelSpec
    method: str = "cml"
    horizon: int
    windows: int
    step: int
    quantiles: Sequence[float] = DEFAULT_QUANTILES
    """Ascending."""
    seed: int = 0

    def origins(self, length: int) -> range:
        """How many slots lie before each origin. Raises InputError if the series is too short."""
        last = length - self.horizon
        origins = range(last - (self.windows - 1) * self.step, last + 1, self.step)
        if origins[0] < 1:
            advice = "lower windows, step or horizon"
            raise InputError(f"{_held_out(origins[0], length)}: {advice}", "series")
        return origins

    def check(self, sample: Sample) -> float:
        """The estimated seconds for each window. It runs no compiled code.

        Raises
        ------
        InputError
            If the first or the last window cannot be fitted.
        """
        origins, seconds = self.origins(len(sample.values)), 0.0
        for origin in sorted({origins[0], origins[-1]}):
            head = sample.head(origin)
            try:
                each = check(head, self.model, method=self.method, horizon=self.horizon)
            except InputError as error:
                if error.path[:1] in {("series",), ("covariates",)}:
                    situation = _held_out(origins[0], len(sample.values))
                    raise InputError(f"{situation}, and before them {error}", *error.path) from None
                raise
            seconds = max(seconds, each)
        return seconds + _SECONDS_A_WINDOW + self.horizon * _SECONDS_A_STEP

    def heads(self, sample: Sample) -> list[Sample]:
        """All that the fit at each origin may see."""
        return [sample.head(origin) for origin in self.origins(len(sample.values))]

    def run(
        self, sample: Sample, which: slice = slice(None), pools: Sequence[Pool] = ()
    ) -> list[Window]:
        """Fit, forecast and score at each origin.

        Parameters
        ----------
        sample
            The whole series.
        which
            The windows to run, oldest first.
        pools
            To let other series inform this one: for each window, the pool of all their `heads`.
        """
        found, origins = [], self.origins(len(sample.values))
        for origin in origins[which]:
            head = sample.head(origin)
            if pools:
                fitted = fit_pooled(self.model, head, self.method, pools[origins.index(origin)])
            else:
                fitted = fit_sample(self.model, head, self.method)
            forecast = fitted.forecast(self.horizon, quantiles=self.quantiles, seed=self.seed)
            coming = sample.values[origin : origin + self.horizon].tolist()
            outcomes = [None if math.isnan(value) else int(value) for value in coming]
            points = self._points(head.values, forecast, outcomes)
            notices = [*fitted.warnings, *forecast.warnings]
            if (points[:, 0, LOG_SCORE] > _WORST_LOG_SCORE).any():
                points[:, 0, LOG_SCORE] = np.minimum(points[:, 0, LOG_SCORE], _WORST_LOG_SCORE)
                notices.append(_CAPPED)
            found.append(Window(_kept(head, forecast, outcomes), points, notices))
        return found

    def _points(self, history: Floats, forecast: Forecast, outcomes: list[int | None]) -> Floats:
        levels = np.array(self.quantiles)
        scorer, observed = Scorer(history, levels), history[~np.isnan(history)].astype(np.int64)
        least = int(observed.min())
        shares = np.bincount(observed - least) / len(observed)
        benchmark = (least, shares, np.quantile(observed, levels), float(observed.mean()))

        points = np.full((self.horizon, 2, len(NAMES)), np.nan)
        for row, step, outcome in zip(points, forecast, outcomes, strict=True):
            if outcome is not None:
                pmf, quantiles = step.distribution, np.array(list(step.quantiles.values()))
                row[0] = scorer.points(outcome, pmf.start, pmf.values, quantiles, step.mean)
                row[1] = scorer.points(outcome, *benchmark)
        return points


def _held_out(first_origin: int, length: int) -> str:
    return f"the windows hold out {length - first_origin:,} of the {length:,} values"


def _kept(head: Sample, forecast: Forecast, outcomes: list[int | None]) -> WindowForecast:
    size = len(head.values)
    return WindowForecast(
        origin=head.calendar.times(size - 1, size)[0] if head.calendar else size,
        time=[step.time for step in forecast],
        observed=outcomes,
        mean=[step.mean for step in forecast],
        quantiles={
            np.format_float_positional(level): [step.quantiles[level] for step in forecast]
            for level in forecast[0].quantiles
        },
    )


def warnings_of(windows: Iterable[Window]) -> list[Notice]:
    """The latest warning of each code."""
    return list({each.code: each for window in windows for each in window.warnings}.values())


def forecast_rows(windows: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """A flat row for each step, from the fields of each `WindowForecast`."""
    for window in windows:
        columns = {name: window[name] for name in ("time", "observed", "mean")}
        columns |= {f"q{level}": counts for level, counts in window["quantiles"].items()}
        for step, cells in enumerate(zip(*columns.values(), strict=True), start=1):
            yield {"origin": window["origin"], "step": step} | dict(
                zip(columns, cells, strict=True)
            )


def score_row(scored: Mapping[str, Any]) -> dict[str, Any]:
    """A flat row, from the fields of a `ScoreRow`."""
    row = {"step": scored["step"], "n": scored["n"]}
    for name in NAMES:
        row |= {name: scored["model"][name], f"history_{name}": scored["history"][name]}
    return row
