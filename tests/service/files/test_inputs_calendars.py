"""Each kind of file over HTTP, as in `inputs/` and made another way: weeks, years and clocks."""

from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest

from tests.service.files.caller import ahead, cases, given, observed, warned
from tests.service.files.writers import counts, days, table, text, workbook

FRENCH = [
    "janvier",
    "février",
    "mars",
    "avril",
    "mai",
    "juin",
    "juillet",
    "août",
    "septembre",
    "octobre",
    "novembre",
    "décembre",
]


def dated(header, times, separator=","):
    """A file of these times, each one cell or several, with a count beside it."""
    cells = [time if isinstance(time, tuple) else (time,) for time in times]
    rows = [(*time, x) for time, x in zip(cells, counts(len(cells)), strict=True)]
    return text([(*header.split(","), "n"), *rows], separator)


def moments(first, size, **step):
    return [first + n * timedelta(**step) for n in range(size)]


WEEKS = [day.isocalendar() for day in days("2020-01-06", 80, 7)]
YEAR = days("2024-01-01", 366)
BY_MONTH = counts(48)
RETAIL = [date(2021, 1, 4) + timedelta(weeks=n) for n in accumulate([5, 4, 4] * 10, initial=0)]
QUARTER_HOURS = moments(datetime(2024, 11, 2, 16, tzinfo=UTC), 120, minutes=15)
NEW_YORK = [
    f"{t.astimezone(ZoneInfo('America/New_York')):%b %d %Y %I:%M %p}" for t in QUARTER_HOURS
]

READ_WHOLE = {
    "11a": (given("11a"), "week=mmwr", 33, ["2026-03-08"]),
    "11": (
        dated("epiweek", [*range(201440, 201454), *range(201501, 201511)]),
        "week=mmwr",
        24,
        ["2015-03-15"],
    ),
    "12a": (given("12a"), "", 11, ["2025-W12"]),
    "12 header": (
        dated("Kalenderwoche", [f"{w}/2024" for w in range(1, 13)], ";"),
        "",
        12,
        ["2024-W13"],
    ),
    "12c": (given("12c"), "", 130, ["2024-W27"]),
    "12 parts": (
        dated("Meldewoche,Meldejahr", [(w.week, w.year) for w in WEEKS]),
        "",
        80,
        ["2021-W29"],
    ),
    "13a": (given("13a"), "year_start=4", 48, ["2025-04"]),
    "13 season": (
        dated(
            "saison,semaine",
            [(f"{y}/{y + 1}", w) for y in (2021, 2022) for w in [*range(40, 53), *range(1, 40)]],
        ),
        "year_start=40",
        104,
        ["2023-W40"],
    ),
    "13c": (given("13c"), "", 10, ["2012"]),
    "13 years": (
        text(
            [("area", *(f"{y}/{(y + 1) % 100:02}" for y in range(1995, 2015))), ("a", *counts(20))]
        ),
        "",
        20,
        ["2015"],
    ),
    "14a": (given("14a"), "", 72, ["2025-01"]),
    "14": (
        workbook(
            Data=[
                ("Mois", *range(2020, 2024)),
                *((name, *BY_MONTH[m::12]) for m, name in enumerate(FRENCH)),
            ]
        ),
        "",
        48,
        ["2024-01"],
    ),
    "15a": (given("15a"), "timezone=Europe/Berlin", 145, ["2024-10-30T00:00:00+01:00"]),
    "15": (
        dated("time", NEW_YORK[::-1]),
        "timezone=America/New_York",
        120,
        ["2024-11-03T17:00:00-05:00"],
    ),
    "16b": (given("16b"), "", 36, ["2025-01-26"]),
    "16 retail": (
        dated("Beginn", [f"{d:%d.%m.%Y}" for d in RETAIL[:-1]], ";"),
        "",
        30,
        [str(RETAIL[-1])],
    ),
    "16d": (given("16d"), "", 30, ["2025-05-01"]),
    "16 clock": (
        dated("day,at", [(d, f"{9 + d.day % 4}:{7 * d.day % 60:02}") for d in YEAR[:40]]),
        "",
        40,
        ["2024-02-10"],
    ),
    "20a": (given("20a"), "", 72, ["2025-02-06T01:00:00"]),
    "20": (
        dated(
            "Datum,Zeit",
            [(f"{d:%d.%m.%Y}", f"{h:02}:00") for d in YEAR[12:15] for h in range(1, 25)],
            ";",
        ),
        "",
        72,
        ["2024-01-16T01:00:00"],
    ),
    "34a": (given("34a"), "horizon=2", 72, ["2025-01-01", "2025-01-15"]),
    "34 thirds": (
        dated("fecha", [f"{d:%d/%m/%Y}" for d in YEAR if d.day in (1, 11, 21)]),
        "horizon=2",
        36,
        ["2025-01-01", "2025-01-11"],
    ),
    "34 ends": (
        dated("paid", [d for d in YEAR if d.day in (15, monthrange(2024, d.month)[1])]),
        "horizon=2",
        24,
        ["2025-01-15", "2025-01-31"],
    ),
    "35a": (given("35a"), "", 240, ["2024-05-06T10:40:00"]),
    "35": (
        dated("timestamp", range(1_715_000_000_000, 1_715_000_100_000, 2000)),
        "",
        50,
        ["2024-05-06T12:55:00Z"],
    ),
    "36a": (given("36a"), "value=deliveries", 365, ["2024-01-01"]),
    "36": (
        dated("jj,mois,année", [(d.day, FRENCH[d.month - 1], d.year) for d in YEAR], ";"),
        "",
        366,
        ["2025-01-01"],
    ),
}


