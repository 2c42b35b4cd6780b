"""A series on its way through the reader's stages."""

from dataclasses import dataclass, field

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.calendar import Calendar
from inar_engine.data.reading.fields import SeriesFields
from inar_engine.errors import InputError
from inar_engine.warnings import Code, Notice

EXPOSURE = ""
"""Its key among the columns, which no covariate can have."""
_MOST_VALUES = 50_000_000
# Words and skipped times turn a small input into many numbers.
_CELLS_A_VALUE = 10


@dataclass(slots=True)
class Draft:
    """At first it has a value for each row as given, and in the end one for each slot."""

    values: Floats
    fields: SeriesFields
    columns: dict[str, Floats] = field(default_factory=dict)
    """Covariates, their levels and the exposure, NaN where unknown. They run on past the values."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each covariate of words, the names of its columns."""
    calendar: Calendar | None = None
    rows: Ints | None = None
    """For each slot, the row that it came from, or -1. None if they are the same."""
    warnings: list[Notice] = field(default_factory=list)

    @property
    def skipped_is_zero(self) -> bool:
        return self.fields.get("gaps") == "zero"

    @property
    def has_row(self) -> Bools:
        return np.ones(len(self.values), bool) if self.rows is None else self.rows >= 0

    def warn(self, code: Code, message: str) -> None:
        self.warnings.append(Notice(code, message))

    def when(self, slot: int) -> str:
        """The slot, as a message names it."""
        return self.calendar.times(slot, slot + 1)[0] if self.calendar else f"index {slot}"

    def fault(self, message: str, slot: int, name: str = "series") -> InputError:
        """An error at the row of the field `name` that this slot came from."""
        row = slot if self.rows is None else int(self.rows[slot])
        is_own = row >= 0 and not self.fields.get("aggregate")
        return InputError(message, name, row) if is_own else InputError(message, name)

    def require_room(self, size: int, frequency: object, name: str = "times") -> None:
        """Refuse so many slots before any memory is spent on them."""
        if size > (limit := self.fields.get("max_values") or _MOST_VALUES):
            raise InputError(
                f"With the skipped times at frequency {frequency}, the values number {size:,}, "
                f"over the limit of {limit:,} (max_values).",
                name,
            )
        if size > len(self.values):
            self.require_cells(size, len(self.columns))

    def require_cells(self, size: int, n_columns: int) -> None:
        limit = _CELLS_A_VALUE * (self.fields.get("max_values") or _MOST_VALUES)
        if size * n_columns > limit:
            raise InputError(
                f"With their levels and skipped times, the covariates hold {size * n_columns:,} "
                f"numbers, over the limit of {limit:,} ({_CELLS_A_VALUE} times max_values).",
                "covariates",
            )

    def rearrange(self, rows: Ints) -> None:
        """Give each slot the value now at that index, or for -1 what a skipped time stands for."""
        size, skipped = len(self.values), 0.0 if self.skipped_is_zero else np.nan
        self.values = np.append(self.values, skipped)[rows]
        for name, column in self.columns.items():
            self.columns[name] = np.append(np.append(column[:size], np.nan)[rows], column[size:])
        self.rows = rows if self.rows is None else np.append(self.rows, -1)[rows]
