"""One cell that names a year, or a week, month, quarter or half of one."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from service.files.parse.date_formats import month_named
from service.files.parse.marks import unflagged
from service.files.parse.numbers import LONGEST

Unit = Literal["half", "quarter", "month", "week"]

_UNIT_WORDS: dict[Unit, str] = {
    "half": "h|s|hy|half|halbjahr|semester|semestre",
    "quarter": "q|t|qtr|quarter|quartal|trim|trimestre|kwartaal|季度",
    "month": "m|month|monat|mois|mes|月|월",
    "week": "w|kw|cw|wk|ew|se|s|sem|v|week|woche|semaine|semana|settimana|vecka|uke|uge|周|週"
    "|(?:epi|iso|mmwr) ?week",
}
_NUMBERS: dict[Unit, str] = {
    "half": "[12]",
    "quarter": "0?[1-4]",
    "month": "[01]?[0-9]",
    "week": "[0-9]{1,2}",
}
_WITHIN = {
    unit: rf"(?:(?:{words})[ ._-]{{0,2}}(?P<after>{_NUMBERS[unit]})"
    rf"|第?(?P<before>{_NUMBERS[unit]})(?:\.|st|nd|rd|th|er|e|º)? ?(?:{words}))"
    for unit, words in _UNIT_WORDS.items()
}
_YEAR = r"(?P<year>(?:fy ?)?(?:[0-9]{4}(?:[-/–][0-9]{2}(?:[0-9]{2})?)?|'?[0-9]{2}))"
_JOIN = r"(?:[-/ ,._年]{0,2}| of | de )"
_LABELS = {unit: re.compile(within) for unit, within in _WITHIN.items()}
_PERIODS = [
    (unit, re.compile(_JOIN.join(parts)))
    for unit, within in _WITHIN.items()
    for parts in ((_YEAR, within), (within, _YEAR))
]
_YEAR_LABEL = re.compile(r"(fy ?)?([0-9]{4}|[0-9]{2})(?:\.0|[年년]| ?[-/–_] ?([0-9]{4}|[0-9]{2}))?")
_PAIR = re.compile(
    r"(?P<year>(?:19|20)[0-9]{2})[-/_. ]?(?P<n>[0-9]{1,2})"
    r"|(?P<first>[0-9]{1,2})[-/_. ](?P<last>(?:19|20)[0-9]{2})"
)
_LETTER = re.compile(r"[^\W\d_]")
YEARS = range(1500, 2200)
LAST_SHORT_YEAR = 2049


class Year(NamedTuple):
    number: int
    """Of a split year such as 2002/03, the first."""
    split: bool


class Period(NamedTuple):
    year: Year
    unit: Unit
    number: int


def year_label(cell: str, *, short: bool = False) -> Year | None:
    """2024, FY24, 2002/03 or 2002-2003. With `short`, a bare 24 or 02/03 too."""
    match = _YEAR_LABEL.fullmatch(unflagged(cell[:LONGEST]).lower().lstrip("'"))
    if match is None:
        return None
    fiscal, first, second = match.groups()
    number = int(first)
    if len(first) == 2 and (fiscal or short):
        number = LAST_SHORT_YEAR - (LAST_SHORT_YEAR - number) % 100
    if number not in YEARS or (second and int(second) not in (number + 1, (number + 1) % 100)):
        return None
    return Year(number, split=bool(second))


def within_year(cell: str) -> tuple[Unit, int] | None:
    """March, Q1 or KW 9."""
    if month := month_named(cell):
        return "month", month
    text = cell[:LONGEST].lower()
    for unit, pattern in _LABELS.items():
        if (match := pattern.fullmatch(text)) and not _is_stray_letter(unit, text):
            return unit, int(match["after"] or match["before"])
    return None


def _is_stray_letter(unit: Unit, text: str) -> bool:
    """With no year beside them, S1, T2 and V3 are more often the names of series."""
    return unit != "month" and re.fullmatch(r"[stvh][0-9]+", text) is not None


@lru_cache(maxsize=4096)
def _period(text: str) -> Period | None:
    for unit, pattern in _PERIODS:
        match = pattern.fullmatch(text)
        if match is None or _may_be_code(text, *match.span("year")):
            continue
        if year := year_label(match["year"], short=True):
            return Period(year, unit, int(match["after"] or match["before"]))
    first, _, second = text.partition(" ")
    for name, label in ((first, second), (second, first)):  # Apr 2021/22
        if (month := month_named(name)) and (year := year_label(label)) and year.split:
            return Period(year, "month", month)
    return None


def _may_be_code(text: str, start: int, end: int) -> bool:
    """Codes such as 12S34, T12000 and W123 abound, so such a year needs an unmistakable unit."""
    short = end - start == 2
    joined = text[start - 1 : start].isdigit() or text[end : end + 1].isdigit()
    if short:
        return joined or not re.search("[qw]", text)
    return joined and not re.search("[qwm]", text)


def period(cell: str) -> Period | None:
    """Q1 2024, 2024M03, KW 9/2024, 2024-H1 or 2023/24 Q2."""
    if len(cell) > LONGEST or not _LETTER.search(cell):
        return None
    return _period(unflagged(cell).lower())


def year_and_number(cell: str) -> tuple[int, int] | None:
    """2025-07, 202507 or 7/2025, where only the whole column can tell a month from a week."""
    match = _PAIR.fullmatch(cell)
    if match is None or (cell.isdigit() and len(cell) != 6):
        return None
    return int(match["year"] or match["last"]), int(match["n"] or match["first"])


def is_period(cell: str) -> bool:
    """Whether a cell that is no number names a period of some kind."""
    paired = " " not in cell and year_and_number(cell) is not None
    return paired or period(cell) is not None or year_label(cell) is not None
