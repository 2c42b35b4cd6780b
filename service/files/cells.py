"""What a cell, or most of a column, holds."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from service.files.numbers import LONGEST, is_missing, readings
from service.files.spelling import period, spelling


class Holds(Enum):
    NOTHING = "nothing"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


TYPED = (Holds.NUMBER, Holds.DATE)
# These stand where a number should. Taken for words, they would pass for a comment or a title.
_FAILED_SUM = re.compile(r"#[A-Z][A-Z/0]*[!?]|Err:\d+|[-+]?(?:[iI]nf(?:inity)?|∞)")


def holds(cell: str) -> Holds:
    return _holds(cell) if len(cell) <= LONGEST else Holds.TEXT


@lru_cache(maxsize=16_384)
def _holds(cell: str) -> Holds:
    if is_missing(cell):
        return Holds.NOTHING
    if readings(cell) or _FAILED_SUM.fullmatch(cell):
        return Holds.NUMBER
    if spelling(cell) or period(cell):
        return Holds.DATE
    return Holds.TEXT


def mostly(tally: Iterable[tuple[str, int]]) -> Holds:
    """What most of the filled cells hold, given each cell and how often it stands."""
    votes = dict.fromkeys((*TYPED, Holds.TEXT), 0)
    for cell, times in tally:
        if (held := holds(cell)) is not Holds.NOTHING:
            votes[held] += times
    return max(votes, key=votes.__getitem__) if any(votes.values()) else Holds.NOTHING


def most_common_length(rows: Iterable[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]
