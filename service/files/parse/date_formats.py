"""One date cell taken apart, with no view yet on which field is the day."""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

from dateutil import parser

from service.files.parse.numbers import LONGEST


class _Words(parser.parserinfo):
    """English, with the months of German, French, Spanish, Italian, Portuguese and Dutch."""

    MONTHS: ClassVar[list[Any]] = [  # type: ignore[misc]
        tuple(names.split())
        for names in (
            "jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
            "feb february februar févr fév février febrero febbraio fev fevereiro februari",
            "mar march mär märz mrz mars marzo março mrt maart",
            "apr april avr avril abr abril aprile",
            "may mai mayo mag maggio maio mei",
            "jun june juni juin junio giu giugno junho",
            "jul july juli juil juillet julio lug luglio julho",
            "aug august août ago agosto augustus",
            "sep sept september septembre septiembre set settembre setembro",
            "oct october okt oktober octobre octubre ott ottobre out outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
        )
    ]
    JUMP: ClassVar = ["st", "nd", "rd", "th", "of", "at", "de", "er"]  # type: ignore[misc]


_WORDS = _Words()
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ ,_]+)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]m)"
    r" ?(z|utc|gmt)?([-+]\d\d(?::?\d\d)?)?$"
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_DATE_CHARACTERS = re.compile(r"(?:[^\W_]|[-/., '])*")
_EAST_ASIAN = str.maketrans("年月日년월일", "--.--.")
_YEAR, _JOIN = r"(?P<year>[0-9]{4})", r"[-/ ,]{0,2}"
_WEEK, _QUARTER = r"(?:w|kw|cw|wk|week) ?(?P<n>[0-9]{1,2})", r"(?:q|quarter ?)(?P<n>[1-4])"
_PERIODS = [
    (re.compile(_JOIN.join(parts)), form)
    for unit, form in (
        (_WEEK, "{}-W{:02}"),
        (_QUARTER, "{}-Q{}"),
        ("m(?P<n>[01]?[0-9])", "{}-{:02}"),
    )
    for parts in ((_YEAR, unit), (unit, _YEAR))
]
_SPAN = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})/[0-9]{4}-[0-9]{2}-[0-9]{2}")  # a week from pandas


class DateFields(NamedTuple):
    fields: tuple[int, ...]
    """The numbers of the date as written, a month's name as its number."""
    orders: tuple[str, ...]
    """What the fields may be, such as "dmy" and "mdy", going by their form alone."""
    clock: str
    """Such as "T10:30:00+01:00", or empty."""


def is_calendar_word(cell: str) -> bool:
    return _WORDS.weekday(cell) is not None or month_named(cell) is not None


def month_named(cell: str) -> int | None:
    return _WORDS.month(cell.rstrip("."))


def is_clock(cell: str) -> bool:
    return len(cell) <= LONGEST and _CLOCK.match(cell.lower()) is not None


def period(cell: str) -> str | None:
    """The ISO form of a week, quarter or month such as Q1 2024; of a span, its first day."""
    if span := _SPAN.fullmatch(cell):
        return span[1]
    for pattern, form in _PERIODS:
        if match := pattern.fullmatch(cell.lower()):
            return form.format(match["year"], int(match["n"]))
    return None


def date_fields(cell: str) -> DateFields | None:
    if len(cell) > LONGEST:
        return None
    text = cell.lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_EAST_ASIAN)
    clock: str | None = ""
    if (":" in text or text.endswith("m")) and (match := _CLOCK.search(text)):
        text, clock = text[: match.start()], _iso_clock(*match.groups())
    date = _date_fields(text)
    return None if date is None or clock is None else DateFields(*date, clock)


@lru_cache(maxsize=4096)
def _iso_clock(clock: str, zone: str | None, offset: str | None) -> str | None:
    # The zone's name is left out, because dateutil reads GMT+1 as POSIX does: an hour behind.
    text = clock + (offset or ("+00:00" if zone else ""))
    try:
        return parser.parse(text, default=datetime(2000, 1, 1)).isoformat()[10:]
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def _date_fields(text: str) -> tuple[tuple[int, ...], tuple[str, ...]] | None:
    if not _DATE_CHARACTERS.fullmatch(text) or (" " in text and text.replace(" ", "").isdigit()):
        return None
    tokens = _TOKEN.findall(text)
    if len(tokens) == 1 and len(tokens[0]) == 8 and text.isdigit():
        tokens = [text[:4], text[4:6], text[6:]]
    fields, forms = [], ""
    for token in tokens:
        if token.isascii() and token.isdigit():
            fields.append(int(token))
            forms += {1: "n", 2: "N", 4: "Y"}.get(len(token), "?")
        elif month := _WORDS.month(token):
            fields.append(month)
            forms += "M"
        elif _WORDS.weekday(token) is None and not _WORDS.jump(token):
            return None
    orders = _orders(forms) if len(forms) in (2, 3) else ()
    return (tuple(fields), orders) if orders else None


@lru_cache
def _orders(forms: str) -> tuple[str, ...]:
    """The orders that suit fields of one digit (n), two (N), four (Y) or a month's name (M)."""
    suits = {"y": "NY", "m": "M" if "M" in forms else "nN", "d": "nN"}
    return tuple(
        order
        for order in ("dmy", "mdy", "ymd", "my", "ym", "dm", "md")
        if len(order) == len(forms)
        and all(form in suits[part] for form, part in zip(forms, order, strict=True))
    )
