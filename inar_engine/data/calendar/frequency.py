"""The step between the slots of a series, written as an ISO 8601 duration."""

import re
from dataclasses import dataclass
from typing import Self

from inar_engine.errors import InputError

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 604_800
_YEAR = 365.25 * DAY

_DURATION = re.compile(
    r"P(?:{0}Y)?(?:{0}M)?(?:{0}W)?(?:{0}D)?(?:T(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(r"(\d{1,10})"),
    re.ASCII,
)


def _refusal(message: str) -> InputError:
    return InputError(message, "frequency")


@dataclass(frozen=True, slots=True)
class Frequency:
    """Calendar months, or a fixed number of seconds; the other is 0."""

    months: int = 0
    seconds: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _DURATION.fullmatch(text)
        if match is None:
            raise _refusal(
                "A frequency is an ISO 8601 duration, such as PT15M, PT1H, P1D, P1W, P1M or P1Y."
            )
        years, months, weeks, days, hours, minutes, seconds = map(int, match.groups("0"))
        months += 12 * years
        seconds += weeks * WEEK + days * DAY + hours * HOUR + minutes * MINUTE
        if months and seconds:
            raise _refusal("A frequency counts years and months, or shorter units, not both.")
        if seconds % MINUTE or not (months or seconds):
            raise _refusal("A frequency is a whole number of minutes, at least one.")
        if months / 12 + seconds / _YEAR > 10_000:
            raise _refusal("A frequency is at most 10,000 years.")
        return cls(months, seconds)

    def __str__(self) -> str:
        if self.months:
            return f"P{self.months}M" if self.months % 12 else f"P{self.months // 12}Y"
        for unit, form in ((WEEK, "P{}W"), (DAY, "P{}D"), (HOUR, "PT{}H"), (MINUTE, "PT{}M")):
            if self.seconds % unit == 0:
                return form.format(self.seconds // unit)
        return f"PT{self.seconds}S"

    def periods(self) -> list[float]:
        """The seasons, in steps, that people's days, weeks and years may leave in such a series."""
        if self.months:
            cycles = [12 / self.months]
        else:
            lengths = (DAY, WEEK) if self.seconds < DAY else (WEEK, _YEAR)
            cycles = [length / self.seconds for length in lengths]
        return [cycle for cycle in cycles if cycle >= 2]
