"""Holidays: those of a country or region, from the `holidays` package, and listed dates."""

import functools
from collections.abc import Iterable

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import DAY
from inar_engine.data.calendar.times import read_time
from inar_engine.data.faults import quote
from inar_engine.errors import InputError

Holidays = tuple[str | int, ...]
"""Codes such as "DE-BY", and days from 1970."""

_MOST_PLACES = 10
# The package knows no holiday outside these years.
_FIRST_YEAR, _LAST_YEAR = 1750, 2100


def read_holidays(given: object) -> Holidays:
    """A code or a date, or several, as a list or between commas. Raises InputError."""
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")]
    found = dict.fromkeys(map(_read_entry, given if isinstance(given, Iterable) else [given]))
    if sum(isinstance(entry, str) for entry in found) > _MOST_PLACES:
        raise InputError(f"Name at most {_MOST_PLACES} countries or regions.", "holidays")
    return tuple(found)


def _read_entry(entry: object) -> str | int:
    if isinstance(entry, str) and entry[:1].isalpha():
        _days_of(entry, _LAST_YEAR)
        return entry
    moment = read_time(entry, "holidays")
    if moment.span.length > DAY:
        raise InputError(f"A holiday is a date such as 2024-12-25, not {quote(entry)}.", "holidays")
    return int(moment.wall[0] // DAY)


def days_between(holidays: Holidays, first: int, last: int) -> Ints:
    """Sorted days from 1970, among them all the holidays from day `first` to day `last`."""
    low, high = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    days = [entry for entry in holidays if isinstance(entry, int)]
    for code in (entry for entry in holidays if isinstance(entry, str)):
        for year in range(max(low, _FIRST_YEAR), min(high, _LAST_YEAR) + 1):
            days += _days_of(code, year)
    return np.unique(np.array(days, np.int64))


@functools.lru_cache(maxsize=4096)
def _days_of(code: str, year: int) -> list[int]:
    import warnings

    import holidays  # It takes a tenth of a second, which most series need not pay.

    country, _, region = code.partition("-")
    known = _regions()
    if country.upper() not in known:
        raise InputError(
            f"No holidays are known for {quote(code)}. Give a country such as US, a country and "
            "region such as DE-BY, or a list of dates.",
            "holidays",
        )
    regions = {each.upper(): each for each in known[country.upper()]}
    if region and region.upper() not in regions:
        listed = ", ".join(regions.values()) or "none"
        message = f"{country} has no region {quote(region)}. Its regions are: {listed}."
        raise InputError(message, "holidays")
    with warnings.catch_warnings(action="ignore"):  # Of years beyond its lunar tables.
        found = holidays.country_holidays(country.upper(), regions.get(region.upper()), year)
    days: list[int] = np.array(list(found), "datetime64[D]").astype(int).tolist()
    return days


@functools.cache
def _regions() -> dict[str, list[str]]:
    import holidays

    return holidays.list_supported_countries()
