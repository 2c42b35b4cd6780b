"""What the time columns say of each row: a time, a step number, or only an order."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, Literal

from service.files import column_names as names
from service.files.messages import Remarks, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType
from service.files.parse.clocks import DAY_SECONDS, Clock, read_clocks
from service.files.parse.dates import not_a_date, read_dates
from service.files.parse.days import day_numbers, day_of
from service.files.parse.numeric_times import read_numeric_times
from service.files.parse.period_columns import (
    are_years,
    periods_in,
    periods_of,
    years_in,
)
from service.files.parse.period_formats import Period, Unit
from service.files.parse.periods import Week, read_periods
from service.files.table import Column, Table, filled_on

Parts = dict[str, Column]
"""Columns by the part of the time that each gives: a whole `date`; or a `year` with what lies
`within` it, and a `day`; and a `clock`, with its `minute`."""


@dataclass(frozen=True)
class RowTimes:
    columns: list[Column]
    form: Literal["times", "steps", "yearless"]
    of_row: list[Any]
    """For each row an ISO time, a whole number, or the days since New Year."""
    date_order: str | None = None
    week: Week | None = None
    year_start: int | None = None

    def place(self, table: Table, row: int) -> str:
        return table.where(Column(",".join(column.name for column in self.columns), ()), row)

    def written(self, row: int) -> str:
        return " ".join(column.cells[row] for column in self.columns)


def read_times(table: Table, parts: Parts, options: FileOptions, remarks: Remarks) -> RowTimes:
    """Each distinct cell is read once. Raises RefusalError at the first that is no time."""
    reader = _TimeReader(table, RowTimes(list(parts.values()), "times", []), options, remarks)
    if "date" in parts:
        dates = _filled_down(parts["date"]) if len(parts) > 1 else parts["date"]
        times = reader.whole(
            _joined(dates, " ", _filled_down(parts["year"])) if "year" in parts else dates
        )
    elif "year" in parts:
        times = reader.in_parts(parts)
    else:
        return reader.without_year(parts)
    if "day" in parts and times.form == "times":
        times = reader.on_day(times, parts["day"])
    return (
        reader.at_clock(times, parts["clock"], parts.get("minute")) if "clock" in parts else times
    )


def _joined(first: Column, mark: str, second: Column) -> Column:
    cells = [a + mark + b for a, b in zip(first.cells, second.cells, strict=True)]
    return Column(f"{first.name},{second.name}", cells)


def _filled_down(column: Column) -> Column:
    """A year or a date that stands once for several rows, as merged cells leave it."""
    if "" not in column.tally:
        return column
    return Column(column.name, list(filled_on(column.cells)))


def _run_on(steps: list[int]) -> list[int]:
    """Weeks 40 to 52 and then 1 to 20 are one season, which sorting would cut in two."""
    falls = [row for row in range(1, len(steps)) if steps[row] <= steps[row - 1]]
    if len(falls) != 1 or len(steps) < 4 or steps[-1] >= steps[0] or steps[falls[0]] > 1:
        return steps
    cycle = steps[falls[0] - 1] + 1 - steps[falls[0]]
    return steps[: falls[0]] + [step + cycle for step in steps[falls[0] :]]


@dataclass(frozen=True)
class _TimeReader:
    table: Table
    blank: RowTimes
    options: FileOptions
    remarks: Remarks

    def whole(self, column: Column) -> RowTimes:
        def where(cell: str) -> str:
            return self.table.where(column, column.cells.index(cell))

        if are_years(column):
            return self._years(column)
        if periods := periods_in(column, where, self.options, self.remarks):
            return self._periods([periods[cell] for cell in column.cells])
        if column.type is CellType.NUMBER:
            form, by_cell = read_numeric_times(column, where, self.remarks)
            numbers = [by_cell[cell] for cell in column.cells]
            if form == "steps" and names.calendar_part(column.name):
                numbers = _run_on(numbers)
            return replace(self.blank, form=form, of_row=numbers)
        dates = read_dates(column.tally, self.options.date_order, where, self.remarks)
        if not dates.has_year:
            self.remarks.warn(
                f"Dates such as {quoted(column.cells[0])} have no year. They give the order of the "
                "values, but no times, and skipped dates go unnoticed.",
                "times_without_year",
            )
        of_row = [dates.times[cell] for cell in column.cells]
        kind: Any = "times" if dates.has_year else "yearless"
        return replace(self.blank, form=kind, of_row=of_row, date_order=dates.order)

    def _years(self, column: Column) -> RowTimes:
        years, start = years_in(self.table, column), self.options.year_start or 1
        if start > 12:
            raise refusal("With no column of weeks, year_start is a month, 1 to 12.", "year_start")
        if split := next((cell for cell, year in years.items() if year.split), None):
            self.remarks.note(f"Years such as {quoted(split)} are dated by the first of the two.")
        month = f"-{start:02}" if start > 1 else ""
        times = {cell: f"{year.number}{month}" for cell, year in years.items()}
        of_row = [times[cell] for cell in column.cells]
        return replace(self.blank, of_row=of_row, year_start=self.options.year_start)

    def _periods(self, of_row: list[Period]) -> RowTimes:
        def where(period: Period) -> str:
            row = of_row.index(period)
            return f"{self.blank.place(self.table, row)}: {quoted(self.blank.written(row))}"

        title = ",".join(column.name for column in self.blank.columns)
        read = read_periods(of_row, title, where, self.options, self.remarks)
        times = [read.times[period] for period in of_row]
        return replace(self.blank, of_row=times, week=read.week, year_start=read.year_start)

    def in_parts(self, parts: Parts) -> RowTimes:
        year, within = _filled_down(parts["year"]), parts["within"]
        unit: Unit | None = None
        if "day" in parts:
            within = _filled_down(within)
            unit = None if names.mentions(within.name, "week") else "month"
        found = periods_of(self.table, year, within, unit, self.remarks)
        if isinstance(found[0], int):
            return replace(self.blank, form="steps", of_row=found)
        return self._periods(found)

    def without_year(self, parts: Parts) -> RowTimes:
        reader = replace(self, options=self.options.model_copy(update={"date_order": "md"}))
        days = reader.whole(_joined(parts["within"], "/", parts["day"]))
        return (
            self.at_clock(days, parts["clock"], parts.get("minute")) if "clock" in parts else days
        )

    def on_day(self, periods: RowTimes, column: Column) -> RowTimes:
        numbers = day_numbers(column, periods.week)
        pairs = list(zip(periods.of_row, column.cells, strict=True))
        days = {pair: day_of(pair[0], numbers[pair[1]]) for pair in dict.fromkeys(pairs)}
        of_row = [days[pair] for pair in pairs]
        if None in days.values():
            raise self._not_a_time(of_row.index(None))
        return replace(periods, of_row=of_row, date_order=periods.date_order or "ymd")

    def at_clock(self, days: RowTimes, column: Column, minute: Column | None) -> RowTimes:
        clocks = self._clocks(column, minute)
        if days.form == "steps":  # days by their number
            steps = zip(days.of_row, clocks, strict=True)
            return replace(days, of_row=[day * DAY_SECONDS + clock.seconds for day, clock in steps])
        if days.form == "yearless":
            pairs = zip(days.of_row, clocks, strict=True)
            return replace(days, of_row=[day + clock.seconds / DAY_SECONDS for day, clock in pairs])
        following = {}
        for day in dict.fromkeys(days.of_row):
            if len(day) > 10:  # the dates have their own time of day
                return days
            try:
                following[day] = (
                    date.fromisoformat(day[:7] + "-" + day[8:]) + timedelta(1)
                ).isoformat()
            except (ValueError, OverflowError):
                raise self._not_a_time(days.of_row.index(day)) from None
        texts = {clock: str(clock) for clock in set(clocks)}
        if any(clock.seconds == DAY_SECONDS for clock in texts):
            self.remarks.note("Hour 24 was read as 00:00 of the next day.")
        of_row = [
            (day if clock.seconds < DAY_SECONDS else following[day]) + texts[clock]
            for day, clock in zip(days.of_row, clocks, strict=True)
        ]
        return replace(days, of_row=of_row)

    def _clocks(self, column: Column, minute: Column | None) -> list[Clock]:
        if minute:
            pairs = zip(column.cells, minute.cells, strict=True)
            column = Column(column.name, [f"{hour}:{each:0>2}" for hour, each in pairs])
        by_cell: dict[str, Clock] = {}
        for cell, clock in read_clocks(column.tally).items():
            if clock is None:
                raise self._not_a_time(column.cells.index(cell))
            by_cell[cell] = clock
        return [by_cell[cell] for cell in column.cells]

    def _not_a_time(self, row: int) -> Exception:
        return not_a_date(self.blank.place(self.table, row), self.blank.written(row).strip())
