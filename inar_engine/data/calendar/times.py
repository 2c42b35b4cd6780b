"""Reads times: ISO 8601 text, and the dates of Python, NumPy and pandas."""

import functools
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE
from inar_engine.data.calendar.moments import EPOCH, Moments, Style
from inar_engine.data.faults import MAX_FAULTS, SeriesError, quote
from inar_engine.errors import InputError

LONGEST_KEPT = 20_000
"""Up to this many times are remembered, since the series of a batch mostly share theirs."""

_EPOCH_DAY = EPOCH.toordinal()
_FIRST, _STOP = (1 - _EPOCH_DAY) * DAY, (date.max.toordinal() + 1 - _EPOCH_DAY) * DAY
_SECOND = timedelta(seconds=1)
_DATE_AND_TIME = re.compile(
    r"\d{4}-(?:\d\d-\d\d|W\d\d-\d)"
    r"([T ]\d\d(?::\d\d(?::\d\d(?:[.,]\d{1,9})?)?)?(?:Z|[+-]\d\d(?::?[0-5]\d)?)?)?",
    re.ASCII,
)
_END_OF_DAY = re.compile(r"(?<=[T ])24(?=(?::00){0,2}(?:[Z+-]|$))")
_SPAN = re.compile(r"(\d{4})(?:-?Q([1-4])|-(\d\d)|-?W(\d\d))?", re.ASCII)
_AS_ZEROS = str.maketrans("123456789 ", "000000000T")
# NumPy reads these many times faster than Python does.
_NUMPY_SHAPES: dict[str, Style] = {
    "0000-00": "month",
    "0000-00-00": "date",
    "0000-00-00T00:00": "local",
    "0000-00-00T00:00:00": "local",
}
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


def index_of(series: object) -> Any:
    """The time index of a pandas Series, if it has one."""
    index = getattr(series, "index", None)
    kind = getattr(index, "inferred_type", None)
    return index if kind in ("datetime64", "datetime", "date", "period") else None


def read_time(time: object, field: str) -> Moments:
    """One time. Raises InputError at the `field`."""
    try:
        return _read_each([time])
    except InputError as error:
        raise InputError(str(error), field) from None


def read_times(times: Any) -> Moments:
    """A sequence of times. Raises SeriesError with the index of each bad one."""
    # NumPy has no zones, so a column of pandas or Polars that is in one stays as it is.
    dtype = getattr(times, "dtype", None)
    is_zoned = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
    if hasattr(times, "to_numpy") and not is_zoned:
        times = times.to_numpy()
    if isinstance(times, np.ndarray) and times.dtype.kind == "M":
        reader = _kept_array if len(times) <= LONGEST_KEPT else _read_array
        return reader(times.tobytes(), times.dtype.str)
    listed = tuple(times)
    if set(map(type, listed)) != {str}:
        return _read_each(listed)
    return _kept_texts(listed) if len(listed) <= LONGEST_KEPT else _read_texts(listed)


def _read_array(data: bytes, dtype: str) -> Moments:
    times = np.frombuffer(data, dtype)
    wall = times.astype("datetime64[s]").astype(np.int64)
    if np.datetime_data(dtype)[0] in "YM" or wall.min() < _FIRST or wall.max() >= _STOP:
        return _read_each(list(times))
    return Moments("local" if (wall % DAY).any() else "date", wall, np.zeros_like(wall))


def _read_texts(texts: tuple[str, ...]) -> Moments:
    shape = texts[0].translate(_AS_ZEROS)
    shapes = "|".join((*texts, "")).translate(_AS_ZEROS) if shape in _NUMPY_SHAPES else ""
    if shapes == f"{shape}|" * len(texts):
        try:
            wall = np.array(texts, "datetime64[s]").astype(np.int64)
        except ValueError:
            return _read_each(texts)
        if wall.min() >= _FIRST:
            return Moments(_NUMPY_SHAPES[shape], wall, np.zeros_like(wall))
    return _read_each(texts)


_kept_array = functools.lru_cache(maxsize=16)(_read_array)
_kept_texts = functools.lru_cache(maxsize=16)(_read_texts)


def _read_each(times: Sequence[object]) -> Moments:
    walls, offsets, faults = [], [], []
    style: Style | None = None
    for index, time in enumerate(times):
        try:
            own, wall, offset = _read(time if type(time) is str else _as_text(time))
            if own != style:
                style = _common_style(style, own, time)
        except ValueError as error:
            faults.append(InputError(str(error), "times", index))
            if len(faults) == MAX_FAULTS:
                break
        else:
            walls.append(wall)
            offsets.append(offset)
    if faults:
        raise SeriesError(*faults)
    return Moments(style or "date", np.array(walls, np.int64), np.array(offsets, np.int64))


def _as_text(time: Any) -> object:
    """A time of another type in ISO 8601. What is no time stays as it is."""
    if hasattr(time, "start_time"):  # A pandas Period. A financial year's name is not its start.
        name, start = str(time), _as_text(time.start_time)
        return name if _SPAN.fullmatch(name) and _read(name)[1] == _read(start)[1] else start
    if isinstance(time, date | np.datetime64):
        text = time.isoformat() if isinstance(time, date) else str(time)
        return re.sub(r"T00:00:00(\.0*)?$", "", text)
    return str(time) if isinstance(time, int | np.integer) and 1000 <= time < 10_000 else time


def _common_style(so_far: Style | None, own: Style, text: object) -> Style:
    if so_far is None:
        return own
    if {so_far, own} == {"date", "local"}:  # Spreadsheets leave midnight out.
        return "local"
    raise ValueError(
        f"{quote(text)} is {_WORDS[own]}, but an earlier one is {_WORDS[so_far]}. "
        "Write all times alike."
    )


def _read(text: object) -> tuple[Style, int, int]:
    try:
        if isinstance(text, str) and (match := _DATE_AND_TIME.fullmatch(text)):
            if match[1] and match[1][1:3] == "24":
                moment = datetime.fromisoformat(_END_OF_DAY.sub("00", text)) + timedelta(days=1)
            else:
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
        hint = " Write MMWR weeks as the dates of their Sundays." if "W53" in str(text) else ""
        raise ValueError(f"{quote(text)} is not on the calendar or the clock.{hint}") from None
    raise ValueError(f"Cannot read {quote(text)} as a time. Write it like one of {_SPELLINGS}.")


def _first_day(year: int, quarter: int, month: int, week: int) -> tuple[Style, date]:
    if quarter >= 0:
        return "quarter", date(year, 3 * quarter - 2, 1)
    if month >= 0:
        return "month", date(year, month, 1)
    if week >= 0:
        return "week", date.fromisocalendar(year, week, 1)
    return "year", date(year, 1, 1)
