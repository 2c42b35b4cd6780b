"""The newest values of a series, each against a baseline that none of them has touched."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Unpack, get_args

import numpy as np

from inar_engine.arrays import Floats, Ints, finite
from inar_engine.data.covariates import matrix_of
from inar_engine.data.reading import SeriesFields, inspect_series, read_series
from inar_engine.data.sample import Sample, Series
from inar_engine.data.seasons import periods_of
from inar_engine.errors import InputError, require_fraction
from inar_engine.evaluation.baseline.design import periods_for
from inar_engine.evaluation.baseline.history import (
    ENOUGH_VALUES,
    baseline_of,
    longest_history,
    regression_notices,
    season_notices,
    unusual_slots,
)
from inar_engine.evaluation.baseline.prediction import Prediction
from inar_engine.model.spec import AUTO, ModelLike, ModelSpec
from inar_engine.process.forecast.summary import Step
from inar_engine.selection import fitting
from inar_engine.threads import one_thread
from inar_engine.warnings import Notice

Direction = Literal["high", "low", "both"]

LEAST_ALPHA = 1e-9
_LEAST_VALUES = 3
# Past this share of the history, what was set aside is no longer the exception.
_MOST_SET_ASIDE = 0.25
_REGRESSION_OPTIONS = {"name", "season", "trend", "drift"}
_SECONDS_A_FIT, _SECONDS_A_VALUE, _SECONDS_A_STEP = 4e-3, 3e-5, 2e-4


@dataclass(frozen=True, slots=True)
class JudgedValue:
    """One of the newest values, against the baseline's distribution for its slot."""

    index: int
    """Its slot, from 0."""
    time: str | None
    observed: int | None
    """None for a missing value, which raises no alert."""
    expected: float | None
    lower: int
    upper: int
    """A count below `lower` is unusually low, and one above `upper` unusually high."""
    tail_probability: float | None
    """P(X >= x) for `high`, P(X <= x) for `low`, and twice the smaller for `both`."""
    alert: bool
    """Whether `tail_probability` is at most alpha."""


@dataclass(frozen=True, slots=True)
class Alerts:
    """What `alerts` found in one series."""

    n_alerts: int
    values: tuple[JudgedValue, ...]
    """Oldest first."""
    model: ModelSpec | None
    """The baseline's model; None for the robust regression."""
    n_baseline: int
    """How many earlier values the baseline rests on."""
    down_weighted: tuple[int, ...]
    """The slots of those that more likely than not belong to a past outbreak or outage."""
    warnings: tuple[Notice, ...]


def alerts(
    series: Series,
    model: ModelLike = AUTO,
    *,
    last: int = 1,
    alpha: float = 0.005,
    direction: Direction = "high",
    seed: int = 0,
    **fields: Unpack[SeriesFields],
) -> Alerts:
    """Judge the newest values of a series against a baseline from the values before them.

    The default baseline is a negative binomial regression on a trend, a slowly moving level,
    seasons, holidays and covariates. Like that of Noufaily et al. (2013), it down-weights past
    outbreaks. A named model is fitted with those outbreaks as missing values, and its forecast is
    the baseline.

    Parameters
    ----------
    series
        Counts, as `fit` takes them.
    model
        A name or a mapping of options. `auto` is the regression, which takes `season`, `trend`
        and `drift`; with a `capacity` or any other option it is the model that `fit` chooses.
    last
        How many of the newest values to judge. Slots that are always closed do not count.
    alpha
        The most that the chance of a false alert may be, for each value.
    direction
        Which counts raise an alert. With `both`, each side has half of `alpha`.
    seed
        For a named model whose forecast is simulated.
    **fields
        The series' other fields, such as `start`, `covariates` and `exposure`.

    Returns
    -------
    Alerts

    Raises
    ------
    InputError
        If an option is out of range, or too few values come before the judged ones.
    """
    spec, sample = ModelSpec.parse(model), read_series(series, **fields)
    share = _tail_share(alpha, direction)
    slots = _judged_slots(sample, last)
    history, horizon = sample.head(int(slots[0])), len(sample.values) - int(slots[0])
    periods = periods_for(spec, history)
    with one_thread():
        fitted, baseline = baseline_of(history, horizon, periods, spec)
    unusual = unusual_slots(history, fitted, baseline)
    counts = sample.values[slots]

    if _is_regression(spec, sample):
        chosen, used = None, history.values[fitted.start : fitted.stop]
        columns = _against_regression(baseline.predict(slots - fitted.start), counts, share)
        notices = list(regression_notices(baseline, history, fitted, horizon))
        notices += season_notices(spec, history, periods)
    else:
        cleaned, used = history.values.copy(), history.values
        cleaned[unusual] = np.nan
        fit = fitting.fit(history.with_values(cleaned), spec)
        forecast = fit.forecast(horizon, quantiles=(share, 1 - share), seed=seed)
        steps = [forecast[step] for step in (slots - slots[0]).tolist()]
        chosen, columns = fit.model, np.array(list(map(_against_step, steps, counts))).T
        notices = [*fit.warnings, *forecast.warnings]

    n_baseline = int(np.count_nonzero(~np.isnan(used)))
    values = tuple(_judged(sample, slots, columns, alpha, direction))
    notices += _notices(values, n_baseline, len(unusual))
    return Alerts(
        n_alerts=sum(value.alert for value in values),
        values=values,
        model=chosen,
        n_baseline=n_baseline,
        down_weighted=tuple(unusual.tolist()),
        warnings=tuple(dict.fromkeys([*history.warnings, *notices])),
    )


