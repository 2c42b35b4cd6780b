"""Times that are spread over columns: a year and a week, a date and an hour."""

from calendar import monthrange
from itertools import groupby, islice, pairwise

from service.files import column_names as names
from service.files.messages import listed, refusal
from service.files.parse.cell_types import CellType
from service.files.parse.clocks import is_clock, read_clocks, slot_start
from service.files.parse.date_formats import date_fields, weekday_named
from service.files.parse.period_columns import are_years, number_of
from service.files.parse.period_formats import within_year, year_label
from service.files.parse.times import Parts
from service.files.table import CELLS_JUDGED, Column

_DATE_PARTS = ["date", "clock", "minute"]
_CALENDAR_PARTS = ["year", "within", "day", "clock", "minute"]
_FEWEST_DAYS = 18  # in a month, on average; working days are 21
_MOST_COLUMNS = 64  # The parts of a time stand before the series of a wide file.


def clock_parts(columns: list[Column]) -> Parts:
    """The column of times of day, if one varies, with that of its minutes."""
    columns = [c for c in columns[:_MOST_COLUMNS] if c.type is not CellType.NOTHING]
    clock = next(filter(_holds_clocks, columns), None)
    if clock is None:
        return {}
    minute = _named(columns, "minute") if clock.type is CellType.NUMBER else None
    if minute and minute.varies:
        return {"clock": clock, "minute": minute}
    return {"clock": clock} if clock.varies else {}


def _holds_clocks(column: Column) -> bool:
    if column.type is CellType.NUMBER:
        if names.calendar_part(column.name) == "hour":
            return True
        return names.mentions(column.name, "hour") and _counts_on(column, 24)
    if column.type is CellType.TEXT and all(map(is_clock, column.sample)):
        return True
    starts = sorted({slot_start(cell.lower()) or 0 for cell in column.sample[:48]})
    if len(starts) > 3 and all(b - a <= 3600 for a, b in pairwise(starts[1:])):  # as ages are not
        return all(slot_start(cell.lower()) is not None for cell in column.sample)
    named = names.mentions(column.name, "hour") or column.key in names.SLOT
    return named and all(read_clocks(column.sample).values())


def _named(columns: list[Column], part: str) -> Column | None:
    return next((c for c in columns if names.calendar_part(c.name) == part), None)


def _counts_on(column: Column, most: int) -> bool:
    """Whether its numbers stay within `most`, and mostly go one way by ones, as counts do not."""
    numbers = [number_of(cell) for cell, _ in islice(groupby(column.cells), CELLS_JUDGED)]
    known = [n for n in numbers if n is not None and n <= most]
    steps = [b - a for a, b in pairwise(known)]
    in_turn = max(steps.count(1), steps.count(-1))
    return len(known) == len(numbers) and in_turn >= max(2, 0.7 * len(steps))


def calendar_parts(columns: list[Column], *, counted: bool) -> Parts:
    """A year with its quarter, month or week; a year, month and day; or a month and day."""
    numeric = [c for c in columns if c.type is CellType.NUMBER]
    columns = [c for c in columns[:_MOST_COLUMNS] if c.type is not CellType.NOTHING]
    year = _named(columns, "year") or next(filter(_holds_years, columns), None)
    rest = [column for column in columns if column is not year]
    month, week, quarter = (
        _within(rest, unit, most) for unit, most in (("month", 12), ("week", 53), ("quarter", 4))
    )
    day = _day([c for c in rest if c is not month], year, month) if month else None
    within = (month if day else None) or week or month or quarter or _period(rest)
    if year and within and not day:
        day = _finer_part(rest, within is week) if within in (week, month) else None
    found = {"year": year, "within": within, "day": day}
    parts = {part: column for part, column in found.items() if column}
    if day and not counted and set(numeric) <= set(parts.values()):  # it holds the counts
        del parts["day"]
    return parts if "within" in parts and len(parts) > 1 else {}


def _finer_part(columns: list[Column], of_week: bool) -> Column | None:
    """The day of the week; or else the half or the third of the month."""
    if of_week:
        found = (c for c in columns if _is_weekday(c))
    else:
        found = (c for c in columns if c.key in names.MONTH_PART and len(c.tally) <= 3)
    return next((column for column in found if column.varies), None)


def _is_weekday(column: Column) -> bool:
    if column.type is CellType.NUMBER:
        return names.calendar_part(column.name) in ("weekday", "day") and len(column.tally) <= 7
    return all(weekday_named(cell) for cell in column.sample)


