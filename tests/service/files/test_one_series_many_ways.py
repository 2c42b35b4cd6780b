"""One random series, held in many of the ways that people hold one, is read back as it was."""

import gzip
import random
from datetime import date, datetime, timedelta
from itertools import accumulate

import pytest

from tests.service.files.reader import DEFAULT_LIMITS, one
from tests.service.files.writers import archive, parquet_file, text, workbook
from worker.schemas.series import Series


def daily(rng, size):
    first = date(rng.randint(1995, 2030), rng.randint(1, 12), rng.randint(1, 28))
    days = [first + timedelta(n) for n in range(size)]
    header, cells = rng.choice(
        [
            (["date"], lambda d: [d]),
            (["Tag"], lambda d: [f"{d:%d %b %Y}"]),
            (["yr", "month", "day_of_month"], lambda d: [d.year, f"{d:%B}", d.day]),
        ]
    )
    return list(map(str, days)), header, list(map(cells, days)), {}


def iso_weeks(rng, size):
    first = date(rng.randint(1995, 2030), rng.randint(1, 12), 1)
    weeks = [(first + timedelta(weeks=n)).isocalendar()[:2] for n in range(size)]
    header, cells, options = rng.choice(
        [
            (["when"], lambda y, w: [f"KW {w}/{y}"], {}),
            (["year_week"], lambda y, w: [rng.choice([f"{y}-{w}", f"{y}-{w:02}"])], {}),
            (["ISO year", "ISO week"], lambda y, w: [y, w], {}),
            (
                ["season", "week"],
                lambda y, w: [f"{y - (w < 40)}/{y + (w >= 40)}", w],
                {"year_start": 40},
            ),
        ]
    )
    return [f"{y}-W{w:02}" for y, w in weeks], header, [cells(*week) for week in weeks], options


def mmwr_weeks(rng, size):
    """A week belongs to the year of its Wednesday, and is numbered by the Wednesdays so far."""
    first = date(2000, 1, 5) + timedelta(weeks=rng.randrange(1500))
    wednesdays = [first + timedelta(weeks=n) for n in range(size)]
    cells = [[d.year, (d.timetuple().tm_yday + 6) // 7] for d in wednesdays]
    return [str(d - timedelta(3)) for d in wednesdays], ["year", "week"], cells, {"week": "mmwr"}


def financial_months(rng, size):
    start, first = rng.randint(1, 12), rng.randrange(12 * 1995, 12 * 2030)
    months = [date(n // 12, n % 12 + 1, 1) for n in range(first, first + size)]
    spell = rng.choice(["{0.month}", "{0:%b}", "{0:%B}"]).format
    cells = [[d.year - (d.month < start), spell(d)] for d in months]
    return [f"{d:%Y-%m}" for d in months], ["Year", "Month"], cells, {"year_start": start}


def hourly(rng, size):
    first = datetime(rng.randint(1995, 2030), rng.randint(1, 12), 28, 20)
    hours, hour = [first + timedelta(hours=n) for n in range(size)], timedelta(hours=1)
    header, cells = rng.choice(
        [
            (["date", "hour"], lambda t: [(t - hour).date(), (t - hour).hour + 1]),
            (["date", "slot"], lambda t: [t.date(), f"{t:%H:%M}-{t + hour:%H:%M}"]),
            (["when"], lambda t: [f"{t:%Y-%m-%d %H:%M}-{t + hour:%H:%M}"]),
        ]
    )
    return [t.isoformat() for t in hours], header, list(map(cells, hours)), {}


def as_counts(rng, values):
    missing = rng.choice(["NA", ":", "<5", "X", 9999])
    zero = rng.choice([0, 0, "", "-"])
    flag = rng.choice(["", " p", "*"])
    cells = [
        missing if x is None else zero if x == 0 else f"{x}{flag}" if x % 3 else x for x in values
    ]
    return list(enumerate(cells)), {"missing": missing, "empty": "zero"}


def as_sales(rng, values):
    return [(n, x) for n, x in enumerate(values) if x], {"gaps": "zero"}


def as_running_totals(rng, values):
    before = rng.randrange(1000)
    return [(n, before + x) for n, x in enumerate(accumulate(values))], {"cumulative": "true"}


def with_returns(rng, values):
    return [(n, x or -rng.randint(0, 2)) for n, x in enumerate(values)], {"negative": "zero"}


def as_order_lines(rng, values):
    parts = [(n, rng.randint(0, x), x) for n, x in enumerate(values)]
    return [(n, q) for n, part, x in parts for q in (part, x - part)], {"aggregate": "sum"}


def as_events(rng, values):
    return [(n, "printer") for n, x in enumerate(values) for _ in range(x)], {"aggregate": "count"}


def packed(rng, header, rows):
    plain = text([header, *rows], rng.choice(",;\t"))
    return rng.choice(
        [
            lambda: plain,
            lambda: gzip.compress(plain),
            lambda: archive({"data.csv": plain}),
            lambda: workbook(Data=[["A title"], [], header, *rows]),
            lambda: parquet_file(
                {h: list(map(str, c)) for h, *c in zip(header, *rows, strict=True)}
            ),
        ]
    )()


STEPS = {daily: "P1D", iso_weeks: "P1W", mmwr_weeks: "P1W", financial_months: "P1M", hourly: "PT1H"}


@pytest.mark.parametrize("calendar", STEPS)
@pytest.mark.parametrize(
    "records", [as_counts, as_sales, as_running_totals, with_returns, as_order_lines, as_events]
)
def test_the_same_series_comes_back(calendar, records):
    for seed in range(8):
        rng = random.Random(f"{calendar.__name__} {records.__name__} {seed}")
        size = rng.randint(20, 70)
        values = [3, 2, *(rng.choice([0, 1, 2, 3, 7]) for _ in range(size - 3)), 4]
        if records is as_counts:
            values[rng.randrange(size)] = None
        times, header, cells, calendar_options = calendar(rng, size)
        counts, options = records(rng, values)
        rows = [[*cells[n], count] for n, count in counts]
        rng.choice([rng.shuffle, list.reverse, len])(rows)
        options |= calendar_options | {"frequency": STEPS[calendar]}
        query = "&".join(f"{name}={value}" for name, value in options.items())

        found = Series(**one(packed(rng, [*header, "cases"], rows), query)).prepare(DEFAULT_LIMITS)
        read_back = {
            t: x for t, x in zip(found.times(0, size), found.values, strict=False) if x is not None
        }
        expected = {t: x for t, x in zip(times, values, strict=True) if x is not None}
        if records is as_running_totals:
            del expected[times[0]]
        assert read_back == expected, (seed, query)
