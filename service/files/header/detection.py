"""Where the table starts among the first rows, and which of them names the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from statistics import median_low

from service.files import column_names as names
from service.files.messages import Remarks, quoted, refusal
from service.files.parse.cell_types import TYPED, CellType, cell_type, commonest_type
from service.files.parse.marks import unflagged
from service.files.table import Row

_COLUMNS_LOOKED_AT = 64
_MOST_TITLE_ROWS = 50
_NUMBERED_TIME = re.compile(r"(?:1[6-9]|2[01])[0-9]{2}(?:[0-5][0-9]|[01][0-9][0-3][0-9])?")
_UNIT = re.compile(r"[(\[].*[)\]]|-+|:?-+:?|=+")


class ColumnTypes:
    """What each of the first columns holds, judged below any title."""

    def __init__(self, rows: Sequence[Row]) -> None:
        cells = [row.cells[:_COLUMNS_LOOKED_AT] for row in rows]
        filled = [sum(map(bool, each)) for each in cells]
        usual = median_low(filled[len(rows) // 2 :])
        # In a table of a few rows, the titles can be half of all.
        titles = next(index for index, n in enumerate(filled) if 2 * n >= usual)
        columns = zip_longest(*cells[(titles + len(rows)) // 2 :], fillvalue="")
        self.columns = [commonest_type(Counter(column).items()) for column in columns]

    def agreement(self, cells: Sequence[str]) -> tuple[int, int]:
        """How many cells in the columns of numbers and dates hold the same, and how many not."""
        held = [
            (cell_type(cell), usual)
            for cell, usual in zip(cells, self.columns, strict=False)
            if usual in TYPED and cell_type(cell) is not CellType.NOTHING
        ]
        agree = sum(this is usual for this, usual in held)
        return agree, len(held) - agree

    def is_data(self, cells: Sequence[str]) -> bool:
        agree, differ = self.agreement(cells)
        return agree > 0 and differ == 0

    def is_words(self, cells: Sequence[str]) -> bool:
        agree, differ = self.agreement(cells)
        return agree == 0 and differ > 0


def find_header(
    rows: Sequence[Row], types: ColumnTypes, given: int | None, wanted: set[str], remarks: Remarks
) -> tuple[Row | None, int]:
    """The header if there is one, and the index in `rows` at which the data start."""
    if given:
        for index, row in enumerate(rows):
            if row.line == given:
                return row, index + 1
        raise refusal(f"Line {given} is empty, or too far down to be the header.", "header")
    if given == 0 or not any(held in TYPED for held in types.columns):
        return None, 0

    known = names.KNOWN | wanted
    top = rows[:_MOST_TITLE_ROWS]
    start = _data_start(top, types, known)
    candidates = [i for i in range(start) if _spans(top[i].cells, types)]
    worded = [i for i in candidates if types.is_words(top[i].cells)]
    # Above the lowest block of words are titles; within it may be group names and units.
    while len(worded) > 1 and top[worded[-1]].line - top[worded[0]].line >= len(worded):
        del worded[0]
    numbered = [i for i in candidates[-1:] if _has_numbers_for_names(top[i].cells, types)]
    chosen = max(worded + numbered, key=lambda i: (sum(_merit(top[i], known)), i), default=None)

    if chosen is None and start < len(top) and _is_numbered_header(top[start].cells, types):
        chosen, start = start, start + 1
    # A row with a count and one bad cell is data, to be refused by name and not skipped.
    while start - 1 > (-1 if chosen is None else chosen) and _is_flawed(
        top[start - 1], types, chosen
    ):
        start -= 1
    for index, row in enumerate(top[:start]):
        if index != chosen:
            lone_value = len(types.columns) == 1 and chosen is not None and index > chosen
            tell = remarks.warn if lone_value or types.is_data(row.cells) else remarks.note
            tell(f"Line {row.line} is above the data and was left out: {_shown(row)}.")
    return None if chosen is None else top[chosen], start


def _data_start(top: Sequence[Row], types: ColumnTypes, known: frozenset[str]) -> int:
    def first_data(after: int) -> int | None:
        return next((i for i in range(after, len(top)) if types.is_data(top[i].cells)), None)

    start = first_data(0)
    if start is None:
        return int(types.is_words(top[0].cells))
    if not any(types.is_words(row.cells) and _merit(row, known)[0] for row in top[:start]):
        # An export's details, such as "Rows,80", can pass for data. The real header then follows.
        for index in range(start + 1, min(start + 8, len(top) - 1)):
            row = top[index]
            set_apart = row.line > top[index - 1].line + 1
            if types.is_words(row.cells) and (set_apart or _merit(row, known)[0]):
                start = first_data(index) or start
                break
    # Missing values may come before the first count.
    while start and all(cell_type(cell) is CellType.NOTHING for cell in top[start - 1].cells):
        cells = top[start - 1].cells
        if len(cells) > 1 and _UNIT.fullmatch(next(filter(None, cells), "")):
            break
        start -= 1
    return start


def _spans(cells: Sequence[str], types: ColumnTypes) -> bool:
    """A title stands in one cell. A header may lack only the cell over R's row names."""
    used = sum(held is not CellType.NOTHING for held in types.columns)
    filled = sum(map(bool, cells[:_COLUMNS_LOOKED_AT]))
    return 2 * filled >= used and (
        len(cells) > 1 or used == 1 or names.key(cells[0]) in names.COUNT
    )


