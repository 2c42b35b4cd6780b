"""Rows to a table of named columns, with its times down the side."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise, repeat, zip_longest

from service.files import column_names as names
from service.files.decode import composed
from service.files.header.data_rows import data_rows, within_width
from service.files.header.detection import ColumnTypes, find_header
from service.files.header.grids import from_grid
from service.files.header.totals import without_totals
from service.files.header.transposition import runs_across, transposed
from service.files.messages import Remarks, listed, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import TYPED, CellType, cell_type, most_common_length
from service.files.parse.period_formats import within_year, year_label
from service.files.table import HEAD_ROWS, Column, Row, Table, filled_on
from worker.limits import Limits

_MOST_HEADER_ROWS = 12
_BLOCK_ROWS = 256
_MOST_PADDING = 16  # cells held for each one that was written, which bounds the memory


def tabulate(
    rows: Iterator[Row],
    separator: str | None,
    options: FileOptions,
    limits: Limits,
    remarks: Remarks,
) -> Table:
    """The table as it stands in the file. A sheet has no `separator`."""
    head = _take(rows, HEAD_ROWS)
    if not head:
        raise refusal("The file is empty.")
    if len(head) == 1 and all(
        cell_type(cell) in (CellType.NUMBER, CellType.NOTHING) for cell in head[0].cells
    ):
        cells = head[0].cells if head[0].cells[-1] else head[0].cells[:-1]
        return Table([Column("column 1", cells, named=False)], [], None, transposed=True)

    if options.header is None:
        head = _with_years_joined(head)
    types = ColumnTypes(head)
    header, start = find_header(head, types, options.header, options.column_keys(), remarks)
    if start == len(head) or not any(held in TYPED for held in types.columns):
        raise refusal(
            f"The file has no rows of counts. Line {head[-1].line} holds "
            f"{listed(head[-1].cells, 4)}. If the cells are split wrongly, set separator."
        )
    usual = most_common_length(row.cells for row in head[start:])
    titles = _titles(header, head[start:], usual)
    across = runs_across(titles, types.columns[0], options)
    if len(titles) > limits.max_series + limits.max_covariates + 1 and not across:
        raise refusal(f"The file has more columns than max_series allows: {limits.max_series}.")

    def is_wanted(row: Row, set_apart: bool) -> bool:
        """A line's series that looks like a footer: the total that is asked for, or all zeros."""
        if not across:
            return False
        if (label := names.key(next(filter(None, row.cells), ""))) in names.TOTAL:
            return label == names.key(options.select or "")
        return options.empty == "zero" and not set_apart and len(row.cells) >= usual

    data = data_rows(chain(head[start:], rows), types, header, is_wanted, remarks)
    table = _gather(within_width(data, titles, usual, separator), titles, limits)
    table.header_line = header.line if header else None
    return table


def reshape(table: Table, options: FileOptions, remarks: Remarks, *, many: bool) -> Table:
    """Without its totals, and with a row for each time if they ran across the top."""
    if table.transposed:
        return table
    titles = [column.name if column.named else "" for column in table.columns]
    across = runs_across(titles, table.columns[0].type, options)
    if not (across and names.key(options.select or "") in names.TOTAL):
        table = without_totals(table, remarks, across=across)
    return from_grid(table, options, remarks, many=many) or (
        transposed(table, options) if across else table
    )


def _with_years_joined(head: list[Row]) -> list[Row]:
    """A header of two lines, where each year stands over its months or quarters, made one."""
    for index, (upper, lower) in enumerate(pairwise(head[:_MOST_HEADER_ROWS])):
        start = next((i for i, cell in enumerate(upper.cells[:12]) if year_label(cell)), 0)
        if not start or not all(year_label(cell) for cell in upper.cells[start:] if cell):
            continue
        under = lower.cells[start:]
        if sum(within_year(cell) is not None for cell in under) < max(3, len(under) / 2):
            continue
        years = filled_on(chain(upper.cells[start:], repeat("")))
        dated = [f"{c} {y}" if within_year(c) else c for c, y in zip(under, years, strict=False)]
        labels = [b or a for a, b in zip(upper.cells[:start], lower.cells, strict=False)]
        return [*head[:index], Row(lower.line, labels + dated), *head[index + 2 :]]
    return head


def _take(rows: Iterator[Row], most: int) -> list[Row]:
    return list(islice(rows, most))


def _titles(header: Row | None, body: Sequence[Row], usual: int) -> list[str]:
    if header is None:
        return [""] * usual
    titles = [composed(" ".join(cell.split())) for cell in header.cells]
    firsts = [row.cells[0] for row in body]
    if usual == len(titles) + 1 and firsts == [str(n + 1) for n in range(len(firsts))]:
        return ["", *titles]  # R writes no cell over its row names
    return titles


def _gather(rows: Iterator[Row], titles: list[str], limits: Limits) -> Table:
    """Rows to columns, a block at a time. Equal cells share one string, to save memory."""
    columns: list[list[str]] = [[] for _ in titles]
    lines = array("I")
    shared, written = {"": ""}, 0
    while block := _take(rows, _BLOCK_ROWS):
        numbers, by_row = zip(*block, strict=True)
        lines.extend(numbers)
        written += sum(map(len, by_row))
        if len(lines) * len(titles) > _MOST_PADDING * written + 100_000:
            raise refusal(f"Most lines have far fewer cells than the header's {len(titles)}.")
        too_long = len(titles) == 1 and len(lines) > limits.max_values
        if too_long and cell_type(block[-1].cells[0]) is not CellType.DATE:  # those are events
            raise refusal(f"The series has more values than max_values: {limits.max_values}.")
        padding = ("",) * len(block)
        by_column = zip_longest(*by_row, fillvalue="")
        for column, cells in zip_longest(columns, by_column, fillvalue=padding):
            column.extend(map(shared.setdefault, cells, cells))  # type: ignore[union-attr]
    if not lines:
        raise refusal("The file has no rows of counts.")
    named = [
        Column.titled(title, number, cells)
        for number, (title, cells) in enumerate(zip(titles, columns, strict=True), 1)
    ]
    steps = Counter(b - a for a, b in pairwise(lines[:HEAD_ROWS]))
    empty = None
    if lines[-1] - lines[0] >= len(lines) and 1 in steps:  # else the file is double-spaced
        empty = next(a + 1 for a, b in pairwise(lines) if b > a + 1)
    return Table(named, lines, None, empty)
