"""From a fault's place in a series, back to its line and column in the file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from service.files.assemble.ordering import Rows
from service.files.roles.layout import Layout
from service.files.table import Column, Table
from worker.schemas.base import Fault, RefusalError
from worker.schemas.faults import pointer

_WITHIN_SERIES = re.compile(r"/series(?:/(\d+))?(/[a-z]+(?:/[^/]*)??)(?:/(\d+))?")


@dataclass(frozen=True)
class Locations:
    table: Table
    layout: Layout
    sources: list[tuple[Column, Rows]]
    """For each series, its column and its rows in time order."""

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Have refusals speak of the file and its options, and not of the JSON made from it."""
        try:
            yield
        except RefusalError as error:
            raise RefusalError(*map(self._located, error.faults), choices=error.choices) from None

    def _located(self, fault: Fault) -> Fault:
        match = _WITHIN_SERIES.fullmatch(fault.pointer)
        if match is None or int(match[1] or 0) >= len(self.sources):
            return fault
        column, rows = self.sources[int(match[1] or 0)]
        field, timing = match[2], self.layout.timing
        option = {"/times": "/time", "/values": ""}.get(field, "/" + field.split("/")[1])
        if match[3] is None:
            return Fault(option, fault.detail)
        # Skipped step numbers were filled in, so that a value's index is not its row's.
        if int(match[3]) >= len(rows) or (timing and timing.form == "steps"):
            return fault
        row = rows[int(match[3])]
        columns = {pointer("covariates", c.name): c for c in self.layout.covariates}
        columns["/exposure"] = self.layout.exposure or column
        if timing and field == "/times":
            place = timing.place(self.table, row)
        else:
            place = self.table.where(columns.get(field, column), row)

        def as_line(found: re.Match[str]) -> str:
            known = self.table.lines and int(found[1]) < len(rows)
            return f"on line {self.table.lines[rows[int(found[1])]]}" if known else found[0]

        detail = re.sub(r"at index (\d+)", as_line, fault.detail)
        return Fault(option, f"{place}: {detail}")
