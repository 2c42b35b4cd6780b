"""A column of numbers as times: a spreadsheet's days, 20240301, Unix times, or steps."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from service.files import column_names as names
from service.files.messages import Remarks, quoted
from service.files.parse.dates import not_a_date, read_dates
from service.files.parse.numbers import number
from service.files.parse.period_formats import YEARS
from service.files.table import Column

_SERIAL_EPOCH = datetime(1899, 12, 30)
_SERIALS = range(18_264, 73_051)  # 1950 to 2100
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)([01]\d|2[0-4])(\d\d)?(\d\d)?")
_UNIX_SECONDS = range(300_000_000, 4_000_000_000)  # 1979 to 2096


def read_numeric_times(
    column: Column, where: Callable[[str], str], remarks: Remarks
) -> tuple[Literal["times", "steps"], dict[str, Any]]:
    """By cell, an ISO time or a step's number. Their range tells which."""
    values = {cell: _value(cell, where) for cell in column.tally}
    low, high = int(min(values.values())), int(max(values.values()))
    counts_steps = column.key in names.STEP

    if low in _SERIALS and high in _SERIALS and not counts_steps:
        times = {cell: _serial(value) for cell, value in values.items()}
        remarks.warn(
            f"The numbers in {quoted(column.name)} were read as a spreadsheet's dates: "
            f"{column.cells[0]} as {times[column.cells[0]]}. If that is wrong, save them as dates."
        )
        return "times", times
    if compact := _compact_times(column):
        return "times", compact
    for scale in (1, 10**3, 10**6, 10**9):
        if low // scale in _UNIX_SECONDS and high // scale in _UNIX_SECONDS:
            remarks.note(f"The numbers in {quoted(column.name)} were read as Unix times.")
            return "times", {
                cell: datetime.fromtimestamp(value // scale, UTC).isoformat()
                for cell, value in values.items()
            }
    if fraction := next((cell for cell, value in values.items() if not value.is_integer()), None):
        raise not_a_date(where(fraction), fraction)
    whole = {cell: int(value) for cell, value in values.items()}
    if low in YEARS and high in YEARS and not counts_steps:
        return "times", {cell: str(year) for cell, year in whole.items()}
    if all(n // 100 in YEARS and 1 <= n % 100 <= 12 for n in whole.values()):
        return "times", {cell: f"{n // 100}-{n % 100:02}" for cell, n in whole.items()}
    if low // 10_000 in YEARS and high // 10_000 in YEARS:
        cell_of = {str(n): cell for cell, n in whole.items()}
        dates = read_dates(cell_of, None, lambda text: where(cell_of[text]), remarks)
        return "times", {cell: dates.times[str(n)] for cell, n in whole.items()}
    return "steps", whole


def _compact_times(column: Column) -> dict[str, str] | None:
    """2024030114, with or without minutes and seconds. It would pass for a Unix time."""
    times = {}
    for cell in column.tally:
        if (match := _COMPACT.fullmatch(cell)) is None:
            return None
        year, month, day, hour, minute, second = map(int, match.groups("0"))
        try:
            moment = datetime(year, month, day, 0, minute, second) + timedelta(hours=hour)
        except ValueError:
            return None
        times[cell] = moment.isoformat()
    return times


def _value(cell: str, where: Callable[[str], str]) -> float:
    grouped = re.fullmatch(r"[0-9]{1,3}\.[0-9]{3}", cell)
    value = number(cell, "," if grouped else ".")
    value = number(cell, ",") if value is None else value
    if value is None:
        raise not_a_date(where(cell), cell)
    return value


def _serial(days: float) -> str:
    """To the second; but a time within a second of a whole minute was rounded off it."""
    seconds = round(days * 86_400)
    if (seconds + 1) % 60 <= 2 or round(days, 4) == days:
        seconds = 60 * round(days * 1440)
    return (_SERIAL_EPOCH + timedelta(seconds=seconds)).isoformat().removesuffix("T00:00:00")