def check(
    series: Series,
    model: ModelLike = AUTO,
    *,
    last: int = 1,
    alpha: float = 0.005,
    direction: Direction = "high",
) -> float:
    """Raise the InputError that `alerts` would, else estimate its seconds. No compiled code."""
    spec, sample = ModelSpec.parse(model), inspect_series(series)
    _tail_share(alpha, direction)
    n_slots = int(_judged_slots(sample, last)[0])
    horizon = len(sample.values) - n_slots
    periods = periods_of(spec.season) or sample.periods
    n_columns = len(matrix_of(sample.covariates, n_slots, horizon)) + 20 * len(periods)
    span = min(n_slots, longest_history(periods))
    seconds = _SECONDS_A_FIT + span * _SECONDS_A_VALUE * (1 + n_columns / 50)
    if not _is_regression(spec, sample):
        seconds += fitting.check(sample.head(n_slots), spec, horizon=horizon)
    return seconds + horizon * _SECONDS_A_STEP


def _tail_share(alpha: float, direction: Direction) -> float:
    require_fraction(alpha, "alpha", "alpha")
    if not LEAST_ALPHA <= alpha <= 0.5:
        raise InputError(f"alpha is the rate of false alerts, from {LEAST_ALPHA:g} to 0.5", "alpha")
    if direction not in get_args(Direction):
        raise InputError("direction is high, low or both", "direction")
    return alpha / 2 if direction == "both" else alpha


def _judged_slots(sample: Sample, last: int) -> Ints:
    if not isinstance(last, int | np.integer) or last < 1:
        raise InputError("last is a whole number from 1 up", "last")
    slots = np.arange(len(sample.values))
    if sample.calendar is not None:
        slots = slots[~sample.calendar.closed(0, len(slots))]
    slots = slots[-last:]
    n_slots = int(slots[0]) if len(slots) else 0
    earlier = int(np.count_nonzero(~np.isnan(sample.values[:n_slots][-longest_history(()) :])))
    if earlier < _LEAST_VALUES:
        raise InputError(
            f"a baseline needs {_LEAST_VALUES} recent values before the {last:,} to be judged, "
            f"and there are {earlier}: send more history, or lower last",
            "series",
        )
    return slots


def _is_regression(spec: ModelSpec, sample: Sample) -> bool:
    plain = spec.name == AUTO and spec.to_dict().keys() <= _REGRESSION_OPTIONS
    return plain and sample.capacity is None


def _against_regression(prediction: Prediction, counts: Floats, share: float) -> Floats:
    """Rows of the mean, both limits, P(X >= x) and P(X <= x)."""
    tails = prediction.at_least(counts), prediction.at_most(counts)
    return np.array([prediction.mean, *prediction.limits(share), *tails])


def _against_step(step: Step, count: float) -> tuple[float, ...]:
    """A column of the same, from a forecast."""
    pmf = step.distribution
    counts = np.arange(pmf.start, pmf.end)
    left_out = max(1 - float(pmf.values.sum()), 0.0)
    at_least = min(float(pmf.values[counts >= count].sum()) + left_out, 1.0)
    at_most = min(float(pmf.values[counts <= count].sum()), 1.0)
    limits = min(step.quantiles.values()), max(step.quantiles.values())
    return (np.nan if step.mean is None else step.mean, *limits, at_least, at_most)


def _judged(
    sample: Sample, slots: Ints, columns: Floats, alpha: float, direction: Direction
) -> Iterator[JudgedValue]:
    first = int(slots[0])
    times = sample.calendar and sample.calendar.times(first, len(sample.values))
    for slot, (mean, lower, upper, high, low) in zip(
        slots.tolist(), columns.T.tolist(), strict=True
    ):
        count = finite(float(sample.values[slot]))
        tail = {"high": high, "low": low, "both": min(2 * high, 2 * low, 1.0)}[direction]
        yield JudgedValue(
            index=slot,
            time=times[slot - first] if times else None,
            observed=None if count is None else int(count),
            expected=finite(mean),
            lower=int(lower),
            upper=int(upper),
            tail_probability=None if count is None else tail,
            alert=count is not None and tail <= alpha,
        )


def _notices(values: tuple[JudgedValue, ...], n_baseline: int, n_unusual: int) -> Iterator[Notice]:
    if n_baseline < ENOUGH_VALUES:
        message = f"The baseline rests on {n_baseline} values, so it can tell little from chance."
        yield Notice("short_series", message)
    if n_unusual:
        message = (
            f"{n_unusual:,} of the baseline's {n_baseline:,} values look like past outbreaks or "
            "outages, and are down-weighted."
        )
        many = n_unusual > _MOST_SET_ASIDE * n_baseline
        yield Notice("outliers", message, "warning" if many else "info")
    if missing := [value for value in values if value.observed is None]:
        message = (
            f"{len(missing):,} of the newest values are missing and raise no alert, first at "
            f"{missing[0].time or missing[0].index}. If no report means no cases, send 0."
        )
        yield Notice("not_computed", message, "warning")
