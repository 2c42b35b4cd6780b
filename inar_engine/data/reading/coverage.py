"""Which periods the records cover in whole. The sum of part of one would pass for a fall."""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar import Calendar
from inar_engine.data.calendar.frequency import DAY, WEEK
from inar_engine.data.calendar.moments import Moments
from inar_engine.data.reading.draft import Draft
from inar_engine.errors import InputError

# A stretch that usually has five events is empty by chance less than once in a hundred times.
_TELLING_EVENTS = 5
# Shares of a period's events: one that is not worth the loss of a period, and one worth a remark.
_SLIGHT, _LARGE = 0.02, 0.25
# If skipped times would cost more than this share of the periods, they are surely zeros.
_MOST_LOST = 0.25
_STRETCHES_COMPARED = 8


class Coverage(NamedTuple):
    first: int
    stop: int
    incomplete: Ints = np.zeros(0, np.int64)
    """Slots between those whose sums are not known."""


def cover_finer_periods(
    draft: Draft,
    calendar: Calendar,
    start: int | None,
    end: Moments | None,
    finer: Calendar,
    given: Ints,
) -> Coverage:
    """A period is whole if it has a row for each open slot of the `finer` calendar."""
    first, last = calendar.containing(finer.starts(given[[0, -1]])).tolist()
    bounds = np.array([first if start is None else start, 1 + last])
    if end:
        bounds[1] = 1 + calendar.containing(end.last_seconds())[0]
    low, high = finer.containing(calendar.starts(bounds)).tolist()
    draft.require_room((high - low) // 10, finer.frequency)
    slots = np.arange(low, max(high + 1, low))
    slots = slots[~finer.closed(low, low + len(slots)) & ~np.isin(slots, given)]
    starts = finer.starts(slots)
    period_of = calendar.containing(starts)

    first, stop = bounds.tolist()
    if start is None and first in period_of[slots < 0]:
        first += 1
    lacking = (period_of == stop - 1) & (slots > given[-1])
    if end and draft.skipped_is_zero:
        lacking &= starts.wall >= end.ends().wall[0]
    if lacking.any() and not (end and _reaches_its_end(calendar, end)):
        stop -= 1
    _settle_span(draft, calendar, first, stop, finer.starts(given[[0, -1]]))
    _say_if_periods_straddle(draft, calendar, finer, first, stop)

    incomplete = np.unique(period_of[(period_of >= first) & (period_of < stop)])
    if len(incomplete) == 0 or draft.skipped_is_zero:
        return Coverage(first, stop)
    time = starts.text(int(np.argmax(period_of == incomplete[0])))
    what = (
        f"{len(incomplete):,} of {stop - first:,} periods lack some of their times, first {time}."
    )
    if len(incomplete) > _MOST_LOST * (stop - first):
        advice = "They were read as zeros, as gaps=zero does; a null makes its period missing."
        draft.warn("series_assumption", f"{what} {advice}")
        return Coverage(first, stop)
    draft.warn("gaps_filled", f"{what} Their sums are missing; gaps=zero adds up what is there.")
    return Coverage(first, stop, incomplete)


def cover_events(
    draft: Draft, calendar: Calendar, start: int | None, end: Moments | None, moments: Moments
) -> Coverage:
    """A first or last period is not whole if it lacks a stretch that usually has events."""
    extremes = moments.take([moments.instants.argmin(), moments.instants.argmax()])
    first, last = calendar.containing(extremes).tolist()
    # The lines of one order share its time, but the events of one date are separate.
    events = np.unique(moments.wall) if moments.span.seconds == 1 else np.sort(moments.wall)
    usual = len(events) / (last - first + 1)
    telling = max(_TELLING_EVENTS, _SLIGHT * usual)

    def starting(slot: int) -> int:
        return int(calendar.starts(np.array([slot])).wall[0])

    if start is not None:
        first = start
    elif np.median(_usual_events(events, starting(first), events[0], calendar, 1)) >= telling:
        first += 1

    if end:
        last = int(calendar.containing(end.last_seconds())[0])
    until = int((end or extremes).ends().wall[-1])
    expected = _usual_events(events, until, starting(last + 1), calendar, -1)
    if end and end.wall[0] == starting(last):  # It names the period, if records go on after it.
        is_whole = events[-1] >= until or np.median(expected) < telling
    else:
        is_whole = not expected.any() if end else np.median(expected) < telling
    if is_whole and not end and expected.mean() >= max(1, _LARGE * usual):
        draft.warn(
            "series_assumption",
            f"The last period, {calendar.times(last, last + 1)[0]}, was taken as over, though its "
            f"records stop at {extremes.text(1)}. Give end to say how far the records reach.",
        )
    stop = last + int(is_whole)
    _settle_span(draft, calendar, first, stop, extremes)
    is_sum = draft.fields.get("aggregate") == "sum" and not draft.skipped_is_zero
    if is_sum and moments.span.seconds != 1 and np.diff(events).all():
        message = "Times without a row were read as zeros, as gaps=zero does."
        draft.warn("series_assumption", f"{message} A null makes its period missing.")
    return Coverage(first, stop)


def _reaches_its_end(calendar: Calendar, end: Moments) -> bool:
    return bool(calendar.containing(end.ends())[0] > calendar.containing(end.last_seconds())[0])


def _usual_events(events: Ints, begin: int, end: int, calendar: Calendar, way: int) -> Ints:
    """The events in the same stretch of the weeks, or days or periods, after or before it."""
    for unit in (WEEK, DAY, calendar.step.length) if end > begin else ():
        cycle = math.ceil((end - begin) / unit) * unit
        moves = way * cycle * np.arange(1, _STRETCHES_COMPARED + 1)
        moves = moves[(begin + moves >= events[0]) & (end + moves <= events[-1] + 1)]
        if len(moves) > 1:
            return np.asarray(events.searchsorted(end + moves) - events.searchsorted(begin + moves))
    rate = len(events) / (np.ptp(events) + calendar.step.length)
    return np.array([round(rate * max(end - begin, 0))])


def _settle_span(
    draft: Draft, calendar: Calendar, first: int, stop: int, extremes: Moments
) -> None:
    """Refuse a span that is empty or too long, and say which records lie outside it."""
    if stop <= first:
        message = f"The times cover no whole period of {calendar.frequency}. Give a finer one."
        raise InputError(message, "frequency")
    draft.require_room(stop - first, calendar.frequency)
    earliest, latest = calendar.containing(extremes).tolist()
    if earliest < first:
        why = (
            "the start"
            if draft.fields.get("start") is not None
            else f"the first whole period: they begin at {extremes.text(0)}. If the period before "
            "is whole, give it as start"
        )
        when = calendar.times(first, first + 1)[0]
        draft.warn("values_adjusted", f"Records were left out before {when}, {why}.")
    if latest >= stop:
        draft.warn(
            "series_assumption",
            f"The period {calendar.times(stop, stop + 1)[0]} is not over, so the records from then "
            f"to {extremes.text(1)} were left out, and it is the first to be forecast. If it is "
            "over, give its last day or moment as end.",
        )


def _say_if_periods_straddle(
    draft: Draft, calendar: Calendar, finer: Calendar, first: int, stop: int
) -> None:
    bounds = calendar.starts(np.arange(first, stop + 1))
    starts = finer.starts(finer.containing(bounds))
    unit = DAY if finer.step.length >= DAY else 1
    if (starts.wall // unit != -(-bounds.wall // unit)).any() and finer.step.length != DAY:
        draft.warn(
            "series_assumption",
            f"Steps of {finer.frequency} straddle the periods of {calendar.frequency}. Each was "
            "added to the period in which it starts, so some periods hold more than others.",
        )
