"""Slips in a list of times that a grid would hide: a mistyped year, and a step that changes."""

from typing import Any, NamedTuple

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import DAY, YEAR, Frequency
from inar_engine.data.calendar.moments import Moments, commonest
from inar_engine.data.calendar.times import read_times
from inar_engine.errors import InputError

# Each side of a slip must show its own step.
_LEAST_TIMES, _LEAST_STEPS = 8, 4
_LONGEST_STEP = 93 * DAY
# Where weekends are skipped, four of five steps are the usual one.
_MOSTLY = 0.75
_BY_CHANCE = 1e-5


class Correction(NamedTuple):
    """Times whose years were mended."""

    index: int  # type: ignore[assignment]
    """The first that was wrong."""
    times: list[str]
    message: str


class StepChange(NamedTuple):
    row: int
    """Among the sorted times, the first with the new step after it."""
    before: Frequency
    after: Frequency


def is_steady(moments: Moments) -> bool:
    """Whether the times are in order with steps of about one length, and so hold no slip."""
    steps = moments.wall[1:] - moments.wall[:-1]
    return len(steps) == 0 or bool(steps.max() < 1.5 * steps.min())


def corrected_years(times: Any) -> Correction | None:
    """Mend rows that are out of order only because their year is wrong.

    Parameters
    ----------
    times
        In the order in which they were given, oldest or newest first.

    Returns
    -------
    Correction or None
        None unless other years for a few rows put all in order, and close a gap or undo duplicates.
    """
    try:
        moments = times if isinstance(times, Moments) else read_times(times)
        found = _other_years(moments)
    except InputError:
        return None
    if found is None:
        return None
    rows, mended = found
    given = np.sort(moments.instants)
    is_no_better = np.diff(given).all() and np.ptp(mended.instants) >= np.ptp(given)
    if _is_in_order(moments) or is_no_better:
        return None
    first = int(rows[0])
    message = (
        f"{moments.text(first)} is out of order by whole years, so it was read as "
        f"{mended.text(first)}. The year was corrected in {len(rows):,} of the rows. If it is "
        "right, put the rows in time order."
    )
    return Correction(first, mended.texts(), message)


def doubtful_year(moments: Moments) -> str | None:
    """A remark if a few times at either end are in order, but whole years from the rest."""
    try:
        found = _other_years(moments)
    except InputError:
        return None
    if found is None or not _is_in_order(moments) or not _is_regular(found[1]):
        return None
    row = int(found[0][0] if found[0][0] else found[0][-1])
    return (
        f"{moments.text(row)} stands apart from the other times, and {found[1].text(row)} would "
        "follow on. It was read as written: correct its year if that is mistyped."
    )


def _is_in_order(moments: Moments) -> bool:
    steps = np.diff(moments.instants)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_regular(moments: Moments) -> bool:
    steps = np.abs(np.diff(moments.instants))
    return bool(np.mean(steps < 1.5 * steps.min()) >= _MOSTLY)


def _other_years(moments: Moments) -> tuple[Ints, Moments] | None:
    """The few rows that fit between their neighbours in another year, and the times so mended."""
    steps = np.diff(moments.instants)
    if len(moments) < _LEAST_TIMES or np.abs(steps).max() < YEAR / 2:
        return None
    usual = float(np.median(steps))
    if not 0 < abs(usual) <= _LONGEST_STEP:
        return None
    years = np.append(0, np.cumsum(np.rint((steps - usual) / YEAR))).astype(np.int64)
    years -= commonest(years)
    rows = np.flatnonzero(years)
    if not 0 < len(rows) <= len(moments) / 3:
        return None
    texts = moments.texts()
    for row in rows.tolist():
        texts[row] = f"{int(texts[row][:4]) - years[row]:04}{texts[row][4:]}"
    mended = read_times(texts)
    new_steps = np.diff(mended.instants) * np.sign(usual)
    at_slip = np.diff(years) != 0
    widest = max(4 * abs(usual), new_steps[~at_slip].max(initial=0))
    return (rows, mended) if new_steps.min() > 0 and new_steps[at_slip].max() <= widest else None


def step_change(clock: Ints) -> StepChange | None:
    """Where sorted times go over from one steady step to another."""
    steps = np.diff(clock)
    if len(steps) < 2 * _LEAST_STEPS or steps.min() <= 0:
        return None
    before, after = _round_step(steps[:_LEAST_STEPS]), _round_step(steps[-_LEAST_STEPS:])
    if 1 / 1.9 < before.length / after.length < 1.9:
        return None
    early, late = (np.abs(steps / step.length - 1) < 0.15 for step in (before, after))
    row = int(np.argmax(np.cumsum(early.astype(int) - late))) + 1
    if not _LEAST_STEPS <= row <= len(steps) - _LEAST_STEPS:
        return None
    coarse = steps[:row] if before.length > after.length else steps[row:]
    # Sparse records have some short steps everywhere.
    is_clean = coarse[1:-1].min() > 0.85 * max(before.length, after.length)
    # Skipping slots at random gives a step r times as long less than once in 2r tries.
    ratio = max(before.length / after.length, after.length / before.length)
    if len(coarse) * np.log(2 * ratio) < -np.log(_BY_CHANCE):
        return None
    if not is_clean or min(early[:row].mean(), late[row:].mean()) < _MOSTLY:
        return None
    row += int(np.argmax(late[row:]))  # A step of neither length may join the two.
    return StepChange(row, before, after)


def _round_step(steps: Ints) -> Frequency:
    seconds = int(np.sort(steps)[len(steps) // 2])
    months = round(seconds * 12 / YEAR)
    if months and abs(seconds - months * YEAR / 12) < 2.5 * DAY and np.ptp(steps):
        return Frequency(months=months)
    return Frequency(seconds=seconds)
