"""Times as numbers, and how they are written in ISO 8601."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import DAY, MINUTE, WEEK, Frequency

Style = Literal["year", "quarter", "month", "week", "date", "local", "zoned"]

EPOCH = date(1970, 1, 1)
SPANS: dict[Style, Frequency] = {
    "year": Frequency(months=12),
    "quarter": Frequency(months=3),
    "month": Frequency(months=1),
    "week": Frequency(seconds=WEEK),
}
"""The styles that name a period longer than a day."""


@dataclass(frozen=True, slots=True, eq=False)
class Moments:
    """Times of one style. A span, such as a month, stands for its first moment."""

    style: Style
    wall: Ints
    """Seconds from 1970 on the clock as it was written."""
    offsets: Ints
    """Seconds by which that clock is ahead of UTC."""

    def __len__(self) -> int:
        return len(self.wall)

    @property
    def instants(self) -> Ints:
        return self.wall - self.offsets

    @property
    def span(self) -> Frequency:
        """The period that one such time names."""
        return SPANS.get(self.style) or Frequency(seconds=DAY if self.style == "date" else 1)

    def take(self, rows: Any) -> "Moments":
        return Moments(self.style, self.wall[rows], self.offsets[rows])

    def ends(self) -> "Moments":
        """The first moment after each one's span."""
        span = self.span
        wall = start_of(month_of(self.wall) + span.months) if span.months else self.wall
        return Moments(self.style, wall + span.seconds, self.offsets)

    def last_seconds(self) -> "Moments":
        """The last moment within each one's span."""
        return Moments(self.style, self.ends().wall - 1, self.offsets)

    def text(self, row: int) -> str:
        return self.take([row]).texts()[0]

    def texts(self) -> list[str]:
        if self.style == "week":
            weeks = ((EPOCH + timedelta(day)).isocalendar() for day in (self.wall // DAY).tolist())
            return [f"{week.year:04}-W{week.week:02}" for week in weeks]
        unit = {"year": "Y", "quarter": "M", "month": "M", "date": "D"}.get(self.style, "s")
        moments = self.wall.astype("datetime64[s]").astype(f"datetime64[{unit}]")
        texts: list[str] = np.datetime_as_string(moments).tolist()
        if self.style == "quarter":
            return [f"{text[:4]}-Q{(int(text[5:]) + 2) // 3}" for text in texts]
        if self.style == "zoned":
            offsets = self.offsets.tolist()
            suffixes = {offset: _suffix(offset) for offset in set(offsets)}
            return [text + suffixes[offset] for text, offset in zip(texts, offsets, strict=True)]
        return texts


def _suffix(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "Z"


def month_of(wall: Ints) -> Ints:
    """Months from January 1970."""
    return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def start_of(month: Ints) -> Ints:
    return month.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def commonest(values: Ints) -> int:
    """The mode; of several, the least."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
