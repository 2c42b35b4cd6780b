"""A moving model's forecast. Without drift each step's law is known, so exact routes serve."""

import contextlib
import math
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.covariates import extrapolations
from inar_engine.errors import ComputationError
from inar_engine.estimation.moving_cost import draw_seconds
from inar_engine.kernel.mean_path import ARRIVING, COUNT, EXPECTED, SHARE, SPLIT, VALUE
from inar_engine.process.forecast import moment_matching
from inar_engine.process.forecast.inar import exact_steps, exact_totals, n_paths, summarise
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.mean_path import Course, Future
from inar_engine.process.pmf import OverBudgetError, Pmf
from inar_engine.process.transition import Law
from inar_engine.warnings import Notice

_LARGEST_MEAN = 1e12
# Where lags add up, each exact step goes over the arrivals of all the steps before it.
_MOST_ADDED_STEPS = 200
# Of the cost by which `n_paths` counts draws.
_SECONDS_A_UNIT = 5e-8


class _StepLaw(Law):
    """One step, whose survivors and arrivals have means of their own."""

    def __init__(self, course: Course, row: Floats) -> None:
        model = course.model
        kept = course.theta[: model.coefficients.start].copy()
        new = kept.copy()
        kept[model.mean_at], new[model.mean_at] = row[SPLIT], row[ARRIVING]
        if len(model.still.lags) == 1:
            kept[0], new[0] = row[SHARE], 0.0
        super().__init__(model.still, kept)
        self._arriving = Law(model.still, new)

    @cached_property
    def arrival_moments(self) -> tuple[float, float]:
        return self._arriving.arrival_moments

    def log_arrivals(self, size: int) -> Floats:
        return self._arriving.log_arrivals(size)


def forecast(
    course: Course,
    history: Floats,
    horizon: int,
    levels: tuple[float, ...],
    totals: bool,
    seed: int,
) -> Forecast:
    model, future = course.model, course.future(history, horizon)
    rows, skipped = future.expected_rows(), future.skipped
    means = rows[skipped:, EXPECTED].tolist()
    if max(means) > _LARGEST_MEAN:
        raise ComputationError(
            f"the forecast's mean passes {_LARGEST_MEAN:g}: check the future covariates"
        )
    recent, n_missing = _recent(future, rows)
    # With drift, the law of a step depends on the values before it.
    n_known = (0 if skipped else 1) if model.rate_at else len(rows)
    if len(model.still.lags) > 1:
        n_known = min(n_known, _MOST_ADDED_STEPS)
    laws, level = [_StepLaw(course, row) for row in rows[:n_known]], max((0.5, *levels))
    steps = exact_steps(laws, recent, skipped, level) if laws else []
    sums: list[Pmf] | None = None
    if totals:
        sums = exact_totals(laws, recent, skipped, steps, level) if len(steps) > 1 else steps[:]

    notices = extrapolations(model.covariates, course.covariates, len(history), horizon)
    n_exact = len(steps)
    bridged = (
        n_missing and not model.bridges_exactly and course.theta[: len(model.still.lags)].any()
    )
    if bridged:
        message = (
            f"{n_missing} of the last {len(recent)} values are missing. The forecast counts their "
            "survivors among the arrivals, so its distribution is approximate."
        )
        notices.append(Notice("imputed_lag", message))
    matched = model.rate_at and model.has_closed_form and model.still.is_first_order
    if matched and n_exact < horizon:
        with contextlib.suppress(OverBudgetError):
            for step, total in moment_matching.distributions(
                course, rows, skipped, n_exact, totals
            ):
                steps.append(step)
                if sums is not None and total is not None:
                    sums.append(total)
        if len(steps) > n_exact:
            message = (
                f"With drift there is no exact form from step {n_exact + 1} on. Those forecasts "
                "are negative binomials with the model's mean and variance, which count the "
                "level's own movement."
            )
            notices.append(Notice("approximate_forecast", message))

    def simulate() -> Ints:
        seconds = len(rows) * draw_seconds(model, float(rows[:, EXPECTED].mean()))
        return future.draw(np.random.default_rng(seed), n_paths(seconds / _SECONDS_A_UNIT))

    n_exact = 0 if bridged else n_exact if matched else horizon
    return summarise(means, steps, sums, levels, simulate, notices, n_exact=n_exact)


def _recent(future: Future, rows: Floats) -> tuple[Ints, int]:
    """The last max(lags) counts that have survivors, and how many of those values are missing."""
    lags = future.course.model.still.lags
    values = future.ring[
        np.arange(future.origin - lags[-1], future.origin) % len(future.ring), VALUE
    ]
    counts = [0 if math.isnan(value) else value for value in values.tolist()]
    if len(lags) == 1:
        counts[: len(rows)] = rows[: lags[0], COUNT].tolist()
    return np.array(counts, dtype=np.int64), int(np.isnan(values).sum())
