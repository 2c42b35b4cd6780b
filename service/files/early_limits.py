"""A series that is too long is refused before its cells are parsed, where that is certain."""

import re

from service.files.options import Options
from service.files.parse.cell_types import CellType
from service.files.table import Table
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit

_BARE_COUNT = re.compile(r"^[0-9]+$", re.MULTILINE)


def hold_lines(text: str, separator: str, options: Options, limits: Limits) -> None:
    if separator == "none" and text.count("\n") >= limits.max_values:
        hold_length(_BARE_COUNT.subn("", text)[1], options, limits)


def hold_rows(table: Table, options: Options, limits: Limits, *, many: bool) -> None:
    columns = table.columns
    if (rows := len(columns[0].cells)) > limits.max_values:
        has_no_ids = len(columns) == 2 and any(c.type is CellType.DATE for c in columns)
        if has_no_ids or not (many or options.file.select):
            hold_length(rows, options, limits)


def hold_length(rows: int, options: Options, limits: Limits) -> None:
    if "aggregate" not in options.series:  # then the limit is on the sums
        hold_to_limit(limits, "max_values", rows, "The values of a series number", "")
