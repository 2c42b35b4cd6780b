"""The rows of one series, in time order."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from math import gcd
from operator import gt, lt
from typing import Any

from service.files.parse.dates import DAYS_IN_CYCLE, before_widest_gap
from service.files.parse.times import RowTimes

Rows = Sequence[int]


def first_repeat(rows: Rows, timing: RowTimes) -> tuple[int, int] | None:
    """Two rows that have the same time."""
    if len({timing.of_row[row] for row in rows}) == len(rows):
        return None
    if timing.form == "yearless" and _direction(rows, timing):  # it runs over several years
        return None
    seen: dict[Any, int] = {}
    for row in rows:
        if (earlier := seen.setdefault(timing.of_row[row], row)) != row:
            return earlier, row
    return None


def in_order(rows: Rows, timing: RowTimes) -> Rows:
    when = timing.of_row
    if timing.form == "yearless":
        if direction := _direction(rows, timing):
            return rows[::direction]
        last = before_widest_gap(sorted(when[row] for row in rows), DAYS_IN_CYCLE)
        return sorted(rows, key=lambda row: (when[row] <= last, when[row]))
    if timing.form == "times" and _is_newest_first(rows, timing):
        rows = rows[::-1]  # so that of an hour that stands twice, the earlier comes first
    if timing.form == "times" and all(_has_offset(when[row]) for row in rows):
        return sorted(rows, key=lambda row: datetime.fromisoformat(when[row]))
    return sorted(rows, key=when.__getitem__)


def is_rising(times: list[str]) -> bool:
    """Whether they are in order with no repeat. The text of times with offsets does not tell."""
    return all(map(lt, times, times[1:])) and not _has_offset(times[0])


def is_nearly_in_order(times: list[str]) -> bool:
    """Whether the times run one way, but for a few breaks."""
    falls = sum(map(gt, times, times[1:]))
    return 0 < min(falls, len(times) - 1 - falls) <= max(4, len(times) // 100)


def _is_newest_first(rows: Rows, timing: RowTimes) -> bool:
    sample = [timing.of_row[row] for row in rows[:25]]
    return sum((a > b) - (a < b) for a, b in pairwise(sample)) > 0


def _has_offset(time: str) -> bool:
    return len(time) > 19 and time[-6] in "+-"


def _direction(rows: Rows, timing: RowTimes) -> int:
    """For dates with no year: 1 if each row is soon after the last, -1 if soon before, else 0."""
    days = [timing.of_row[row] for row in rows]
    steps = [(b - a) % DAYS_IN_CYCLE for a, b in pairwise(days)]
    if all(0 < step < DAYS_IN_CYCLE / 2 for step in steps):
        return 1
    return -1 if all(step > DAYS_IN_CYCLE / 2 for step in steps) else 0


def slots_of(rows: Rows, timing: RowTimes) -> list[int]:
    """For rows in the order of their step numbers, each one's place on an even grid."""
    first = timing.of_row[rows[0]]
    offsets = [timing.of_row[row] - first for row in rows]
    step = gcd(*offsets) or 1
    return [offset // step for offset in offsets]
