"""Which part of a history the alerts' baseline is fitted to, and what it finds there."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inar_engine.arrays import Floats, Ints
from inar_engine.data.covariates import extrapolations, matrix_of
from inar_engine.data.sample import Sample
from inar_engine.evaluation.baseline.design import design_of
from inar_engine.evaluation.baseline.regression import Baseline
from inar_engine.model.spec import ModelSpec
from inar_engine.warnings import Notice

ENOUGH_VALUES = 12
# The latest values are left out, since an outbreak may have begun there unnoticed. One of them is
# unusual by itself if its tail holds less than this.
_GUARD, _UNUSUAL_TAIL = 3, 0.001
# Six years of days or thirteen weeks of hours, and more where that is too few cycles of a season.
_USUAL_SLOTS, _MOST_SLOTS, _CYCLES = 2_200, 10_000, 6
# Leading zeros are from before the series began if their log probability would be less than this.
_LATE_START = -12.0
# A step in the level lasts this many slots, which no outbreak does, and parts nearly all the values
# on its two sides. It is kept if it is so many standard errors high.
_SIDE, _SEPARATED, _CLEAR_STEP = 20, 0.93, 5.0


def baseline_of(
    history: Sample, horizon: int, periods: tuple[float, ...], spec: ModelSpec
) -> tuple[range, Baseline]:
    """The slots of a history that its regression is fitted to, and that regression.

    Its design starts with those slots, and reaches `horizon` slots past the history.
    """
    n_slots = len(history.values)
    seen = np.flatnonzero(~np.isnan(history.values))
    seen = seen[seen >= n_slots - longest_history(periods)]
    seen = seen[_before_start(history.values[seen]) :]
    seen = seen[: len(seen) - min(_GUARD, len(seen) // ENOUGH_VALUES)]
    fitted = range(seen[0], seen[-1] + 1)
    trend, drift = spec.trend is not False, spec.drift is not False
    values = history.values[fitted.start : fitted.stop]

    def with_steps(*steps: int) -> Baseline:
        stop = n_slots + horizon
        design = design_of(history, fitted, stop, periods, trend=trend, drift=drift, steps=steps)
        return Baseline(values, design)

    smooth = with_steps()
    # A smooth level can follow a step only by wandering so freely that every limit widens.
    jump = _sharpest_change(values / smooth.factors()[: len(values)]) if drift else None
    if jump is None:
        return fitted, smooth
    stepped = with_steps(fitted.start + jump)
    return fitted, stepped if abs(stepped.step_score()) > _CLEAR_STEP else smooth


def _sharpest_change(levels: Floats) -> int | None:
    """The slot at which the values before and after it overlap least, if they hardly do."""
    seen = np.flatnonzero(~np.isnan(levels))
    if len(seen) < 2 * _SIDE:
        return None
    sides = sliding_window_view(levels[seen], _SIDE)
    before, after = sides[:-_SIDE], sides[_SIDE:]
    # Kendall's statistic of the pairs across each slot: 1 if all rise, and -1 if all fall.
    separation = np.abs(np.sign(after[:, :, None] - before[:, None, :]).mean(axis=(1, 2)))
    best = int(separation.argmax())
    return int(seen[best + _SIDE]) if separation[best] > _SEPARATED else None


def unusual_slots(history: Sample, fitted: range, baseline: Baseline) -> Ints:
    """The slots of past outbreaks and outages. Those after the fitted ones are judged singly."""
    found = baseline.episodes.sum(axis=0) > 0.5
    latest = history.values[fitted.stop :]
    if len(latest):
        usual = baseline.predict(len(fitted) + np.arange(len(latest)))
        tails = np.minimum(usual.at_least(latest), usual.at_most(latest))
        found = np.append(found, tails < _UNUSUAL_TAIL)
    return fitted.start + np.flatnonzero(found)


def longest_history(periods: tuple[float, ...]) -> int:
    """The most slots that a baseline with these seasons is fitted to."""
    return int(min(max(_USUAL_SLOTS, _CYCLES * max(periods, default=0)), _MOST_SLOTS))


def _before_start(counts: Floats) -> int:
    """How many leading zeros are from before the series began. A recent start is an outbreak."""
    n_zeros = int(np.argmax(counts > 0))
    since = counts[n_zeros:]
    zero_share = (np.count_nonzero(since == 0) + 1) / (len(since) + 2)
    late = len(since) >= 2 * ENOUGH_VALUES and n_zeros * np.log(zero_share) < _LATE_START
    return n_zeros if late else 0


def regression_notices(
    baseline: Baseline, history: Sample, fitted: range, horizon: int
) -> Iterator[Notice]:
    """What a reader should know of a regression from `baseline_of`."""
    if not baseline.converged:
        yield Notice("not_converged", "The baseline did not settle: its limits may be off.")
    if np.nanmax(history.values[: fitted.start], initial=-1) == 0:
        yield Notice("late_start", "The zeros before the first count are left out of the baseline.")
    n_slots = len(history.values)
    rows = matrix_of(history.covariates, n_slots, horizon)
    yield from extrapolations(list(history.covariates or ()), rows, n_slots, horizon)


def season_notices(spec: ModelSpec, history: Sample, periods: tuple[float, ...]) -> list[Notice]:
    """A notice if the season was neither given nor the calendar's."""
    if not periods or history.periods or spec.season:
        return []
    message = (
        f"The series has no dates, and seems to repeat every {periods[0]:g} steps, so the baseline "
        "does. Give its times, or the model's season, to be sure."
    )
    return [Notice("series_assumption", message, "info")]
