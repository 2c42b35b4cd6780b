"""Years with their weeks, months, quarters or halves, to ISO 8601."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, islice, pairwise
from typing import Literal

from service.files import column_names as names
from service.files.messages import Remarks, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.period_formats import Period, Unit
from worker.schemas.base import RefusalError

Week = Literal["iso", "mmwr"]

IN_A_YEAR: dict[Unit, int] = {"half": 2, "quarter": 4, "month": 12, "week": 52}
_CHANGES_JUDGED = 2_000


@dataclass(frozen=True)
class PeriodTimes:
    times: dict[Period, str]
    week: Week | None
    year_start: int | None


def read_periods(
    of_row: Collection[Period],
    title: str,
    where: Callable[[Period], str],
    options: FileOptions,
    remarks: Remarks,
) -> PeriodTimes:
    """Periods of one unit, in the order of the rows, from the columns called `title`."""
    distinct = dict.fromkeys(of_row)
    first = next(iter(distinct))
    unit, shown = first.unit, _start_shown(of_row)
    for each in distinct:
        if each.unit != unit or not 1 <= each.number <= IN_A_YEAR[unit] + (unit == "week"):
            raise refusal(f"{where(each)} is not a {unit} of the year.", "time")
    start = _year_start(first, shown, where, options, remarks)

    if unit == "week":
        weeks = {p: (p.year.number + (p.number < start), p.number) for p in distinct}
        system = options.week or _week_system(set(weeks.values()), title, remarks)
        for each, (year, week) in weeks.items():
            if week == 53 and _weeks_in(year, system) == 52:
                raise _no_week_53(where(each), year, system)
        times = {each: _week(year, week, system) for each, (year, week) in weeks.items()}
        return PeriodTimes(times, system, start if start > 1 else None)

    # Q1 is the first quarter of a financial year, unless the rows show the year beginning with Q2.
    from_start = not shown and (unit != "month" or bool(names.words(title) & names.PERIOD))
    times = {p: _month_or_quarter(p, start, from_start=from_start) for p in distinct}
    return PeriodTimes(times, None, start if start > 1 else None)


def _month_or_quarter(period: Period, start: int, *, from_start: bool) -> str:
    months_in = (period.number - 1) * 12 // IN_A_YEAR[period.unit]
    if from_start:
        months_in += start - 1
    elif months_in < start - 1:
        months_in += 12
    year, month = divmod(12 * period.year.number + months_in, 12)
    if period.unit == "quarter" and (start == 1 or not from_start):
        return f"{year}-Q{period.number}"
    return f"{year}-{month + 1:02}"


def _year_start(
    first: Period,
    shown: int | None,
    where: Callable[[Period], str],
    options: FileOptions,
    remarks: Remarks,
) -> int:
    """The week, or else the month, in which the years begin."""
    step, most = ("week", 53) if first.unit == "week" else ("month", 12)
    if options.year_start:
        if options.year_start > most:
            raise refusal("With no column of weeks, year_start is a month, 1 to 12.", "year_start")
        return options.year_start
    if shown:
        start = shown if step == "week" else (shown - 1) * 12 // IN_A_YEAR[first.unit] + 1
        remarks.warn(
            f"The order of the rows shows years that begin in {step} {start}, so earlier {step}s "
            f"were put in the next calendar year. Give year_start={start} if that is right, or "
            "year_start=1 if not.",
            year_start=[str(start), "1"],
        )
        return start
    if first.year.split:
        usual = ["40", "27", "36"] if step == "week" else ["4", "7", "9", "10"]
        raise refusal(
            f"{where(first)} is in a year that spans two. Give the {step} in which such years "
            f"begin, as in year_start={usual[0]}.",
            "year_start",
            year_start=dict.fromkeys([*usual, *map(str, range(1, most + 1))]),
        )
    return 1


def _start_shown(of_row: Iterable[Period]) -> int | None:
    """The number with which years begin, where December runs on to January under one year."""
    runs = [each for each, _ in islice(groupby(of_row), _CHANGES_JUDGED)]
    last = IN_A_YEAR[runs[0].unit]

    def follows(a: Period, b: Period) -> bool:
        return b.number == a.number + 1 or (b.number == 1 and a.number >= last)

    forward = [(a, b) for a, b in pairwise(runs) if follows(a, b)]
    backward = [(b, a) for a, b in pairwise(runs) if follows(b, a)]
    steps, oldest = (forward, runs[0]) if len(forward) >= len(backward) else (backward, runs[-1])
    if 3 * len(steps) < 2 * (len(runs) - 1):  # the rows are in no order
        return None
    same_year = Counter(b.number for a, b in steps if b.year.number == a.year.number)
    next_year = Counter(b.number for a, b in steps if b.year.number == a.year.number + 1)
    if same_year[1] <= next_year[1]:
        return None
    starts = [number for number, _ in next_year.most_common(1)] or [oldest.number]
    return starts[0] if starts[0] > 1 and not same_year[starts[0]] else None


def _first_day(year: int, system: Week) -> date:
    """Week 1 holds 4 January. ISO weeks begin on Monday, and the CDC's MMWR weeks on Sunday."""
    fourth = date(year, 1, 4)
    return fourth - timedelta((fourth.weekday() + (system == "mmwr")) % 7)


def _weeks_in(year: int, system: Week) -> int:
    return (_first_day(year + 1, system) - _first_day(year, system)).days // 7


def _week_system(weeks: set[tuple[int, int]], title: str, remarks: Remarks) -> Week:
    if "mmwr" in title.casefold():
        remarks.note(f"{quoted(title)} was read as MMWR weeks, each dated by its Sunday.")
        return "mmwr"
    long_years = sorted(year for year, week in weeks if week == 53)
    not_iso = [year for year in long_years if _weeks_in(year, "iso") == 52]
    if not_iso and all(_weeks_in(year, "mmwr") == 53 for year in long_years):
        remarks.warn(
            f"{not_iso[0]} has no ISO week 53, so the weeks were read as MMWR weeks, each dated "
            "by its Sunday. If that is right, give week=mmwr.",
            week=["mmwr", "iso"],
        )
        return "mmwr"
    for year, week in sorted(weeks):
        runs_on = week == 52 and (year + 1, 1) in weeks and year not in long_years
        if runs_on and _weeks_in(year, "iso") > _weeks_in(year, "mmwr"):
            remarks.warn(
                f"The weeks were read as ISO weeks, and week 53 of {year} is skipped. If they "
                "begin on Sunday, give week=mmwr.",
                week=["iso", "mmwr"],
            )
    return "iso"


def _no_week_53(place: str, year: int, system: Week) -> RefusalError:
    other: Week = "mmwr" if system == "iso" else "iso"
    detail = f"{place} is not on the calendar: {year} has 52 {system.upper()} weeks."
    if _weeks_in(year, other) == 53:
        return refusal(f"{detail} It has 53 with week={other}.", "week", week=[other])
    advice = "Write each week as a date, or give time=none to take the rows in their order."
    return refusal(f"{detail} Neither week=iso nor week=mmwr has it. {advice}", "time")


def _week(year: int, week: int, system: Week) -> str:
    if system == "iso":
        return f"{year}-W{week:02}"
    return (_first_day(year, system) + timedelta(weeks=week - 1)).isoformat()
