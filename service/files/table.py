"""A file's cells in named columns."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

from service.files import column_names as names
from service.files.decode import composed
from service.files.messages import listed, quoted, refusal
from service.files.parse.cell_types import CellType, commonest_type

HEAD_ROWS = 200
"""A table's header and types are judged by so many of its rows."""
CELLS_JUDGED = 200
"""A column is judged by so many of its distinct cells."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def filled_on(cells: Iterable[str]) -> Iterator[str]:
    """Each empty cell as the last one that was filled, as merged cells are meant."""
    last = ""
    for cell in cells:
        last = cell or last
        yield last


@dataclass(eq=False)
class Column:
    name: str
    cells: Sequence[str]
    named: bool = True

    @classmethod
    def titled(cls, title: str, number: int, cells: Sequence[str]) -> Self:
        return cls(title or f"column {number}", cells, named=bool(title))

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct cells that are not empty."""
        return [cell for cell in islice(self.tally, CELLS_JUDGED) if cell]

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def type(self) -> CellType:
        return commonest_type(islice(self.tally.items(), CELLS_JUDGED))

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
    transposed: bool = False
    """Whether the file has a series on each line, so that its lines became these columns."""
    grid_titles: Sequence[str] | None = None
    """Where the file is a grid, the title of the column from which each row was made."""

    def where(self, column: Column, row: int) -> str:
        if self.transposed:
            return f"Series {quoted(column.name)}, value {row + 1}"
        title = self.grid_titles[row] if self.grid_titles else column.name
        return f"Line {self.lines[row]}, column {quoted(title)}"

    def keeping(self, rows: Sequence[int]) -> "Table":
        """The table with only these rows."""
        columns = [Column(c.name, [c.cells[row] for row in rows], c.named) for c in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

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
                    **{option: (column.name for column in self.columns)},
                )
            found += matching
        return list(dict.fromkeys(found))
