"""Times of day: 14:30, 2 PM, 24:00, an hour's number, or a slot such as 08:00-09:00."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from service.files.parse.numbers import LONGEST, number

DAY_SECONDS = 86_400

_HALF = r"(?: ?[ap]\.?m\.?)"
_TIME = rf"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF}| uhr)?|\d\d? ?[ap]m|\d\d?h\d\d"
_ZONE = r" ?(z|utc|gmt)?(?:([-+])(\d\d)(?::?([0-5]\d))?)?"
_ENDING = re.compile(rf"(?:^|(?<=\d)t|(?<=/\d{{4}}):|[ ,_]+)({_TIME}){_ZONE}$")
_FIELDS = re.compile(
    r"(?:(?:he?|hr|hour)[ _]?)?(\d\d?)(?:[:h.](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?:([ap])\.?m\.?|h|uhr)?"
)
_TO = r" ?(?:-|–|—|to|bis|à|a|tot) ?"
_SLOT = re.compile(rf"(\d[\d:h.]*{_HALF}?){_TO}(\d[\d:h.]*(?:{_HALF}| ?uhr)?)")
_LIKE_OFFSET = re.compile(r"(\d\d?:\d\d(?::\d\d)?)-(\d\d?:\d\d(?::\d\d)?)$")


class Clock(NamedTuple):
    seconds: int
    """Since midnight. 24:00 is a whole day."""
    offset: str = ""

    def __str__(self) -> str:
        minutes, seconds = divmod(self.seconds % DAY_SECONDS, 60)
        return f"T{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{self.offset}"


def _seconds(text: str) -> int | None:
    if (match := _FIELDS.fullmatch(text)) is None:
        return None
    hour, minute, second = (int(field or 0) for field in match.groups()[:3])
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= DAY_SECONDS else None


def split_clock(text: str) -> tuple[str, Clock | None]:
    """Text in lower case, less the time of day with which it ends, and that time."""
    before, _, last = text.rpartition(" ")
    if clock := _lone_clock(last):  # the usual case, in which few clocks stand many times
        return before.rstrip(" ,_"), clock
    match = _ENDING.search(text)
    clock = _clock(*match.groups()) if match else None
    return (text[: match.start()], clock) if match and clock else (text, None)


@lru_cache(maxsize=4096)
def _lone_clock(text: str) -> Clock | None:
    match = _ENDING.match(text)
    return _clock(*match.groups()) if match else None


@lru_cache(maxsize=4096)
def _clock(
    time: str, zone: str | None, sign: str | None, hours: str | None, minutes: str | None
) -> Clock | None:
    seconds = _seconds(time)
    if seconds is None or int(hours or 0) > 23:
        return None
    offset = f"{sign}{int(hours):02}:{int(minutes or 0):02}" if hours else "+00:00" if zone else ""
    return Clock(seconds, offset.replace("-00:00", "+00:00"))


def slot_start(text: str) -> int | None:
    """The seconds at which a slot such as 8-9am or 08:00 to 09:00 begins."""
    match = _SLOT.fullmatch(text)
    start, end = map(_seconds, match.groups()) if match else (None, None)
    if match is None or start is None or end is None:
        return None
    if "m" in match[2] and "m" not in match[1]:  # 11-12pm and 1-2pm: the nearer of the two starts
        halves = (start % (DAY_SECONDS // 2), start % (DAY_SECONDS // 2) + DAY_SECONDS // 2)
        return min(halves, key=lambda each: (end - each) % DAY_SECONDS)
    return start


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day or a slot, whatever its column is called."""
    text = cell.lower()
    if len(cell) > LONGEST or not re.search(r"[:hm]", text):
        return False
    return not split_clock(text)[0] or slot_start(text) is not None


def read_clocks(cells: Collection[str]) -> dict[str, Clock | None]:
    """The distinct cells of a column that holds nothing but times of day."""
    numbers = {cell: number(cell, ".") for cell in cells}
    if all(value is not None and value >= 0 for value in numbers.values()):
        return _from_numbers({cell: value or 0 for cell, value in numbers.items()})
    with_offsets = any(map(_LIKE_OFFSET.search, cells)) and not are_slots(cells) and len(cells) > 1
    return {cell: _read_clock(cell[:LONGEST].lower(), slots=not with_offsets) for cell in cells}


def _read_clock(text: str, *, slots: bool) -> Clock | None:
    seconds = slot_start(text) if slots else None
    seconds = _seconds(text) if seconds is None else seconds
    if seconds is not None:
        return Clock(seconds)
    rest, clock = split_clock(text)
    return None if rest else clock


def _from_numbers(values: dict[str, float]) -> dict[str, Clock | None]:
    """Hours; or 830 for 08:30; or a spreadsheet's fractions of a day."""
    largest = max(values.values())
    if largest >= 100:
        seconds = {cell: _seconds(f"{v // 100:.0f}:{v % 100:02.0f}") for cell, v in values.items()}
    elif largest > 1 and all(re.fullmatch(r"\d\d?\.(?:00|15|30|45)", cell) for cell in values):
        seconds = {cell: _seconds(cell) for cell in values}
    else:
        unit = DAY_SECONDS if largest < 1 else 3600
        seconds = {cell: 60 * round(v * unit / 60) for cell, v in values.items()}
    return {c: None if s is None or s > DAY_SECONDS else Clock(s) for c, s in seconds.items()}


def are_slots(cells: Collection[str]) -> bool:
    """Whether cells that end like 08:00-09:00 are slots, and not times with an offset from UTC.

    A slot's end moves on with its start. An offset stays, or moves the other way.
    """
    endings = set()
    for cell in cells:
        if (match := _LIKE_OFFSET.search(cell[-20:])) is None:
            return False
        endings.add(match.groups())
    spans = []
    for start, end in (map(_seconds, ending) for ending in endings):
        if start is None or end is None:
            return False
        spans.append((start, start + (end - start) % DAY_SECONDS))
    spans.sort()
    in_step = all(a[0] < b[0] and a[1] < b[1] and a[1] <= b[0] for a, b in pairwise(spans))
    return len(spans) > 1 and in_step