def completing_parts(date: Column, columns: list[Column]) -> Parts:
    """The year of dates such as 1-Apr, or the day of months such as 2024-04."""
    columns = [c for c in columns[:_MOST_COLUMNS] if c.type is CellType.NUMBER]
    year, day = _named(columns, "year"), _named(columns, "day")
    if not (year or day):
        return {}
    orders = {fields.orders if (fields := date_fields(cell)) else () for cell in date.sample}
    if year and are_years(year) and orders & {("dm",), ("md",)}:
        return {"year": year}
    are_months = orders <= {("ym",), ("my",)}
    return (
        {"day": day}
        if day and are_months and len(date.tally) - ("" in date.tally) < len(date.cells)
        else {}
    )


def _holds_years(column: Column) -> bool:
    """By name, or else since counts near 2,000 would not stand still for rows on end."""
    if not are_years(column):
        return False
    named = names.mentions(column.name, "year") or names.words(column.name) & names.SEASON
    if named or column.type is CellType.DATE:
        return True
    first = column.cells[:CELLS_JUDGED]
    changes = sum(1 for _ in groupby(first))
    return column.key not in names.ID and len(first) >= 3 * changes and column.varies


def _within(columns: list[Column], unit: str, most: int) -> Column | None:
    def is_it(column: Column) -> bool:
        if column.type is CellType.NUMBER:
            return names.mentions(column.name, unit) and _counts_on(column, most)
        labels = (within_year(cell) for cell in column.sample)
        return column.varies and all(label and label[0] == unit for label in labels)

    named = _named([c for c in columns if c.type is not CellType.DATE], unit)
    return named or next(filter(is_it, columns), None)


def _period(columns: list[Column]) -> Column | None:
    return next((c for c in columns if c.key in names.PERIOD and len(c.tally) <= 53), None)


def _day(columns: list[Column], year: Column | None, month: Column) -> Column | None:
    numeric = [c for c in columns if c.type is CellType.NUMBER]
    named = [c for c in numeric if names.calendar_part(c.name) == "day"]
    named += [
        c
        for c in numeric
        if (c.key == "date" or names.mentions(c.name, "day"))
        and _counts_on(c, 31)
        and len(c.tally) > 7
    ]
    if year and not any(len(column.tally) > 7 for column in named):  # "day" may be the weekday
        named += [c for c in numeric if c.key not in names.COUNT and _fits_months(c, year, month)]
    return max(named, key=lambda column: len(column.tally), default=None)


def _fits_months(column: Column, year: Column, month: Column) -> bool:
    """Whether its numbers run to the end of each month and no further, as only days do."""
    if not 30 <= len(column.tally) <= 31:
        return False
    days = set(zip(year.cells, month.cells, column.cells, strict=True))
    if len(days) < _FEWEST_DAYS * len({day[:2] for day in days}):
        return False
    lengths = set()
    for y, m, d in days:
        label, within = year_label(y), within_year(m)
        number = within[1] if within else number_of(m)
        if not (label and number and number <= 12):
            return False
        lengths.add(length := monthrange(label.number, number)[1])
        if not 1 <= (number_of(d) or 0) <= length:
            return False
    return min(lengths) < len(column.tally)


def listed_parts(columns: list[Column]) -> Parts:
    """The parts of a time that the option `time` lists: by name, by content, then by position."""
    if len(columns) == 1:
        return {"date": columns[0]}
    parts: Parts = {}
    unknown = []
    for column in columns:
        if (part := _part_of(column)) and part not in parts:
            parts[part] = column
        else:
            unknown.append(column)
    if "clock" in parts and len(columns) == 2:
        (day,) = (column for column in columns if column is not parts["clock"])
        return {"date": day, "clock": parts["clock"]}
    order = _DATE_PARTS if "date" in parts else _CALENDAR_PARTS
    parts |= zip([part for part in order if part not in parts], unknown, strict=False)
    if len(parts) < len(columns) or set(parts) not in (set(order[: len(parts)]), {"within", "day"}):
        raise refusal(
            f"The columns {listed(c.name for c in columns)} do not make a time. List a date and a "
            "time of day; a year and its week, month or quarter; or a year, month and day.",
            "time",
        )
    return parts


def _part_of(column: Column) -> str | None:
    part = names.calendar_part(column.name)
    if part == "year" or (part is None and are_years(column)):
        return "year"
    if column.type is CellType.DATE:
        return "date"
    if _holds_clocks(column):
        return "clock"
    if part in ("quarter", "month", "week") or all(map(within_year, column.sample)):
        return "within"
    return part if part in ("day", "minute") else None
