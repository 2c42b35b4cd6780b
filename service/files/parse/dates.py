"""A column of dates, in any one spelling, to ISO 8601."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise

from service.files.messages import Remarks, quoted, refusal
from service.files.parse.clocks import DAY_SECONDS, Clock, are_slots
from service.files.parse.date_formats import DateFields, date_fields
from service.files.parse.period_formats import LAST_SHORT_YEAR
from worker.schemas.base import RefusalError

_MIDNIGHT = "T00:00:00"
_YEARLESS = (("dm",), ("md",))
_LEAP_YEAR = 2000
DAYS_IN_CYCLE = 366
_WORDS = {"d": "day", "m": "month", "y": "year"}

Fields = tuple[int, ...]


@dataclass(frozen=True)
class Dates:
    """By cell, an ISO time; or, for dates with no year, the days since the first of January."""

    times: dict[str, str] | dict[str, float]
    order: str | None = None
    has_year: bool = True


def read_dates(
    cells: Collection[str], given: str | None, where: Callable[[str], str], remarks: Remarks
) -> Dates:
    """Read distinct cells. `where` says at which place in the file a cell first stands."""
    times: dict[str, str] = {}
    spelt: dict[str, DateFields] = {}
    slots = are_slots(cells)
    for cell in cells:
        if len(cell) == 10 and _is_iso_date(cell):
            times[cell] = cell
        elif found := date_fields(cell.rpartition("-")[0] if slots else cell):
            spelt[cell] = found
        else:
            raise not_a_date(where(cell), cell)

    # Spreadsheets mix spellings that explain themselves with one that does not.
    open_cells = {cell: each for cell, each in spelt.items() if len(each.orders) > 1}
    # 1-Apr can have no year, so neither has 10-Apr.
    given = given or next((s.orders[0] for s in spelt.values() if s.orders in _YEARLESS), None)
    order = _settle(open_cells, given, where, remarks) if open_cells else None
    by_order: dict[str, dict[str, DateFields]] = {}
    for cell, each in spelt.items():
        by_order.setdefault(order if order and cell in open_cells else each.orders[0], {})[cell] = (
            each
        )

    positions: dict[str, float] = {}
    for own, group in by_order.items():
        days = _days({each.fields for each in group.values()}, own)
        for cell, each in group.items():
            if (day := days[each.fields]) is None:
                raise not_a_date(where(cell), cell)
            if "y" in own:
                times[cell] = _iso(day, each.clock) if "d" in own else day.isoformat()[:7]
            else:
                positions[cell] = day.timetuple().tm_yday - 1 + _share_of_day(each.clock)
        first = next(iter(group))
        if "y" in own and group[first].fields[own.index("y")] < 100:
            remarks.note(f"Years have two digits: {quoted(first)} was read as {times[first]}.")
    if positions and times:
        cell = next(iter(positions))
        raise refusal(f"{where(cell)}: {quoted(cell)} has no year, but other dates have.", "time")
    if all(time.endswith(_MIDNIGHT) for time in times.values()):  # dates, as databases write them
        times = {cell: time.removesuffix(_MIDNIGHT) for cell, time in times.items()}
    order = order or next(iter(by_order), "ymd")
    return Dates(positions, order, has_year=False) if positions else Dates(times, order)


def not_a_date(place: str, cell: str) -> RefusalError:
    problem = f"{quoted(cell)} is not a date" if cell else "the time is missing"
    return refusal(
        f"{place}: {problem}. Correct it, name another column with time, "
        "or give time=none to take the rows in their order.",
        "time",
    )


def _is_iso_date(cell: str) -> bool:
    try:
        return cell[4] == cell[7] == "-" and bool(date.fromisoformat(cell))
    except ValueError:
        return False


def _iso(day: date, clock: Clock | None) -> str:
    if clock is None:
        return day.isoformat()
    if clock.seconds == DAY_SECONDS and day < date.max:
        day += timedelta(1)
    return _day_text(day) + _clock_text(clock)


_day_text = lru_cache(maxsize=4096)(date.isoformat)
_clock_text = lru_cache(maxsize=4096)(Clock.__str__)


def _share_of_day(clock: Clock | None) -> float:
    return clock.seconds / DAY_SECONDS if clock else 0


def _days(distinct: Collection[Fields], order: str) -> dict[Fields, date | None]:
    """The day that each set of fields means in that order, or None if there is no such day."""
    y, m, d = (order.find(part) for part in "ymd")
    years = with_centuries({fields[y] for fields in distinct}) if y >= 0 else {}
    days: dict[Fields, date | None] = {}
    for fields in distinct:
        try:
            year = years[fields[y]] if y >= 0 else _LEAP_YEAR
            days[fields] = date(year, fields[m], fields[d] if d >= 0 else 1)
        except ValueError:
            days[fields] = None
    return days


def with_centuries(years: set[int]) -> dict[int, int]:
    """Years of two digits are kept together, so that 99 comes before 00 and 49 before 50."""
    full = {year: year for year in years}
    if short := sorted(year for year in years if year < 100):
        last = before_widest_gap(short, 100)
        end = LAST_SHORT_YEAR - (LAST_SHORT_YEAR - int(last)) % 100
        full |= {year: end - (end - year) % 100 for year in short}
    return full


def before_widest_gap(ascending: list[int] | list[float], cycle: int) -> float:
    """Where a run of points on a circle ends."""
    return max(pairwise([*ascending, ascending[0] + cycle]), key=lambda ends: ends[1] - ends[0])[0]


def _settle(
    spelt: dict[str, DateFields], given: str | None, where: Callable[[str], str], remarks: Remarks
) -> str:
    """The one order of day, month and year in which all these cells make sense."""
    first = next(iter(spelt))
    orders = list(spelt[first].orders)
    if given:
        implied = [order for order in orders if _is_within(order, given) or given in order]
        orders = [given] if given in orders else implied or orders
    distinct = {each.fields for each in spelt.values()}
    readings = {
        order: _days([fields for fields in distinct if len(fields) == len(order)], order)
        for order in orders
    }
    for cell, each in spelt.items():
        left = [order for order in orders if order in each.orders and readings[order][each.fields]]
        if not left:
            raise refusal(
                f"{where(cell)}: {quoted(cell)} is not a date in the order "
                f"{' or '.join(map(_in_words, orders))}, "
                f"{'which is the order in force' if given else 'which the dates above it have'}.",
                "date_order",
            )
        orders = left
    if all(readings[order] == readings[orders[0]] for order in orders):
        return orders[0]

    fill = {order: _fill(readings[order].values(), order) for order in orders}
    weekly = [order for order in orders if _share_a_weekday(readings[order].values())]
    if len(weekly) == 1:  # as periods of four and five weeks do, on no even grid
        fill = {order: float(order in weekly) for order in orders}
    best, second = sorted(orders, key=fill.__getitem__, reverse=True)[:2]
    if fill[best] >= 0.25 and fill[second] < fill[best] / 2:
        if {best, second} == {"dmy", "mdy"}:
            remarks.warn(
                f"Dates such as {quoted(first)} were read as {_in_words(best)}, which spaces "
                f"them most evenly. If that is wrong, give date_order={second}.",
                date_order=[best, second],
            )
        return best
    choices = " or ".join(f"date_order={order} ({_in_words(order)})" for order in (best, second))
    raise refusal(
        f"{where(first)}: dates such as {quoted(first)} are ambiguous, since either field could "
        f"be the day or the month. Give {choices}.",
        "date_order",
        date_order=[best, second],
    )


def _share_a_weekday(days: Collection[date | None]) -> bool:
    return len(days) >= 8 and len({day.weekday() for day in days if day}) == 1


def _is_within(order: str, longer: str) -> bool:
    return order == "".join(part for part in longer if part in order)


def _in_words(order: str) -> str:
    return ", ".join(_WORDS[part] for part in order)


def _fill(days: Iterable[date | None], order: str) -> float:
    """The share of an even grid that these days fill, marked down for a grid that nobody keeps."""
    known = sorted({day for day in days if day})
    steps = [(b - a).days for a, b in pairwise(known)]
    if "y" not in order and steps:  # they may run over New Year
        steps = sorted([*steps, DAYS_IN_CYCLE - sum(steps)])[:-1]
    if not steps:
        return 0
    usual = sorted(steps)[len(steps) // 2]
    at_turn_of_year = len(order) == 3 and (known[0].month, known[0].day) in ((1, 1), (12, 31))
    odd = (usual >= 365 and not at_turn_of_year) or (usual >= 28 and "y" not in order)
    return min(1, usual * len(steps) / sum(steps)) / (5 if odd else 1)
