"""Numbers as people write them: 1234, 1,234.0, 1.234,0, 1 234, 1'234 or 1.234e3."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")
LONGEST = 64
"""No longer cell is a number or a date."""

DASHES = frozenset("-–—")
_MISSING = DASHES | {"", ".", "..", "...", "…", ":", "?", "\\n", "<na>", "#n/a", "#nv", "missing"}
_MISSING |= {"na", "n/a", "n.a.", "nan", "none", "null"}
_FLAGGED_COLON = re.compile(r": ?@?[a-zA-Z]{1,3}")
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def _pattern(decimal: Mark, thousands: Mark) -> re.Pattern[str]:
    group = f"[{thousands} ']"
    # The pairs of digits are lakhs and crores, as in 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+{group}\d{{3}}"
    if decimal == ",":
        grouped = grouped.partition("|")[0]
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(cell: str) -> bool:
    """The colon is Eurostat's mark, and may have a flag after it."""
    return len(cell) < 8 and (
        cell.lower() in _MISSING or _FLAGGED_COLON.fullmatch(cell) is not None
    )


def truth(cell: str) -> float | None:
    """A covariate's TRUE or FALSE as 1 or 0."""
    return _TRUTH.get(cell.lower())


def number(cell: str, decimal: Mark) -> float | None:
    """The cell's value if `decimal` is the decimal mark, or None if it is then no number."""
    return _number(cell, decimal) if len(cell) <= LONGEST else None


@lru_cache(maxsize=16_384)
def _number(cell: str, decimal: Mark) -> float | None:
    if not cell.isascii():
        # Compatibility forms would turn the footnote mark of 12¹ into a digit.
        if any(unicodedata.category(character) == "No" for character in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).replace("’", "'").replace("−", "-")
    cell = cell.removeprefix("'")  # a spreadsheet's mark for a number kept as text
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(cell.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else None


def readings(cell: str) -> set[float]:
    """Every value that the cell may have: none for text, two for 1.234."""
    return {value for mark in MARKS if (value := number(cell, mark)) is not None}


def may_be_count(cell: str) -> bool:
    return any(value >= 0 and value.is_integer() for value in readings(cell))


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks that some cell cannot do without, as 2.5 and 1,234,567 need the point."""
    shown: set[Mark] = set()
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in MARKS if number(cell, mark) is not None]
            if len(fitting) == 1:
                shown.add(fitting[0])
    return shown
