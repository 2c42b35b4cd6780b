"""The columns of a baseline's log mean, and the prior variance of each one's coefficient."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.calendar.frequency import DAY
from inar_engine.data.covariates import matrix_of
from inar_engine.data.periodogram import likeliest_period
from inar_engine.data.sample import Sample
from inar_engine.data.seasons import periods_of
from inar_engine.model.spec import ModelSpec

# The level turns at knots, too far apart in all but a short history to follow an outbreak.
_FEWEST_KNOTS, _MOST_KNOTS, _SPACING = 6, 32, 13
_HARMONICS, _HARMONICS_OF_A_WEEK = 12, 42
# First guesses at standard deviations on the log scale, each over the whole history, which the
# data then correct. They were set on simulated series, for false alerts near alpha on all of them.
_TREND_SD, _BEND_SD, _LEVEL_SD = 0.1, 0.7, 0.05
_SEASON_SD, _SEASON_CHANGE_SD = 0.3, 0.05
# These stay as they are: of a covariate's effect over its range, and of a known step in the level.
_EFFECT_SD, _STEP_SD = 1.5, 3.0


class Block(NamedTuple):
    """Columns, one a row, whose coefficients share a prior."""

    rows: Floats
    sd: float
    learnt: bool
    """Whether the data decide its variance, with `sd` as a first guess."""


@dataclass(frozen=True, slots=True)
class Design:
    """log mean = offset + coefficients @ rows, at a run of slots."""

    rows: Floats
    offset: Floats
    n_level: int
    """So many rows, the intercept first, make the level. Seasons and covariates follow."""
    block: Ints
    """The block of each row."""
    variances: Floats
    """Of each block."""
    learnt: Floats
    """For each block, 1 if its variance is estimated and else 0."""


def periods_for(spec: ModelSpec, sample: Sample) -> tuple[float, ...]:
    """A baseline's seasons: the model's, else the calendar's, else one that the counts show."""
    if spec.season is not None:
        return periods_of(spec.season)
    if sample.periods or sample.calendar is not None:
        return sample.periods
    found = likeliest_period(sample)
    return found[:1] if found else ()


def design_of(
    sample: Sample,
    fitted: range,
    stop: int,
    periods: Sequence[float],
    *,
    trend: bool = True,
    drift: bool = True,
    steps: Sequence[int] = (),
) -> Design:
    """The design of a baseline.

    Parameters
    ----------
    sample
        Gives the calendar, the covariates and the exposure. Its counts are not read.
    fitted, stop
        The slots to be fitted. The design starts with them, and runs on to `stop`.
    periods
        Of the seasons.
    trend, drift
        Whether the level has a slope, and whether it wanders.
    steps
        Slots at which the level may jump.
    """
    slots, span = np.arange(fitted.start, stop), len(fitted)
    ago = (slots - fitted[-1]) / span
    blocks = [Block(np.ones((1, len(slots))), math.inf, learnt=False)]
    blocks += [Block((slots[None] >= step).astype(float), _STEP_SD, learnt=False) for step in steps]
    if trend:
        blocks.append(Block(ago[None], _TREND_SD, learnt=True))
    if drift and span >= 3 * _FEWEST_KNOTS:
        blocks.append(_random_walk(ago, span))
        blocks += [_bends(ago)] if trend and not periods else []
    n_level = sum(len(block.rows) for block in blocks)
    blocks += _seasons(_clock(sample, fitted.start, stop), span, periods)
    blocks += _effects(sample, fitted, stop)
    offset = np.zeros(len(slots))
    if sample.exposure is not None:
        offset = np.log(sample.exposure[fitted.start : stop])
    return Design(
        rows=np.concatenate([block.rows for block in blocks]),
        offset=offset - offset[:span].mean(),
        n_level=n_level,
        block=np.repeat(np.arange(len(blocks)), [len(block.rows) for block in blocks]),
        variances=np.array([block.sd**2 for block in blocks]),
        learnt=np.array([float(block.learnt) for block in blocks]),
    )


def _random_walk(ago: Floats, span: int) -> Block:
    """It is linear between knots, is 0 at the last fitted slot, and goes on after that."""
    n_knots = min(max(span // _SPACING, _FEWEST_KNOTS), _MOST_KNOTS)
    past = np.clip(ago * n_knots + np.arange(n_knots)[:, None], -1, 0)
    future = np.sqrt(np.maximum(ago, 0) * n_knots)
    return Block(np.vstack([past, future]), _LEVEL_SD / math.sqrt(n_knots), learnt=True)


def _bends(ago: Floats) -> Block:
    """Changes of slope. They carry a curve on as it ends, where no season is known to do that."""
    knots = np.arange(_FEWEST_KNOTS)[:, None] / _FEWEST_KNOTS
    return Block(np.maximum(ago + knots, 0), _BEND_SD, learnt=True)


def _clock(sample: Sample, first: int, stop: int) -> Floats:
    """Each slot's time in steps. Within a day it follows the local clock, as people do."""
    calendar = sample.calendar
    if calendar is None:
        return np.arange(first, stop, dtype=float)
    if not 0 < calendar.step.seconds < DAY:
        return calendar.positions(first, stop).astype(float)
    return np.asarray(calendar.local(first, stop).astype(np.int64) / calendar.step.seconds)


def _seasons(times: Floats, span: int, periods: Sequence[float]) -> Iterator[Block]:
    """A block for each octave of harmonics, so that a season is as sharp as the data show."""
    taken: set[float] = set()
    # Even a quarter of a cycle can bend the counts.
    for period in sorted(period for period in periods if period <= 4 * span):
        # A week of hours needs enough harmonics to give the weekend a day's shape of its own.
        is_week_of_days = any(math.isclose(period, 7 * other) for other in periods)
        most = min(int(period / 2), _HARMONICS_OF_A_WEEK if is_week_of_days else _HARMONICS)
        own = [k for k in range(1, most + 1) if round(k / period, 12) not in taken]
        taken.update(round(k / period, 12) for k in own)
        for octave in sorted({(k - 1).bit_length() for k in own}):
            harmonics = np.array([k for k in own if (k - 1).bit_length() == octave])
            angles = 2 * np.pi / period * harmonics[:, None] * (times % period)
            waves = np.vstack([np.cos(angles), np.sin(angles[2 * harmonics < period])])
            yield Block(waves, _SEASON_SD / 3**octave, learnt=True)
            if octave == 0 and span >= 3 * period:
                # The season may grow, or come earlier, from cycle to cycle.
                ago = (times - times[span - 1]) / span
                yield Block(waves * ago, _SEASON_CHANGE_SD, learnt=True)


def _effects(sample: Sample, fitted: range, stop: int) -> Iterator[Block]:
    """Covariates, holidays, and the lengths of slots where those differ, as months' do."""
    first = fitted.start
    for row in matrix_of(sample.covariates, stop)[:, first:stop]:
        past = row[: len(fitted)]
        if scale := np.ptp(past) or np.ptp(row):
            yield Block((row[None] - past.mean()) / scale, _EFFECT_SD, learnt=False)
    if (calendar := sample.calendar) is None:
        return
    if (holidays := calendar.holidays(first, stop)).any():
        yield Block(holidays[None] / holidays.max(), _EFFECT_SD / 2, learnt=False)
    days = np.diff(calendar.local(first, stop + 1)) / np.timedelta64(1, "D")
    if days.min() >= 1 and np.ptp(days):
        yield Block(np.log(days / days.mean())[None], 1.0, learnt=False)
