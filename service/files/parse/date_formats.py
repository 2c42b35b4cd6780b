"""One date cell taken apart, with no view yet on which field is the day."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

from dateutil import parser

from service.files.parse.clocks import Clock, is_clock, split_clock
from service.files.parse.marks import unflagged
from service.files.parse.numbers import LONGEST


class _Words(parser.parserinfo):
    """English, with the months of German, French, Spanish, Italian, Portuguese and Dutch, and
    of Swedish, Danish and Norwegian.
    """

    MONTHS: ClassVar[list[Any]] = [  # type: ignore[misc]
        tuple(names.split())
        for names in (
            "jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
            "feb february februar févr fév février febrero febbraio fev fevereiro februari",
            "mar march mär märz mrz mars marzo março mrt maart marts",
            "apr april avr avril abr abril aprile",
            "may mai mayo mag maggio maio mei maj",
            "jun june juni juin junio giu giugno junho",
            "jul july juli juil juillet julio lug luglio julho",
            "aug august août ago agosto augustus augusti",
            "sep sept september septembre septiembre set settembre setembro",
            "oct october okt oktober octobre octubre ott ottobre out outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember déc décembre dic diciembre dicembre dezembro des desember",
        )
    ]
    JUMP: ClassVar = ["st", "nd", "rd", "th", "of", "at", "de", "er"]  # type: ignore[misc]


_WORDS = _Words()
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_DATE_CHARACTERS = re.compile(r"(?:[^\W_]|[-/., '])*")
_EAST_ASIAN = str.maketrans("年月日년월일", "--.--.")
_TO = re.compile(r" (?:-|to|bis|au|al|t/m) | ?[–—] ?|(?<=[0-9]{4}-[0-9]{2}-[0-9]{2})[/_]")
_WEEK_OF = re.compile(
    r"^(?:w/?[ceb]|week(?: of| ending| commencing| beginning| starting)|semaine du) +"
)
_HYPHEN_BETWEEN = re.compile(r"(?<=:[0-9]{2})-|(?<=[./][0-9]{4})-|(?<=[./][0-9]{2}[./][0-9]{2})-")


class DateFields(NamedTuple):
    fields: tuple[int, ...]
    """The numbers of the date as written, a month's name as its number."""
    orders: tuple[str, ...]
    """What the fields may be, such as "dmy" and "mdy", going by their form alone."""
    clock: Clock | None


def is_calendar_word(cell: str) -> bool:
    return _WORDS.weekday(cell) is not None or month_named(cell) is not None


def weekday_named(cell: str) -> int | None:
    """1 for Monday."""
    day = _WORDS.weekday(cell.rstrip("."))
    return None if day is None else day + 1


def month_named(cell: str) -> int | None:
    return _WORDS.month(cell.rstrip("."))


def date_fields(cell: str) -> DateFields | None:
    """A date with any time of day. Of a range, its start."""
    if len(cell) > LONGEST:
        return None
    text = (cell if cell[-1:].isdigit() else unflagged(cell)).lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_EAST_ASIAN)
    if text[:1] in "ws":
        text = _WEEK_OF.sub("", text)
    return _moment(text) or _range_start(text)


def _moment(text: str) -> DateFields | None:
    clock = None
    if ":" in text or text.endswith("m") or text[-3:-2] == "h":
        text, clock = split_clock(text)
    date = _date_fields(text)
    return None if date is None else DateFields(*date, clock)


def _range_start(text: str) -> DateFields | None:
    if not text[-1:].isalnum() or (to := _TO.search(text) or _HYPHEN_BETWEEN.search(text)) is None:
        return None
    start, rest = _moment(text[: to.start()]), text[to.end() :]
    if start is None or (start.clock and is_clock(rest)):
        return start
    end = _moment(rest)
    if end and len(start.fields) == 2 and end.orders in (("dmy",), ("mdy",)):
        # As in "Dec 30 - Jan 5, 2025", where the year stands once.
        month = end.orders[0].index("m")
        year = end.fields[2] - (start.fields[month] > end.fields[month])
        return DateFields((*start.fields, year), end.orders, None)
    return start if end and len(end.fields) == len(start.fields) else None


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