def _merit(row: Row, known: frozenset[str]) -> tuple[int, int]:
    """How many of its cells are usual names of columns, and how many could be names at all."""
    cells = {cell for cell in row.cells[:_COLUMNS_LOOKED_AT] if cell and not _UNIT.fullmatch(cell)}
    telling = (names.key(cell) in known or names.calendar_part(cell) for cell in cells)
    return sum(map(bool, telling)), len(cells)


def _has_numbers_for_names(cells: Sequence[str], types: ColumnTypes) -> bool:
    """As in "month,1001,1002": a word over the times, and numbers as the series' ids."""
    if cell_type(cells[0]) is CellType.TEXT and _has_times(cells):
        return True
    over_times = cell_type(cells[0]) is CellType.TEXT and types.columns[0] in TYPED
    is_total = names.key(cells[0]) in names.TOTAL
    return over_times and not is_total and len(cells) >= len(types.columns) > 1


def _is_numbered_header(cells: Sequence[str], types: ColumnTypes) -> bool:
    """A header that passes for data: ",0" from pandas, "sku,1,2,3" or "land,2021,2022,2023"."""
    if len(cells) > 1 and not cells[0]:
        from_zero = all(cell == str(i) for i, cell in enumerate(cells[1:]))
        if from_zero or types.columns[0] is CellType.DATE:
            return True
    if names.key(cells[0]) in names.ID and list(cells[1:4]) == ["1", "2", "3"]:
        return True
    return types.columns[0] is CellType.TEXT and _has_times(cells)


def _has_times(cells: Sequence[str]) -> bool:
    """Whether its numbers are times in turn. Titles such as "Total" may stand beside them."""
    numbers = [
        cell for cell in cells[1:] if cell[:1].isdigit() and cell_type(cell) is CellType.NUMBER
    ]
    fewest = max(2 if names.calendar_part(cells[0]) else 3, sum(map(bool, cells)) / 3)
    return len(numbers) >= fewest and are_numbered_times(numbers[-5:])


def are_numbered_times(cells: Sequence[str]) -> bool:
    """Whether they are years in turn, or such months, weeks or days as 202401 and 20240131."""
    texts = [unflagged(cell) for cell in cells]
    if len(texts) < 2 or not all(map(_NUMBERED_TIME.fullmatch, texts)):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(texts)]
    if len(texts[0]) == 4:
        return set(steps) in ({1}, {-1})
    one_way = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return one_way and len(steps) > 1 and median_low(map(abs, steps)) in (1, 7, 100)


def _is_flawed(row: Row, types: ColumnTypes, header: int | None) -> bool:
    agree, differ = types.agreement(row.cells)
    if header is None:
        return agree > 0 and len(row.cells) >= len(types.columns)
    if agree or any(character.isdigit() for character in row.cells[-1]):
        return True
    if differ == 0:  # an id and no count
        return not all(_UNIT.fullmatch(cell) for cell in row.cells if cell)
    return False


def _shown(row: Row) -> str:
    return quoted(" ".join(cell for cell in row.cells[:_COLUMNS_LOOKED_AT] if cell))
