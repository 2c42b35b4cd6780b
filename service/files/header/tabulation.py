"""Text to a table that has its times down the side."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise, zip_longest

from service.files.decode import composed
from service.files.header.detection import ColumnTypes, Row, find_header
from service.files.header.transposition import runs_across, transposed
from service.files.messages import Remarks, listed, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import TYPED, CellType, cell_type, most_common_length
from service.files.split.rows import data_rows, filled_rows, within_width
from service.files.table import Column, Table
from worker.limits import Limits

_HEAD_ROWS = 200
_BLOCK_ROWS = 256


def read_table(
    text: str, separator: str, options: FileOptions, limits: Limits, remarks: Remarks
) -> Table:
    rows = filled_rows(text, separator, keep_empty=options.empty_rows == "missing")
    head = _take(rows, _HEAD_ROWS)
    if not head:
        raise refusal("The file is empty.")
    if len(head) == 1 and all(
        cell_type(cell) in (CellType.NUMBER, CellType.NOTHING) for cell in head[0].cells
    ):
        cells = head[0].cells if head[0].cells[-1] else head[0].cells[:-1]
        return Table([Column("column 1", cells, named=False)], [], None, transposed=True)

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

    data = data_rows(chain(head[start:], rows), types, header, remarks)
    checked = within_width(data, titles, usual, separator)
    table = _gather(checked, titles, len(text), limits)
    table.header_line = header.line if header else None
    return transposed(table, options) if across else table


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


def _gather(rows: Iterator[Row], titles: list[str], characters: int, limits: Limits) -> Table:
    """Rows to columns, a block at a time. Equal cells share one string, to save memory."""
    columns: list[list[str]] = [[] for _ in titles]
    lines = array("I")
    shared = {"": ""}
    while block := _take(rows, _BLOCK_ROWS):
        lines.extend(row.line for row in block)
        if len(lines) * len(titles) > 4 * characters + 100_000:
            raise refusal(f"Most lines have far fewer cells than the header's {len(titles)}.")
        if len(titles) == 1 and len(lines) > limits.max_values:
            raise refusal(f"The series has more values than max_values: {limits.max_values}.")
        padding = ("",) * len(block)
        by_column = zip_longest(*(row.cells for row in block), fillvalue="")
        for column, cells in zip_longest(columns, by_column, fillvalue=padding):
            column.extend(map(shared.setdefault, cells, cells))  # type: ignore[union-attr]
    if not lines:
        raise refusal("The file has no rows of counts.")
    named = [
        Column(title or f"column {number}", cells, named=bool(title))
        for number, (title, cells) in enumerate(zip(titles, columns, strict=True), 1)
    ]
    steps = Counter(b - a for a, b in pairwise(lines[:_HEAD_ROWS]))
    empty = None
    if lines[-1] - lines[0] >= len(lines) and 1 in steps:  # else the file is double-spaced
        empty = next(a + 1 for a, b in pairwise(lines) if b > a + 1)
    return Table(named, lines, None, empty)
