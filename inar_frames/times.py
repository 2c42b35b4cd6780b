"""A frame's column of times as ISO 8601 text, and such text as a column of the same type."""

import calendar
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import narwhals as nw
import numpy as np

from inar_frames.errors import FrameError

_SPAN = re.compile(r"(\d{4})(?:-?Q([1-4])|-(\d\d))?")


def sortable(column: nw.Series[Any]) -> tuple[list[Any], np.typing.NDArray[np.intp]]:
    """The distinct times in order, as text or whole numbers, and the place of each row's.

    Raises
    ------
    FrameError
        If a time is missing, or the column holds no times.
    """
    if column.is_null().any():
        row = column.is_null().arg_true()[0]
        raise FrameError(f"The column {column.name!r} has no time in row {row}.")
    keys = column.dt.timestamp("us") if column.dtype == nw.Datetime else column
    try:
        _, rows, places = np.unique(keys.to_numpy(), return_index=True, return_inverse=True)
    except TypeError:
        raise FrameError(f"The column {column.name!r} mixes times of several types.") from None
    distinct = column[rows.tolist()].to_list()
    if column.dtype.is_numeric():
        return _steps(distinct, column.name), places
    times = [getattr(time, "start_time", time) for time in distinct]  # A pandas Period.
    texts = [time.isoformat() if isinstance(time, date) else str(time) for time in times]
    if all(text.endswith("T00:00:00") for text in texts):
        texts = [text[:10] for text in texts]
    return texts, places


def _steps(numbers: list[Any], name: str) -> list[int]:
    if not all(math.isfinite(number) and number == int(number) for number in numbers):
        raise FrameError(f"The column {name!r} must hold times, or whole numbers of steps.")
    steps = [int(number) for number in numbers]
    # As steps, 202412 and 202501 would lie 89 apart.
    for form in r"(19|20)\d\d(0[1-9]|[1-4]\d|5[0-3])", r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d":
        if all(re.fullmatch(form, str(step)) for step in steps):
            raise FrameError(
                f"The numbers in {name!r}, such as {steps[0]}, look like dates. Convert them to "
                "dates, or number the steps from 0."
            )
    return steps


def zone_of(column: nw.Series[Any]) -> str | None:
    """The IANA name of the column's time zone, if it has one. An offset is no zone."""
    if not isinstance(dtype := column.dtype, nw.Datetime) or not dtype.time_zone:
        return None
    try:
        return ZoneInfo(dtype.time_zone).key
    except (LookupError, ValueError, OSError):
        return None


def moment_of(text: str) -> datetime:
    """A time, or the first moment of a span such as a month. Raises ValueError for other text."""
    if span := _SPAN.fullmatch(text):
        year, quarter, month = span.groups()
        return datetime(int(year), 3 * int(quarter) - 2 if quarter else int(month or 1), 1)
    return datetime.fromisoformat(text)


def common_frequency(series: Iterable[Sequence[str]]) -> str | None:
    """The widest step that holds the times of each series, if they show one."""
    try:
        pairs = {pair for times in series for pair in pairwise(times)}
        moments = [(moment_of(earlier), moment_of(later)) for earlier, later in pairs]
        seconds = [(later - earlier) // timedelta(seconds=1) for earlier, later in moments]
    except (ValueError, TypeError):
        return None  # The reader of the series says what is wrong.
    if not any(seconds):
        return None
    if all(a.time() == b.time() for a, b in moments):
        if all(_same_day_of_month(a, b) for a, b in moments):
            return (
                f"P{math.gcd(*(12 * (b.year - a.year) + b.month - a.month for a, b in moments))}M"
            )
        return f"P{math.gcd(*((b.date() - a.date()).days for a, b in moments))}D"
    return f"PT{math.gcd(*seconds)}S"


def _same_day_of_month(*moments: datetime) -> bool:
    at_ends = all(each.day == calendar.monthrange(each.year, each.month)[1] for each in moments)
    return at_ends or len({each.day for each in moments}) == 1


def column_like(model: nw.Series[Any], times: Sequence[Any]) -> nw.Series[Any]:
    """Times as `sortable` gives them, in a column of the model's name and type."""
    backend, dtype, first = model.implementation, model.dtype, model[0]
    if dtype.is_numeric():
        return nw.new_series(model.name, times, nw.Int64, backend=backend)
    if isinstance(first, str):
        return nw.new_series(model.name, times, nw.String, backend=backend)
    places = {text: place for place, text in enumerate(dict.fromkeys(times))}
    distinct = [_like(first, moment_of(text)) for text in places]
    column = nw.new_series(model.name, distinct, backend=backend)
    if isinstance(dtype, nw.Datetime) and times:
        column = column.cast(dtype)
    return column[[places[text] for text in times]]


def _like(first: Any, moment: datetime) -> Any:
    """The moment as a value of the same type, and on the same clock, as the first."""
    if hasattr(first, "start_time"):
        return type(first)(moment, first.freq)
    if not isinstance(first, datetime):
        return moment.date()
    if first.tzinfo and moment.tzinfo:
        return moment.astimezone(first.tzinfo)
    return moment.replace(tzinfo=first.tzinfo)
