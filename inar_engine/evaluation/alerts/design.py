"""The columns of a baseline's log mean, and the prior variance of each one's coefficient."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.covariates import matrix_of
from inar_engine.data.sample import Sample

# Six years of days or thirteen weeks of hours, and more where that is too few cycles of a season.
_USUAL_SLOTS, _MOST_SLOTS, _CYCLES = 2_200, 10_000, 6
# The level bends at up to this many knots, no closer than an outbreak of a few weeks could use.
_MOST_KNOTS, _LEAST_SPACING = 32, 13
_HARMONICS, _HARMONICS_OF_A_WEEK = 12, 42
# Standard deviations on the log scale, before any data: of a covariate's effect over its usual
# range, of a first harmonic, of the trend over the whole history, and of the level's wandering.
_EFFECT_SD, _SEASON_SD, _TREND_SD, _LEVEL_SD = 1.5, 0.3, 0.3, 0.05


class Block(NamedTuple):
    """Columns, one a row, whose coefficients share a normal prior."""

    rows: Floats
    sd: float
    learnt: bool
    """Whether the data decide its variance, with `sd` as a first guess."""


@dataclass(frozen=True, slots=True)
class Design:
    """log mean = offset + coefficients @ rows, at a run of slots. Row 0 is the intercept."""

    rows: Floats
    offset: Floats
    block: Ints
    """The block of each row."""
    variances: Floats
    """Of each block."""
    learnt: Floats
    """For each block, 1 if its variance is estimated and else 0."""


def first_slot(n_slots: int, periods: Sequence[float]) -> int:
    """Where the part of a history begins that a baseline is fitted to."""
    wanted = max(_USUAL_SLOTS, _CYCLES * max(periods, default=0))
    return max(n_slots - int(min(wanted, _MOST_SLOTS)), 0)


def design_of(
    history: Sample, first: int, horizon: int, periods: Sequence[float], *, trend: bool, drift: bool
) -> Design:
    """The design from slot `first` of the history to `horizon` slots past its end."""
    n_slots = len(history.values)
    span, stop = n_slots - first, n_slots + horizon
    ago = np.arange(first, stop) - (n_slots - 1.0)
    blocks = [Block(np.ones((1, len(ago))), math.inf, learnt=False)]
    if trend:
        blocks.append(Block(ago[None] / max(span, 4 * _LEAST_SPACING), _TREND_SD, learnt=True))
    if drift and span >= 2 * _LEAST_SPACING:
        blocks.append(_level(ago, span))
    blocks += _seasons(_clock(history, first, stop), span, periods)
    blocks += _effects(history, first, stop)
    offset = np.zeros(len(ago))
    if history.exposure is not None:
        offset = np.log(history.exposure[first:stop])
    return Design(
        rows=np.concatenate([block.rows for block in blocks]),
        offset=offset - offset[:span].mean(),
        block=np.repeat(np.arange(len(blocks)), [len(block.rows) for block in blocks]),
        variances=np.array([block.sd**2 for block in blocks]),
        learnt=np.array([float(block.learnt) for block in blocks]),
    )


def _level(ago: Floats, span: int) -> Block:
    """A random walk that is linear between knots, is 0 at the history's end, and goes on after."""
    n_knots = min(span // _LEAST_SPACING, _MOST_KNOTS)
    spacing = span / n_knots
    past = np.clip(ago / spacing + np.arange(n_knots)[:, None], -1, 0)
    future = np.sqrt(np.maximum(ago, 0) / spacing)
    return Block(np.vstack([past, future]), _LEVEL_SD / math.sqrt(n_knots), learnt=True)


def _clock(history: Sample, first: int, stop: int) -> Floats:
    """Each slot's time in steps. Within a day it follows the local clock, as people do."""
    calendar = history.calendar
    if calendar is None or not 0 < calendar.step.seconds < 86_400:
        return np.arange(first, stop, dtype=float)
    return np.asarray(calendar.local(first, stop).astype(np.int64) / calendar.step.seconds)


def _seasons(times: Floats, span: int, periods: Sequence[float]) -> Iterator[Block]:
    """A block for each octave of harmonics, so that a season is as sharp as the data show."""
    taken: set[float] = set()
    for period in sorted(period for period in periods if period <= span):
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


def _effects(history: Sample, first: int, stop: int) -> Iterator[Block]:
    """Covariates, holidays, and the lengths of slots where those differ, as months' do."""
    n_slots = len(history.values)
    for row in matrix_of(history.covariates, n_slots, stop - n_slots)[:, first:stop]:
        past = row[: n_slots - first]
        scale = np.ptp(past) or np.ptp(row)
        if scale:
            yield Block((row[None] - past.mean()) / scale, _EFFECT_SD, learnt=False)
    if (calendar := history.calendar) is None:
        return
    if (holidays := calendar.holidays(first, stop)).any():
        yield Block(holidays[None] / holidays.max(), _EFFECT_SD / 2, learnt=False)
    days = np.diff(calendar.local(first, stop + 1)) / np.timedelta64(1, "D")
    if days.min() >= 1 and np.ptp(days):
        yield Block(np.log(days / days.mean())[None], 1.0, learnt=False)
