"""What the dynamic model reads off a series before any estimate: which terms it needs, and the
scales that they are measured on. No compiled code."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.data.calendar import Calendar
from inar_engine.data.covariates import matrix_of
from inar_engine.data.sample import Sample
from inar_engine.model.dynamic import effects
from inar_engine.model.dynamic.parameters import DAYS_A_MONTH
from inar_engine.model.dynamic.terms import DAY

# The days in a cycle of an undated series, by its period: a year, a week or a day.
_CYCLE_DAYS = {4: 365.25, 12: 365.25, 13: 365.25, 52: 365.25, 365: 365.25, 5: 7, 7: 7, 168: 7}
_CYCLE_DAYS |= dict.fromkeys((24, 48, 96, 144, 288), 1)
# Any other undated series is taken to span this many months, in steps of a month at most.
_USUAL_MONTHS = 60
# Prior variances of calendar effects. That of a special day grows with what the series shows.
_MONTH_LENGTH_VARIANCE, _HOLIDAY_VARIANCE, _LEAST_SPECIAL = 0.5, 0.5, 0.05
# The standard errors by which an effect must stand out to get a column; and one of the many days
# within a month.
_EVIDENCE, _DAY_EVIDENCE = 3.0, 4.5
_LATEST = 20_000


@dataclass(frozen=True)
class Setup:
    """It is kept with a fitted model, so that a later series is read as the first was."""

    step_days: float = DAYS_A_MONTH
    frequency: str | None = None
    origin: int | None = None
    """The local time of the first slot, in seconds."""
    weekend: float = 0.0
    """When a weekend begins, in steps from the origin."""
    effects: tuple[tuple[str, float], ...] = ()
    """The calendar's effects, each with its prior variance."""
    covariates: tuple[tuple[str, float, float, bool], ...] = ()
    """Each one's name, centre and unit, and whether it marks whole days."""
    lasting: tuple[str, ...] = ()
    """The covariates whose effects carry over into later slots."""
    log_exposure: float | None = None
    """The mean logarithm, from which exposures are measured."""
    capacity: int | None = None
    mean: float = 1.0
    n_values: int = 0
    """From which the parameters are estimated; 0 where they are given."""


def read_setup(sample: Sample, periods: tuple[float, ...], season_start: str | None) -> Setup:
    """The setup for a series, given the periods of its seasons and when their phase is 0."""
    calendar, values, size = sample.calendar, sample.values, len(sample.values)
    origin, step_days = _start(calendar) if calendar else (None, _guess_step(sample, periods))
    day = steps_a_day(periods, step_days)
    weekend = _weekend(values, day, origin) if 7 * day in periods else 0.0
    if calendar and season_start:
        slot = calendar.slot_of(season_start)
        origin, weekend = int(calendar.local(slot, slot + 1).astype(np.int64)[0]), weekend - slot
    rows = matrix_of(sample.covariates, size)
    names = tuple(sample.covariates or ())
    logs = None if sample.exposure is None else np.log(sample.exposure[: size or None])
    return Setup(
        step_days=step_days,
        frequency=calendar.frequency if calendar else None,
        origin=origin,
        weekend=weekend,
        effects=_effects(values, calendar, step_days, bool(periods)) if calendar else (),
        covariates=tuple(
            (name, *_scale(row[: size or None], day)) for name, row in zip(names, rows, strict=True)
        ),
        lasting=_lasting(values, names, rows[:, :size], logs),
        log_exposure=None if logs is None else float(logs.sum()) / max(len(logs), 1),
        capacity=sample.capacity,
        mean=sample.mean if sample.n else 1.0,
    )


def steps_a_day(periods: tuple[float, ...], step_days: float) -> float:
    """The period that is a day, or 0 if none is."""
    return next((period for period in periods if math.isclose(period * step_days, 1)), 0.0)


@functools.lru_cache(maxsize=256)
def _start(calendar: Calendar) -> tuple[int, float]:
    """The local time of slot 0 in seconds, and the days in a step."""
    step, origin = calendar.step, int(calendar.local(0, 1).astype(np.int64)[0])
    return origin, step.length / DAY


def _guess_step(sample: Sample, periods: tuple[float, ...]) -> float:
    for period in periods or sample.periods:
        if round(period) in _CYCLE_DAYS:
            return _CYCLE_DAYS[round(period)] / period
    return DAYS_A_MONTH * min(_USUAL_MONTHS / max(len(sample.values), 1), 1.0)


def _scale(row: Floats, day: float) -> tuple[float, float, bool]:
    """A covariate's centre and unit: two standard deviations, as Gelman (2008) advises."""
    if not ((row == 0) | (row == 1)).all():
        return float(row.mean()), 2 * float(row.std()) or 1.0, False
    changes = np.flatnonzero(np.diff(row))
    # A change of the clock may move the start of a day by an hour.
    apart = (changes - changes[:1] + day / 2) % day - day / 2 if day else changes
    return 0.0, 1.0, bool(day and len(changes) and (np.abs(apart) <= day / 24).all())