@pytest.mark.parametrize(
    ("file", "query", "size", "following"), READ_WHOLE.values(), ids=READ_WHOLE
)
def test_so_many_values_with_no_gaps_and_then(caller, file, query, size, following):
    result = caller.fit(file, query)
    assert (result["n"], len(observed(result))) == (size, size)
    # Of one value a day, the hour at which it is dated is no matter.
    assert [time[: len(following[0])] for time in ahead(result)] == following


MONTHLY = [date(2022 + n // 12, n % 12 + 1, 1) for n in range(24)]
WARNED = {
    "11a": (given("11a"), "week=mmwr"),
    "11": (READ_WHOLE["11"][0], "week=mmwr"),
    "13a": (given("13a"), "year_start=4"),
    "13": (READ_WHOLE["13 season"][0], "year_start=40"),
    "16": (
        dated("Monat", [f"{d + timedelta(2 * (n == 8)):%d %b %Y}" for n, d in enumerate(MONTHLY)]),
        "2022-09-03",
    ),
    "30a": (given("30a"), "Line 95"),
    "30": (
        dated(
            "Woche", [f"{d.replace(year=2023):%d.%m.%Y}" for d in days("2023-06-05", 34, 7)], ";"
        ),
        "Line 32",
    ),
}


@pytest.mark.parametrize(("file", "says"), WARNED.values(), ids=WARNED)
def test_what_is_assumed_is_named(caller, file, says):
    assert says in warned(caller.fit(file))


def test_16_a_date_that_is_far_off_is_named_with_its_line(caller):
    assert "Line 27, column 'week_start': 2024-06-26" in caller.asks(given("16a"))[0]


@pytest.mark.parametrize(("file", "line"), cases((given("15a"), 77), (READ_WHOLE["15"][0], 66)))
def test_15_the_hour_that_stands_twice_asks_for_the_zone(caller, file, line):
    detail, choices = caller.asks(file)
    assert f"Line {line}" in detail
    assert "timezone=" in detail
    assert "timezone" in choices


@pytest.mark.parametrize(
    ("file", "change"),
    cases(
        (given("29a"), "2024-01-01"),
        (dated("day", days("2023-01-02", 30, 7) + days("2023-07-31", 50)), "2023-07-31"),
    ),
)
def test_29_a_step_that_changes(caller, client, file, change):
    reply = client.post("/v1/fits", content=file, headers={"Prefer": "wait=30"})
    said = reply.json()["detail"] if reply.status_code == 422 else warned(reply.json()["result"])
    assert change in said
    assert "step" in said


HALF_HOURS = [t for t in moments(datetime(2025, 5, 13), 48 * 9, minutes=30) if 9 <= t.hour < 12]


@pytest.mark.parametrize(
    ("file", "frequency", "size", "open_slots"),
    cases(
        (given("06a"), "PT1H", 80, [f"{hour:02}:00" for hour in range(8, 16)]),
        (
            dated(
                "Zeitraum",
                [f"{t:%d.%m.%Y %H:%M}-{t + timedelta(minutes=30):%H:%M}" for t in HALF_HOURS],
                ";",
            ),
            "PT30M",
            54,
            [f"{t:%H:%M}" for t in HALF_HOURS[:6]],
        ),
    ),
)
def test_06_hour_ranges(caller, file, frequency, size, open_slots):
    result = caller.fit(file, f"horizon={24 if frequency == 'PT1H' else 48}")
    assert (result["frequency"], result["n"]) == (frequency, size)
    assert [step["time"][11:16] for step in result["forecast"] if not step["closed"]] == open_slots


def closed_days(result):
    closed = [step for step in result["forecast"] if step["closed"]]
    assert all(step["mean"] == 0 for step in closed)
    return [f"{date.fromisoformat(step['time']):%a}" for step in closed]


OPEN = [day for day in days("2025-01-07", 77) if day.weekday() not in (0, 6)]


@pytest.mark.parametrize(
    ("file", "closed"),
    cases(
        (given("07a"), ["Sat", "Sun"]),
        (text([("shop", *OPEN), ("a", *counts(55))]), ["Sun", "Mon"]),
    ),
)
def test_07_days_that_are_always_closed(caller, file, closed):
    assert closed_days(caller.fit(file, "horizon=7")) == closed
    # The last open day is the lag of the next.
    result = caller.fit(file, 'horizon=3&model=p-inar&fixed={"rho":0.5,"innovation_mean":1}')
    assert ahead(result, "mean") == pytest.approx([0, 0, 0.5 * observed(result)[-1] + 1])


@pytest.mark.parametrize(
    ("file", "name", "size", "closed"),
    cases(
        (given("07c"), "mailing", 60, ["Sat", "Sun"]),
        (
            table(
                "Aktion,Tag,n", [0, 1, 0] * 18 + [1], OPEN, [*counts(50), *[""] * 5], separator=";"
            ),
            "Aktion",
            50,
            ["Sun", "Mon"],
        ),
    ),
)
def test_07_closed_days_need_no_covariates(caller, file, name, size, closed):
    result = caller.fit(file, f"covariates={name}")
    assert (result["n"], len(result["forecast"]), closed_days(result)) == (size, 7, closed)
    assert f"coef_{name}" in result["parameters"]
