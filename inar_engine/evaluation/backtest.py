"""Forecasts from rolling origins, scored beside the distribution of each origin's history."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import InputError
from inar_engine.evaluation.scores import LOG_SCORE, NAMES, Scorer
from inar_engine.model.spec import ModelLike
from inar_engine.selection.fitting import check, fit
from inar_engine.warnings import Notice

Values = Sequence[int | None]
Covariates = Mapping[str, Sequence[float]] | None

# A computed forecast stops somewhere, so one outlier would leave a whole panel with no log score.
_WORST_LOG_SCORE = -math.log(1e-12)
_CAPPED = Notice(
    "score_capped",
    "A value lay beyond the computed forecast distribution. The log score counts it at "
    "probability 1e-12.",
)
_SECONDS_A_WINDOW, _SECONDS_A_STEP = 3e-4, 5e-5


@dataclass(frozen=True, slots=True, kw_only=True)
class Backtest:
    """`windows` origins, `step` slots apart, of which the last leaves `horizon` values to come."""

    model: ModelLike
    method: str
    horizon: int
    windows: int
    step: int
    quantiles: Sequence[float]
    """Ascending."""
    seed: int = 0

    def origins(self, length: int) -> range:
        """How many slots lie before each origin."""
        last = length - self.horizon
        return range(last - (self.windows - 1) * self.step, last + 1, self.step)

    def check(self, series: Values, covariates: Covariates = None) -> float:
        """The estimated seconds for each window. Raises InputError if one cannot be fitted."""
        origins = self.origins(len(series))
        held_out = len(series) - origins[0]
        situation = f"the windows hold out {held_out:,} of the {len(series):,} values"
        if origins[0] < 1:
            raise InputError(f"{situation}: lower windows, step or horizon", "series")
        seconds = 0.0
        for origin in {origins[0], origins[-1]}:
            past, known = self._before(origin, series, covariates)
            try:
                each = check(
                    past, self.model, method=self.method, covariates=known, horizon=self.horizon
                )
            except InputError as error:
                if error.path[:1] in {("series",), ("covariates",)}:
                    raise InputError(f"{situation}, and before them {error}", *error.path) from None
                raise
            seconds = max(seconds, each)
        return seconds + _SECONDS_A_WINDOW + self.horizon * _SECONDS_A_STEP

    def points(
        self,
        series: Values,
        origins: Iterable[int],
        covariates: Covariates = None,
        periods: Sequence[float] = (),
    ) -> tuple[Floats, list[list[Notice]]]:
        """What `scores.tally` takes, and the warnings at each origin."""
        windows = [self._window(origin, series, covariates, periods) for origin in origins]
        return np.array([points for points, _ in windows]), [notices for _, notices in windows]

    def _before(
        self, origin: int, series: Values, covariates: Covariates
    ) -> tuple[Values, Covariates]:
        """All that a fit may see: the past, and the covariates as far as it forecasts."""
        known = {name: each[: origin + self.horizon] for name, each in (covariates or {}).items()}
        return series[:origin], known or None

    def _window(
        self, origin: int, series: Values, covariates: Covariates, periods: Sequence[float]
    ) -> tuple[Floats, list[Notice]]:
        past, known = self._before(origin, series, covariates)
        fitted = fit(past, self.model, self.method, covariates=known, periods=periods)
        forecast = fitted.forecast(self.horizon, quantiles=self.quantiles, seed=self.seed)
        notices = [*fitted.warnings, *forecast.warnings]

        history, levels = np.array(past, dtype=float), np.array(self.quantiles)
        scorer, observed = Scorer(history, levels), history[~np.isnan(history)].astype(np.int64)
        least = int(observed.min())
        shares = np.bincount(observed - least) / len(observed)
        benchmark = (least, shares, np.quantile(observed, levels), float(observed.mean()))

        points = np.full((self.horizon, 2, len(NAMES)), np.nan)
        outcomes = series[origin : origin + self.horizon]
        for row, step, outcome in zip(points, forecast, outcomes, strict=True):
            if outcome is not None:
                pmf, quantiles = step.distribution, np.array(list(step.quantiles.values()))
                row[0] = scorer.points(outcome, pmf.start, pmf.values, quantiles, step.mean)
                row[1] = scorer.points(outcome, *benchmark)
                if row[0, LOG_SCORE] > _WORST_LOG_SCORE:
                    row[0, LOG_SCORE] = _WORST_LOG_SCORE
                    notices.append(_CAPPED)
        return points, notices
