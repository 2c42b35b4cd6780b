"""Columns whose roles are known, to the series objects of a request."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any

from inar_engine.data.calendar import corrected_years
from service.files.assemble.bad_cells import CellCheck
from service.files.assemble.future import hold_future_to_step
from service.files.assemble.groups import Groups, group_rows, selected
from service.files.assemble.ordering import (
    Rows,
    first_repeat,
    in_order,
    is_nearly_in_order,
    is_rising,
    slots_of,
)
from service.files.assemble.shared_calendar import shared_fields
from service.files.early_limits import hold_length
from service.files.messages import Remarks, quoted, refusal
from service.files.options import Options
from service.files.parse.numbers import is_missing
from service.files.parse.times import RowTimes
from service.files.parse.values import ValueReader
from service.files.roles.event_logs import FREQUENCIES
from service.files.roles.layout import Layout
from service.files.table import Column, Table
from worker.limits import Limits
from worker.schemas.base import Json, RefusalError
from worker.schemas.faults import hold_to_limit

_CLOCK_CHANGE_HOURS = ("T00", "T01", "T02", "T03", "T23")


def _pick(cells: Sequence[Any], rows: Rows) -> list[Any]:
    if isinstance(rows, range) and rows.step == 1:
        return list(cells[rows.start : rows.stop])
    return [cells[row] for row in rows]


def _may_be_id(column: Column) -> bool:
    return column.varies and 2 * len(column.tally) <= len(column.cells)


@dataclass
class Assembly:
    table: Table
    layout: Layout
    reader: ValueReader
    options: Options
    limits: Limits
    remarks: Remarks
    future_rows: list[int] = field(default_factory=list)
    """For each series with covariates or an exposure, how many last rows lie in the future."""
    sources: dict[str, tuple[Column, Rows]] = field(default_factory=dict)
    """By id, the column and the rows from which a series was made."""
    _inserted: int = 0

    @cached_property
    def all_groups(self) -> Groups:
        return group_rows(self.table, self.layout)

    def series(self, *, many: bool) -> dict[str, Json]:
        """The series objects, by id. Among many, a bad cell is passed on to fail its own series."""
        groups = selected(self.all_groups, self.layout, self.options.file.select, many=many)
        size = len(groups) * len(self.layout.values)
        self._hold_to_limits(size, max(map(len, groups.values())))
        ordered = {
            name: self._ordered(rows, lenient=len(groups) > 1) for name, rows in groups.items()
        }
        fields = shared_fields(self.layout, self.all_groups, self.options, self.limits)

        found: dict[str, Json] = {}
        refusals = []
        for column in self.layout.values:
            by_cell = self.reader.counts(column)
            bad_counts = self._check.bad_counts(by_cell)
            counts = list(map(by_cell.__getitem__, column.cells))
            for name, rows in ordered.items():
                if bad := self._bad_cells(column, bad_counts, rows):
                    self.remarks.note(bad.faults[0].detail)
                    refusals.append(bad)
                if (own := column.name if name is None else name) in found:
                    raise refusal(f"Several series are named {quoted(own)}. Rename one.")
                found[own] = fields | self._build(column, counts, rows)
                self.sources[own] = column, rows
        self._tell(refusals, size)
        return found

    def _tell(self, refusals: list[RefusalError], size: int) -> None:
        settled = next((each for each in refusals if each.choices), None)
        if len(refusals) == size and (size == 1 or settled):
            raise settled or refusals[0]
        if settled:
            self.remarks.warn(
                f"{len(refusals):,} of {size:,} series fail for their cells. {settled}",
                **{choice.option: choice.values for choice in settled.choices},
            )

    def _hold_to_limits(self, size: int, longest: int) -> None:
        limits, columns = self.limits, len(self.layout.covariates)
        hold_to_limit(limits, "max_series", size, "The series number", "")
        hold_length(longest, self.options, limits)
        hold_to_limit(limits, "max_covariates", columns, "The covariates number", "/covariates")
        if not self.layout.ids:  # in wide form each series takes its own copy
            what = "With the covariates beside each series, the bytes would number"
            hold_to_limit(
                limits, "max_body_bytes", 2 * size * longest * columns, what, "/covariates"
            )

    @cached_property
    def _covariates(self) -> dict[Column, list[Any]]:
        return {column: self.reader.covariate(column) for column in self.layout.covariates}

    @cached_property
    def _exposure(self) -> list[Any]:
        return self.reader.numbers(self.layout.exposure) if self.layout.exposure else []

    @cached_property
    def _check(self) -> CellCheck:
        given = self.options.series
        # The limit holds for the differences of running totals, and returns are netted in sums.
        most = inf if given.get("cumulative") else self.limits.max_count
        nets = given.get("aggregate") == "sum"
        return CellCheck(self.table, most, nets or given.get("negative", "refuse") != "refuse")

    def _bad_cells(self, column: Column, bad: dict[str, Any], rows: Rows) -> RefusalError | None:
        check = self._check
        found = check.of_counts(column, bad, rows)
        for covariate, values in self._covariates.items():
            found = found or check.of_covariate(covariate, values, rows)
        if self.layout.exposure:
            found = found or check.of_exposure(self.layout.exposure, self._exposure, rows)
        return found

    def _ordered(self, rows: Rows, *, lenient: bool) -> Rows:
        timing = self.layout.timing
        if timing is None or (timing.form == "times" and is_rising(_pick(timing.of_row, rows))):
            return rows
        if timing.form == "times" and "aggregate" not in self.options.series:
            self._correct_years(rows, timing)
        # The series' own reader adds up repeated times, or tells the two autumn hours apart.
        may_repeat = lenient or self.options.series.keys() & {"aggregate", "timezone"}
        if not (may_repeat and timing.form == "times") and (repeat := first_repeat(rows, timing)):
            raise self._duplicate(timing, *repeat)
        ordered = in_order(rows, timing)
        if list(ordered) == list(rows):
            return rows
        self.remarks.note("The rows were put in time order.")
        return ordered

    def _correct_years(self, rows: Rows, timing: RowTimes) -> None:
        """Only the order of the rows shows a mistyped year, so this comes before sorting."""
        times = _pick(timing.of_row, rows)
        if is_nearly_in_order(times) and (correction := corrected_years(times)):
            place = timing.place(self.table, rows[correction.index])
            self.remarks.warn(f"{place}: {correction.message}")
            for row, time in zip(rows, correction.times, strict=True):
                timing.of_row[row] = time

    def _duplicate(self, timing: RowTimes, earlier: int, later: int) -> RefusalError:
        other = "" if self.table.transposed else f" of line {self.table.lines[earlier]}"
        place, time = timing.place(self.table, later), timing.of_row[later]
        problem = f"{place}: the time {quoted(timing.written(later))} is a duplicate{other}."
        advice = (
            "If the file holds several series, name their column with id. To add up such rows, "
            "give aggregate and frequency. To take the rows in their order, give time=none."
        )
        if timing.form == "times" and len(time) == 19 and time[10:13] in _CLOCK_CHANGE_HOURS:
            clocks = "If the clocks went back, name the zone, as in timezone=Europe/Berlin."
            return refusal(f"{problem} {clocks} {advice}", "time", timezone=[])
        if labels := [column.name for column in self.layout.ignored if _may_be_id(column)]:
            return refusal(f"{problem} {advice}", "time", id=labels)
        if timing.form == "times":
            return refusal(f"{problem} {advice}", "time", aggregate=["sum"], frequency=FREQUENCIES)
        return refusal(f"{problem} {advice}", "time", time=["none"])

    def _build(self, column: Column, counts: list[Any], rows: Rows) -> Json:
        timing, series = self.layout.timing, Json()
        if self._covariates:
            columns = self._covariates.items()
            series["covariates"] = {c.name: _pick(x, rows) for c, x in columns}
        if self._exposure:
            series["exposure"] = _pick(self._exposure, rows)
        past = len(rows)
        if series:
            while past and is_missing(column.cells[rows[past - 1]]):
                past -= 1
            self.future_rows.append(len(rows) - past)
            if timing and "aggregate" in self.options.series:
                hold_future_to_step(self.table, timing, rows[past:], self.options.series)
        values = _pick(counts, rows[:past])
        if timing and timing.form == "steps":
            values = self._with_gaps(values, rows, timing, refuse=bool(series))
        if timing and timing.form == "times":
            series["times"] = _pick(timing.of_row, rows[:past])
        return {"values": values} | series

    def _with_gaps(
        self, values: list[Any], rows: Rows, timing: RowTimes, *, refuse: bool
    ) -> list[Any]:
        """Skipped step numbers are treated as skipped times are."""
        slots = slots_of(rows, timing)
        if not (skipped := slots[-1] + 1 - len(slots)):
            return values
        after = next(row for index, row in enumerate(rows) if slots[index] != index)
        gap = f"{timing.place(self.table, after)}: step numbers before this one are skipped."
        if refuse:
            raise refusal(f"{gap} With covariates or an exposure, give every step a row.", "time")
        self._inserted += skipped
        what = f"{gap} Give time=none to ignore them. The skipped steps number"
        hold_to_limit(self.limits, "max_values", self._inserted, what, "/time")
        as_zero = self.options.series.get("gaps") == "zero"
        if not as_zero:
            advice = "They are read as missing; gaps=zero reads them as zeros."
            self.remarks.warn(f"{gap} {advice}", "gaps_filled", gaps=["missing", "zero"])
        filled: list[Any] = [0 if as_zero else None] * (slots[-1] + 1)
        for slot, value in zip(slots, values, strict=True):
            filled[slot] = value
        return filled
