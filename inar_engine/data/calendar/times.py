"""Reads and writes ISO 8601 years, quarters, months, weeks, dates and times of day."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE
from inar_engine.data.faults import MAX_FAULTS, SeriesError, quote
from inar_engine.errors import InputError

Style = Literal["year", "quarter", "month", "week", "date", "local", "zoned"]
Integers = NDArray[np.int64]

_EPOCH = date(1970, 1, 1)
_EPOCH_DAY = _EPOCH.toordinal()
_SECOND = timedelta(seconds=1)
_DATE_AND_TIME = re.compile(
    r"\d{4}-(?:\d\d-\d\d|W\d\d-\d)"
    r"([T ]\d\d(?::\d\d(?::\d\d(?:[.,]\d{1,9})?)?)?(?:Z|[+-]\d\d(?::?[0-5]\d)?)?)?",
    re.ASCII,
)
_SPAN = re.compile(r"(\d{4})(?:-?Q([1-4])|-(\d\d)|-?W(\d\d))?", re.ASCII)
_SPELLINGS = (
    "2024-03-01, 2024-03-01T14:30, 2024-03-01T14:30+01:00, 2024-W09, 2024-03, 2024-Q1, 2024"
)
_WORDS: dict[Style, str] = {
    "year": "a year",
    "quarter": "a quarter",
    "month": "a month",
    "week": "a week",
    "date": "a date",
    "local": "a time with no offset",
    "zoned": "a time with an offset",
}


@dataclass(frozen=True, slots=True)
class Moments:
    """Times of one style. A span, such as a month, stands for its first moment."""

    style: Style
    wall: Integers
    """Seconds from 1970 on the clock as it was written."""
    offsets: Integers
    """Seconds by which that clock is ahead of UTC."""


def index_of(series: object) -> Any:
    """The time index of a pandas Series, if it has one."""
    index = getattr(series, "index", None)
    kind = getattr(index, "inferred_type", None)
    return index if kind in ("datetime64", "datetime", "date", "period") else None


def as_texts(times: Any) -> list[Any]:
    """Times of any type in ISO 8601. What is no time stays as it is."""
    texts = [_as_text(time) for time in times]
    if all(isinstance(text, str) and text.endswith("T00:00:00") for text in texts):
        return [
            text[:10] if text is not time else text for text, time in zip(texts, times, strict=True)
        ]
    return texts


def _as_text(time: Any) -> Any:
    if hasattr(time, "start_time"):  # A pandas Period.
        return str(time) if _SPAN.fullmatch(str(time)) else time.start_time.isoformat()
    if isinstance(time, np.datetime64):
        return str(time)
    return time.isoformat() if isinstance(time, date) else time


def read_times(texts: Sequence[object], field: str = "times") -> Moments:
    """Raises SeriesError at the `field`, which for "times" has the index of each bad one."""
    walls, offsets, faults = [], [], []
    style: Style | None = None
    for index, text in enumerate(texts):
        try:
            own, wall, offset = _read(text)
            if own != style:
                style = _common_style(style, own, text)
        except ValueError as error:
            path = (field, index) if field == "times" else (field,)
            faults.append(InputError(str(error), *path))
            if len(faults) == MAX_FAULTS:
                break
        else:
            walls.append(wall)
            offsets.append(offset)
    if faults:
        raise SeriesError(*faults)
    return Moments(style or "date", np.array(walls, np.int64), np.array(offsets, np.int64))


def _common_style(so_far: Style | None, own: Style, text: object) -> Style:
    if so_far is None:
        return own
    if {so_far, own} == {"date", "local"}:  # Spreadsheets leave midnight out.
        return "local"
    raise ValueError(
        f"{quote(text)} is {_WORDS[own]}, but an earlier one is {_WORDS[so_far]}. "
        "Write all times alike."
    )


def _read(value: object) -> tuple[Style, int, int]:
    text = str(value) if isinstance(value, int) and 0 < value < 10_000 else value
    try:
        if isinstance(text, str) and (match := _DATE_AND_TIME.fullmatch(text)):
            moment = datetime.fromisoformat(text)
            wall = (moment.toordinal() - _EPOCH_DAY) * DAY
            if match[1] is None:
                return "date", wall, 0
            wall += moment.hour * HOUR + moment.minute * MINUTE + moment.second
            offset = moment.utcoffset()
            return ("local", wall, 0) if offset is None else ("zoned", wall, offset // _SECOND)
        if isinstance(text, str) and (match := _SPAN.fullmatch(text)):
            style, first = _first_day(*map(int, match.groups("-1")))
            return style, (first.toordinal() - _EPOCH_DAY) * DAY, 0
    except (ValueError, OverflowError):
        raise ValueError(f"{quote(value)} is not on the calendar or the clock.") from None
    raise ValueError(f"Cannot read {quote(value)} as a time. Write it like one of {_SPELLINGS}.")


def _first_day(year: int, quarter: int, month: int, week: int) -> tuple[Style, date]:
    if quarter >= 0:
        return "quarter", date(year, 3 * quarter - 2, 1)
    if month >= 0:
        return "month", date(year, month, 1)
    if week >= 0:
        return "week", date.fromisocalendar(year, week, 1)
    return "year", date(year, 1, 1)


def write_times(style: Style, wall: Integers) -> list[str]:
    """The inverse of `read_times`, but for offsets."""
    if style == "week":
        weeks = ((_EPOCH + timedelta(day)).isocalendar() for day in (wall // DAY).tolist())
        return [f"{week.year:04}-W{week.week:02}" for week in weeks]
    unit = {"year": "Y", "quarter": "M", "month": "M", "date": "D"}.get(style, "s")
    moments = wall.astype("datetime64[s]").astype(f"datetime64[{unit}]")
    texts: list[str] = np.datetime_as_string(moments).tolist()
    if style == "quarter":
        return [f"{text[:4]}-Q{(int(text[5:]) + 2) // 3}" for text in texts]
    return texts


def write_offset(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // MINUTE, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "Z"
