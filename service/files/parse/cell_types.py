"""What a cell, or most of a column, holds."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from service.files.parse.date_formats import date_fields, month_named
from service.files.parse.marks import is_bound, is_mask, is_sign, unflagged
from service.files.parse.numbers import LONGEST, is_missing, readings
from service.files.parse.period_formats import is_period


class CellType(Enum):
    NOTHING = "nothing"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


TYPED = (CellType.NUMBER, CellType.DATE)
# These stand where a number should. Taken for words, they would pass for a comment or a title.
_FAILED_SUM = re.compile(r"#[A-Z][A-Z/0]*[!?]|Err:\d+|[-+]?(?:[iI]nf(?:inity)?|∞)")
_BAND = re.compile(r"([0-9]{1,3}) ?(?:-|–|to) ?([0-9]{1,3})")
_PLAIN_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def cell_type(cell: str) -> CellType:
    if len(cell) > LONGEST:
        return CellType.TEXT
    return CellType.NUMBER if cell.isdecimal() else _cell_type(cell)


@lru_cache(maxsize=16_384)
def _cell_type(cell: str) -> CellType:
    if _PLAIN_DATE.fullmatch(cell):
        return CellType.DATE
    if is_missing(cell) or is_sign(cell):
        return CellType.NOTHING
    if readings(cell) or _FAILED_SUM.fullmatch(cell) or is_bound(cell):
        return CellType.NUMBER
    bare = unflagged(cell)
    if bare != cell and readings(bare) and not month_named(cell[-3:]):  # 9 p, but not 9 sep
        return CellType.NUMBER
    if date_fields(cell) or is_period(cell):
        return CellType.DATE
    return CellType.TEXT


def commonest_type(tally: Iterable[tuple[str, int]]) -> CellType:
    """What most of the filled cells hold, given each cell and how often it stands.

    Numbers among a few words hold numbers, however often those words mask them.
    """
    tally = list(tally)
    if tally and all(cell.isdecimal() and len(cell) <= LONGEST for cell, _ in tally):
        return CellType.NUMBER
    if _are_bands([cell for cell, _ in tally]):
        return CellType.TEXT
    votes = dict.fromkeys((*TYPED, CellType.TEXT), 0)
    numbers = words = 0
    for cell, times in tally:
        if (held := cell_type(cell)) is not CellType.NOTHING:
            votes[held] += times
            numbers += held is CellType.NUMBER
            words += held is not CellType.NUMBER and not is_mask(cell)
    commonest = max(votes, key=votes.__getitem__) if any(votes.values()) else CellType.NOTHING
    return CellType.NUMBER if numbers > words else commonest


def _are_bands(cells: list[str]) -> bool:
    """Age groups such as 5-9 and 10-14, each of which would pass for a date with no year."""
    bands = sorted((int(m[1]), int(m[2])) for cell in cells if (m := _BAND.fullmatch(cell)))
    apart = all(low < high <= following for (low, high), (following, _) in pairwise(bands))
    return 2 * len(bands) > max(2, len(cells)) and apart and any(b - a > 1 for a, b in bands)


def most_common_length(rows: Iterable[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]
