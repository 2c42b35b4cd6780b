"""A column that says which day of a month or of a week each row is."""

from datetime import date, timedelta

from service.files import column_names as names
from service.files.parse.date_formats import weekday_named
from service.files.parse.period_columns import number_of
from service.files.parse.periods import Week
from service.files.table import Column

_FIRST_DAYS = {2: {1: 1, 2: 16}, 3: {1: 1, 2: 11, 3: 21}}  # of a month's halves, and of its thirds


def day_numbers(column: Column, week: Week | None) -> dict[str, int | None]:
    """By cell, the day of the month; or with `week`, the day of the week. Both count from 1."""
    numbers = {cell: number_of(cell) for cell in column.tally}
    if column.key in names.MONTH_PART:
        first_days = _FIRST_DAYS.get(len(numbers), {})
        return {cell: first_days.get(n or 0) for cell, n in numbers.items()}
    if week is None:
        return numbers
    from_zero = 0 in numbers.values()
    for cell, n in numbers.items():
        if named := weekday_named(cell):
            numbers[cell] = named % 7 + 1 if week == "mmwr" else named
        elif n is not None:
            numbers[cell] = n + from_zero
    return numbers


def day_of(period: str, number: int | None) -> str | None:
    """That day of a month, of an ISO week, or of the week that begins on a date."""
    if number is None:
        return None
    try:
        if len(period) == 7:
            return date.fromisoformat(f"{period}-{number:02}").isoformat()
        day = date.fromisoformat(period) + timedelta(number - 1)
    except (ValueError, OverflowError):
        return None
    return day.isoformat() if 1 <= number <= 7 else None
