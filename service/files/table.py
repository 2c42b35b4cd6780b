"""Text to named columns, without the titles, notes and totals around them."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, pairwise, zip_longest

from service.files import names
from service.files.account import Account, listed, quoted, refusal
from service.files.cells import TYPED, Holds, holds, most_common_length, mostly
from service.files.decoding import composed
from service.files.dialect import SEPARATORS, rows_of
from service.files.header import Row, Shape, are_years, find_header
from service.files.options import FileOptions
from worker.limits import Limits

_HEAD_ROWS = 200
_BLOCK_ROWS = 256
CELLS_JUDGED = 200
"""A column is judged by so many of its distinct cells."""


@dataclass(eq=False)
class Column:
    name: str
    cells: Sequence[str]
    named: bool = True

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def holds(self) -> Holds:
        return mostly(islice(self.tally.items(), CELLS_JUDGED))

    @cached_property
    def key(self) -> str:
        return names.key(self.name)

    @property
    def varies(self) -> bool:
        return len(self.tally) - ("" in self.tally) > 1


@dataclass
class Table:
    columns: list[Column]
    lines: Sequence[int]
    """The line of the file on which each row stands."""
    header_line: int | None
    empty_line: int | None = None
    """The first empty line that was skipped between two rows."""
    turned: bool = False
    """Whether the file has a series on each line, so that its lines became these columns."""

    def where(self, column: Column, row: int) -> str:
        if self.turned:
            return f"Series {quoted(column.name)}, value {row + 1}"
        return f"Line {self.lines[row]}, column {quoted(column.name)}"

    def find(self, wanted: str, option: str) -> list[Column]:
        """The columns that an option lists, by name in any letter case or by number from 1."""
        by_name: dict[str, list[Column]] = {}
        by_key: dict[str, list[Column]] = {}
        for column in self.columns:
            by_name.setdefault(column.name, []).append(column)
            by_key.setdefault(column.key or column.name, []).append(column)

        def matches(name: str) -> list[Column]:
            return by_name.get(composed(name)) or by_key.get(names.key(name), [])

        found = []
        for name in [wanted] if wanted in by_name else map(str.strip, wanted.split(",")):
            matching = matches(name)
            if not matching and re.fullmatch(r"[1-9][0-9]{0,8}", name):
                matching = self.columns[int(name) - 1 : int(name)]
            if not matching and matches(wanted):
                return matches(wanted)[:1]
            if len(matching) != 1:
                problem = "Several columns are" if matching else "No column is"
                raise refusal(
                    f"{problem} named {quoted(name)}. Give {option} the name, or the number from "
                    f"1, of one of {listed(column.name for column in self.columns)}.",
                    option,
                )
            found += matching
        return list(dict.fromkeys(found))


def read_table(
    text: str, separator: str, options: FileOptions, limits: Limits, account: Account
) -> Table:
    rows = _filled_rows(text, separator, keep_empty=options.empty_rows == "missing")
    head = _take(rows, _HEAD_ROWS)
    if not head:
        raise refusal("The file is empty.")
    if len(head) == 1 and all(
        holds(cell) in (Holds.NUMBER, Holds.NOTHING) for cell in head[0].cells
    ):
        cells = head[0].cells if head[0].cells[-1] else head[0].cells[:-1]
        return Table([Column("column 1", cells, named=False)], [], None, turned=True)

    shape = Shape(head)
    header, start = find_header(head, shape, options.header, options.column_keys(), account)
    if start == len(head) or not any(held in TYPED for held in shape.columns):
        raise refusal(
            f"The file has no rows of counts. Line {head[-1].line} holds "
            f"{listed(head[-1].cells, 4)}. If the cells are split wrongly, set separator."
        )
    usual = most_common_length(row.cells for row in head[start:])
    titles = _titles(header, head[start:], usual)
    if len(titles) > limits.max_series + limits.max_covariates + 1 and not _are_times(titles):
        raise refusal(f"The file has more columns than max_series allows: {limits.max_series}.")

    data = _data_rows(chain(head[start:], rows), shape, header, account)
    checked = _within_width(data, titles, usual, separator)
    table = _gather(checked, titles, len(text), limits)
    table.header_line = header.line if header else None
    return _turned(table) if header and _are_times(titles) and not options.time else table


def _take(rows: Iterator[Row], most: int) -> list[Row]:
    return list(islice(rows, most))


def _filled_rows(text: str, separator: str, *, keep_empty: bool) -> Iterator[Row]:
    reader = rows_of(io.StringIO(text.rstrip()), separator)
    mark = SEPARATORS[separator]
    line = 0
    started = False
    try:
        for raw in reader:
            first, line = line + 1, reader.line_num  # type: ignore[attr-defined]
            if line > first:
                _check_quotes(raw, first, mark)
            cells = list(map(str.strip, raw))
            # pandas writes a lone missing value as "", which is no empty line.
            if any(cells) or (started and (keep_empty or _is_quoted_nothing(raw, separator))):
                started = True
                yield Row(first, cells or [""])
    except csv.Error:
        raise refusal(
            f"Line {line + 1} has a quote that is never closed, or a cell of more than "
            f"{csv.field_size_limit()} characters."
        ) from None


def _is_quoted_nothing(raw: list[str], separator: str) -> bool:
    return separator == "none" and raw == [""]


def _check_quotes(raw: list[str], line: int, mark: str) -> None:
    """A cell may run over lines, but one that holds whole rows comes of a stray quote."""
    for cell in raw:
        for inner in cell.split("\n")[1:]:
            parts = inner.split(mark)
            if len(parts) >= len(raw) and any(holds(part.strip()) in TYPED for part in parts):
                raise refusal(f"Line {line} opens a quote that is not closed on that line.")


def _titles(header: Row | None, body: Sequence[Row], usual: int) -> list[str]:
    if header is None:
        return [""] * usual
    titles = [composed(" ".join(cell.split())) for cell in header.cells]
    firsts = [row.cells[0] for row in body]
    if usual == len(titles) + 1 and firsts == [str(n + 1) for n in range(len(firsts))]:
        return ["", *titles]  # R writes no cell over its row names
    return titles


def _data_rows(
    rows: Iterator[Row], shape: Shape, header: Row | None, account: Account
) -> Iterator[Row]:
    """Leave out totals, comments, repeated headers, and the notes under the table."""
    repeated = header.cells if header else None
    dated = [i for i, held in enumerate(shape.columns) if held is Holds.DATE]
    labelled = shape.columns[0] is Holds.TEXT
    ordinary: set[str] = set()  # first cells of rows that proved to be data
    held_back: list[Row] = []
    last_line = 0
    for row in rows:
        cells = row.cells
        first = cells[0]
        if first not in ordinary and (not first[:1].isdigit() or held_back):
            if cells == repeated or (first.startswith("#") and _is_note(cells, shape, True)):
                account.note(f"Line {row.line} is a comment or a header, and was left out.")
                continue
            undated = not any(holds(cells[i]) is Holds.DATE for i in dated if i < len(cells))
            total = undated and names.key(next(filter(None, cells), "")) in names.TOTAL
            if total and (dated or not labelled):
                account.note(f"Line {row.line} is a total, and was left out.")
                continue
            set_apart = bool(held_back) or row.line > last_line + 1
            if total or (last_line and _is_note(cells, shape, set_apart)):
                held_back.append(row)
                continue
            if first:
                ordinary.add(first)
        if held_back:  # data follow, so those rows are faulty data and no footer
            yield from held_back
            held_back.clear()
        last_line = row.line
        yield row
    for row in held_back:
        account.note(f"Line {row.line} is under the data and was left out: {quoted(row.cells[0])}.")


def _is_note(cells: list[str], shape: Shape, set_apart: bool) -> bool:
    if holds(cells[0]) is not Holds.TEXT:
        return False
    if cells[0].startswith("```") or (len(shape.columns) > 1 and not any(cells[1:])):
        return True
    return set_apart and shape.agreement(cells)[0] == 0


def _within_width(
    rows: Iterator[Row], titles: list[str], usual: int, separator: str
) -> Iterator[Row]:
    width = len(titles)
    for row in rows:
        cells = row.cells
        if len(cells) > width:
            shifted = separator == "comma" and len(cells) > usual and _has_split_number(cells)
            if shifted or any(cells[width:]):
                raise refusal(
                    f"Line {row.line} has {len(cells)} cells where the table has {width}. Put "
                    'quotes around a cell that holds the separator, such as "1,234", or set '
                    "separator or header.",
                    "separator",
                )
            del cells[width:]
        yield row


def _has_split_number(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\d{1,3},\d{3}", f"{a},{b}") for a, b in pairwise(cells))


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


def _are_times(titles: Sequence[str]) -> bool:
    last = [title for title in titles if title][-5:]
    if last and names.key(last[-1]) in names.TOTAL:
        del last[-1]
    return are_years(last[-3:]) or (
        len(last) > 3 and all(holds(t) is Holds.DATE for t in last[-3:])
    )


def _turned(table: Table) -> Table:
    """A table with times across the top, as one with times down the side."""
    timed = [c for c in table.columns if c.named and holds(c.name) in TYPED]
    labels = [c for c in table.columns[: table.columns.index(timed[0])] if c.varies]
    labels = labels or table.columns[: min(1, table.columns.index(timed[0]))]
    if labels and len(labels[0].tally) == len(table.lines):
        del labels[1:]
    series = [
        Column(composed("/".join(label.cells[row] for label in labels)) or f"line {line}", cells)
        for row, (line, cells) in enumerate(
            zip(table.lines, zip(*(column.cells for column in timed), strict=True), strict=True)
        )
    ]
    times = Column("time", [column.name for column in timed])
    return Table([times, *series], [], table.header_line, turned=True)
