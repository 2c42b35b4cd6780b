"""Columns whose roles are known, to the series objects of a request."""

from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from service.files.assemble.ordering import Rows, first_repeat, in_order, slots_of
from service.files.decode import composed
from service.files.messages import MOST_LISTED, Remarks, listed, quoted, refusal
from service.files.options import Options
from service.files.parse.values import NumberReader
from service.files.roles.layout import Layout
from service.files.table import Column, Table
from worker.limits import Limits
from worker.schemas.base import Fault, Json, RefusalError
from worker.schemas.faults import hold_to_limit


@dataclass
class Assembly:
    table: Table
    layout: Layout
    numbers: NumberReader
    options: Options
    limits: Limits
    remarks: Remarks
    future_rows: list[int] = field(default_factory=list)
    """For each series with covariates, how many of its last rows lie in the future."""
    _inserted: int = 0

    def series(self, *, many: bool) -> dict[str, Json]:
        """The series objects, by id. Among many, a bad cell is passed on to fail its own series."""
        groups = self._groups(many=many)
        size = len(groups) * len(self.layout.values)
        hold_to_limit(self.limits, "max_series", size, "The series number", "")
        longest = max(map(len, groups.values()))
        hold_to_limit(self.limits, "max_values", longest, "The values of a series number", "")
        covariates = {c: self.numbers.covariate(c) for c in self._checked_covariates(size, longest)}
        ordered = {
            name: self._ordered(rows, lenient=many and len(groups) > 1)
            for name, rows in groups.items()
        }

        found: dict[str, Json] = {}
        for column in self.layout.values:
            counts = self.numbers.counts(column)
            for name, rows in ordered.items():
                faults = self._faults(column, counts, covariates, rows)
                if faults and (size == 1 or not many):
                    raise RefusalError(*faults)
                if faults:
                    self.remarks.note(faults[0].detail)
                if (own := column.name if name is None else name) in found:
                    raise refusal(f"Several series are named {quoted(own)}. Rename one.")
                found[own] = self._build(counts, covariates, rows) | self.options.series
        return found

    def _checked_covariates(self, size: int, longest: int) -> list[Column]:
        columns, limits = self.layout.covariates, self.limits
        hold_to_limit(
            limits, "max_covariates", len(columns), "The covariates number", "/covariates"
        )
        if not self.layout.ids:  # in wide form each series takes its own copy
            copies = 2 * size * longest * len(columns)
            what = "With the covariates beside each series, the bytes would number"
            hold_to_limit(limits, "max_body_bytes", copies, what, "/covariates")
        return columns

    def _groups(self, *, many: bool) -> dict[str | None, Rows]:
        ids, select = self.layout.ids, self.options.file.select
        if not ids:
            return {None: range(len(self.layout.values[0].cells))}
        spelt = [{cell: composed(cell) for cell in column.tally} for column in ids]
        parts = (map(names.__getitem__, c.cells) for names, c in zip(spelt, ids, strict=True))
        groups: dict[Any, list[int]] = {}
        for row, name in enumerate(map("/".join, zip(*parts, strict=True))):
            groups.setdefault(name, []).append(row)
        if "" in groups:
            place = self.table.where(ids[0], groups[""][0])
            raise refusal(f"{place}: the id is missing. Every row needs one.", "id")
        if select:
            wanted = composed(select)
            alike = [name for name in groups if name.casefold() == wanted.casefold()]
            if wanted not in groups and len(alike) != 1:
                detail = f"No series has the id {quoted(select)}. The ids are {listed(groups)}."
                raise refusal(detail, "select")
            name = wanted if wanted in groups else alike[0]
            return {name: groups[name]}
        if len(groups) > 1 and not many:
            raise refusal(
                f"The file holds {len(groups):,} series, told apart by {quoted(ids[0].name)}: "
                f"{listed(groups)}. Pick one with select, or fit them all as a batch.",
                "select",
            )
        return dict(groups)

    def _ordered(self, rows: Rows, *, lenient: bool) -> Rows:
        timing = self.layout.timing
        if timing is None:
            return rows
        repeat = None if lenient and timing.form == "times" else first_repeat(rows, timing)
        if repeat:
            earlier, later = repeat
            other = "" if self.table.transposed else f" of line {self.table.lines[earlier]}"
            raise refusal(
                f"{self.table.where(timing.joined, later)}: the time "
                f"{quoted(timing.joined.cells[later])} is a duplicate{other}. If the file holds "
                "several series, name their column with id. To take the rows in their order, give "
                "time=none.",
                "time",
            )
        ordered = in_order(rows, timing)
        if list(ordered) != list(rows):
            self.remarks.note("The rows were put in time order.")
        return ordered

    def _faults(
        self, column: Column, counts: list[Any], covariates: dict[Column, list[Any]], rows: Rows
    ) -> list[Fault]:
        most = self.limits.max_count
        bad = (
            r
            for r in rows
            if (x := counts[r]) is not None and not (type(x) is int and 0 <= x <= most)
        )
        found = [(column, row, self._complaint(counts[row])) for row in islice(bad, MOST_LISTED)]
        for covariate, numbers in covariates.items():
            bad = (row for row in rows if type(numbers[row]) is not float)
            complaint = "is not a number. A covariate needs one in every row."
            found += [(covariate, row, complaint) for row in islice(bad, 3)]
        return [
            Fault("", f"{self.table.where(own, row)}: {quoted(own.cells[row])} {complaint}")
            for own, row, complaint in found
        ]

    def _complaint(self, value: Any) -> str:
        if not isinstance(value, str) and value > self.limits.max_count:
            return f"is over the limit of {self.limits.max_count:,} (max_count)."
        return "is not a count. Write a whole number from 0 up, or NA for a missing one."

    def _build(self, counts: list[Any], covariates: dict[Column, list[Any]], rows: Rows) -> Json:
        timing = self.layout.timing
        values = [counts[row] for row in rows]
        series: Json = {}
        if timing and timing.form == "steps":
            values = self._with_gaps(values, rows, refuse=bool(covariates))
        if covariates:
            while values and values[-1] is None:
                values.pop()
            self.future_rows.append(len(rows) - len(values))
            series["covariates"] = {c.name: [x[row] for row in rows] for c, x in covariates.items()}
        if timing and timing.form == "times":
            series["times"] = [timing.of_row[row] for row in rows[: len(values)]]
        return {"values": values} | series

    def _with_gaps(self, values: list[Any], rows: Rows, *, refuse: bool) -> list[Any]:
        """Skipped step numbers are treated as skipped times are."""
        timing = self.layout.timing
        assert timing
        slots = slots_of(rows, timing)
        if not (skipped := slots[-1] + 1 - len(slots)):
            return values
        after = next(row for index, row in enumerate(rows) if slots[index] != index)
        gap = f"{self.table.where(timing.joined, after)}: step numbers before this one are skipped."
        if refuse:
            raise refusal(f"{gap} With covariates, give every step a row.", "time")
        self._inserted += skipped
        what = f"{gap} Give time=none to ignore them. The skipped steps number"
        hold_to_limit(self.limits, "max_values", self._inserted, what, "/time")
        as_zero = self.options.series.get("gaps") == "zero"
        if not as_zero:
            advice = "They are read as missing; gaps=zero reads them as zeros."
            self.remarks.warn(f"{gap} {advice}", "gaps_filled")
        filled: list[Any] = [0 if as_zero else None] * (slots[-1] + 1)
        for slot, value in zip(slots, values, strict=True):
            filled[slot] = value
        return filled
