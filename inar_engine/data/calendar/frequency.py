"""The step between the slots of a series, written as an ISO 8601 duration."""

import functools
import re
from dataclasses import dataclass

from inar_engine.errors import InputError

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 604_800
YEAR = 365.25 * DAY
MONDAY = 4 * DAY
"""The start of a week, in seconds from 1970."""

_DURATION = re.compile(
    r"P(?:{0}Y)?(?:{0}M)?(?:{0}W)?(?:{0}D)?(?:T(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(r"(\d{1,10})"),
    re.ASCII,
)
_PARTS_OF_A_MONTH = {"P0.5M": 2, "P0.33M": 3, "P0.25M": 4}


@dataclass(frozen=True, slots=True)
class Frequency:
    """Calendar months, or a fixed number of seconds; the other is 0."""

    months: int = 0
    seconds: int = 0
    parts: int = 1
    """How many slots share one month."""

    @staticmethod
    def parse(text: str) -> "Frequency":
        """Read a duration such as P1D. Raises InputError."""
        return _parse(str(text))

    def __str__(self) -> str:
        if self.parts > 1:
            return next(text for text, parts in _PARTS_OF_A_MONTH.items() if parts == self.parts)
        if self.months:
            return f"P{self.months}M" if self.months % 12 else f"P{self.months // 12}Y"
        for unit, form in ((WEEK, "P{}W"), (DAY, "P{}D"), (HOUR, "PT{}H"), (MINUTE, "PT{}M")):
            if self.seconds % unit == 0:
                return form.format(self.seconds // unit)
        return f"PT{self.seconds}S"

    @property
    def length(self) -> float:
        """The average seconds in a step."""
        return self.seconds or self.months * YEAR / 12 / self.parts

    def periods(self) -> list[float]:
        """The seasons, in steps, that people's days, weeks and years may leave in such a series."""
        if self.months:
            cycles = [12 * self.parts / self.months]
        elif self.seconds < MINUTE:
            cycles = [HOUR / self.seconds, DAY / self.seconds]
        elif self.seconds < DAY:
            cycles = [DAY / self.seconds, WEEK / self.seconds]
        else:
            cycles = [WEEK / self.seconds, YEAR / self.seconds]
        return [cycle for cycle in cycles if cycle >= 2]


@functools.lru_cache(maxsize=256)
def _parse(text: str) -> Frequency:
    if text in _PARTS_OF_A_MONTH:
        return Frequency(months=1, parts=_PARTS_OF_A_MONTH[text])
    match = _DURATION.fullmatch(text)
    if match is None:
        raise InputError(
            "A frequency is an ISO 8601 duration, such as PT15M, PT1H, P1D, P1W, P1M or P1Y.",
            "frequency",
        )
    years, months, weeks, days, hours, minutes, seconds = map(int, match.groups("0"))
    months += 12 * years
    seconds += weeks * WEEK + days * DAY + hours * HOUR + minutes * MINUTE
    if months and seconds:
        message = "A frequency counts years and months, or shorter units, not both."
    elif not (months or seconds):
        message = "A frequency is at least one second."
    elif months / 12 + seconds / YEAR > 10_000:
        message = "A frequency is at most 10,000 years."
    else:
        return Frequency(months, seconds)
    raise InputError(message, "frequency")