def _lasting(
    values: Floats, names: tuple[str, ...], rows: Floats, offsets: Floats | None
) -> tuple[str, ...]:
    """The covariates whose last value still shows in the log counts, by least squares."""
    logs = np.log(values[1:] + 0.5) - (0.0 if offsets is None else offsets[1 : len(values)])
    seen = np.flatnonzero(~np.isnan(logs))[-_LATEST:]
    if not names or len(seen) < 10 * (len(names) + 1):
        return ()
    columns = np.concatenate((rows[:, seen] - rows[:, seen + 1], rows[:, seen + 1]))
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.abs(columns).max(axis=1, keepdims=True) + 1e-300
    logs, inverse = logs[seen] - logs[seen].mean(), np.linalg.pinv(columns @ columns.T)
    slopes = inverse @ (columns @ logs)
    variances = np.mean((logs - slopes @ columns) ** 2) * inverse.diagonal()
    shown = slopes**2 > _EVIDENCE**2 * variances + 1e-20
    return tuple(name for name, is_shown in zip(names, shown, strict=False) if is_shown)


def _weekend(values: Floats, day: float, origin: int | None) -> float:
    """The start of the two days in a row that differ most from the others; else of Saturday."""
    # Day 2 of the Unix calendar was a Saturday.
    saturday = 0.0 if origin is None else (2 * DAY - origin) % (7 * DAY) / DAY * day
    week = round(7 * day)
    skipped = math.ceil(saturday)
    n_weeks = min((len(values) - skipped) // week, 8)
    if n_weeks < 1 + (origin is not None) or not day.is_integer():
        return saturday
    roots = np.sqrt(np.nan_to_num(values[skipped:][: n_weeks * week]))
    shapes = np.median(roots.reshape(n_weeks, 7, -1), axis=0)
    apart = ((shapes - np.median(shapes, axis=0)) ** 2).sum(axis=1)
    pairs = apart + np.roll(apart, -1)
    return saturday + day * int(pairs.argmax()) * bool(pairs.max() > 1.5 * pairs[0])


def _effects(
    values: Floats, calendar: Calendar, step_days: float, is_seasonal: bool
) -> tuple[tuple[str, float], ...]:
    found = []
    if step_days < 8 and _has_holidays(calendar, len(values) + round(366 / step_days)):
        found.append(("holiday", _HOLIDAY_VARIANCE))
    if is_seasonal and 8 < step_days < 100:
        found.append(("month_length", _MONTH_LENGTH_VARIANCE))
    if is_seasonal and step_days <= 1 and len(values) * step_days > 56:
        found += _special_days(values, calendar, step_days)
    return tuple(found)


@functools.lru_cache(maxsize=64)
def _has_holidays(calendar: Calendar, stop: int) -> bool:
    return bool(calendar.holidays(0, min(stop, 10 * _LATEST)).any())


@functools.lru_cache(maxsize=16)
def _marks(calendar: Calendar, first: int, stop: int) -> tuple[list[str], Bools]:
    marks = effects.special_days(calendar.local(first, stop))
    return list(marks), np.array(list(marks.values()))


def _special_days(values: Floats, calendar: Calendar, step_days: float) -> list[tuple[str, float]]:
    """The turn of the year, once it has been seen, and the days of the month that stand out
    from the same weekdays about them."""
    first, week = max(len(values) - _LATEST, 0), round(7 / step_days)
    names, marks = _marks(calendar, first, len(values))
    logs = np.log(values[first:] + 1)
    if len(logs) < 4 * week:
        return []
    # The median of the two weeks on each side, or of others where the series ends.
    padded = np.concatenate((logs[2 * week : 4 * week], logs, logs[-4 * week : -2 * week]))
    about = np.sort([padded[k * week :][: len(logs)] for k in (0, 1, 3, 4)], axis=0)
    gaps = logs - np.where(np.isnan(about[2]), about[0], (about[1] + about[2]) / 2)
    seen = ~np.isnan(gaps)
    gaps, weights = gaps[seen], marks[:, seen].astype(float)
    if not len(gaps):
        return []
    counts = weights.sum(axis=1)
    means = weights @ gaps / np.maximum(counts, 1)
    variances = np.maximum(weights @ gaps**2 / np.maximum(counts, 1) - means**2, gaps.var())
    days = counts * step_days
    evidence = np.abs(means - gaps.mean()) * np.sqrt(days / (variances + 1e-12))
    found = []
    for name, mean, n_days, shown in zip(names, means, days, evidence, strict=True):
        if name in (effects.CHRISTMAS, effects.NEW_YEAR, effects.YEAR_TURN):
            is_kept = n_days > 0 and len(values) * step_days > 330
        else:
            is_edge = name in (effects.MONTH_END, f"{effects.DAY_OF_MONTH}1")
            is_kept = n_days >= 2 and shown > (_EVIDENCE if is_edge else _DAY_EVIDENCE)
        if is_kept:
            square = max(mean**2 * (shown > _EVIDENCE), _LEAST_SPECIAL)
            # In few steps, so that the series of a batch share their columns.
            found.append((name, 4.0 ** min(math.ceil(math.log(square, 4)), 1)))
    return found
