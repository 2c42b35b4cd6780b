"""Real calendars are found, continued and kept, against Python's and pandas' own arithmetic."""

import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from inar_engine import InputError
from inar_engine.data.calendar import Calendar
from inar_engine.data.reading import inspect_series


def read(times, **fields):
    return inspect_series(
        [3, 4] * (len(times) // 2) + [3] * (len(times) % 2), times=times, **fields
    )


def following(sample, count=2):
    return sample.calendar.times(len(sample.values), len(sample.values) + count)


def said(sample):
    return " ".join(notice.message for notice in sample.warnings)


def days(first, count, step=1):
    return [str(date.fromisoformat(first) + timedelta(step * k)) for k in range(count)]


def of_months(*numbers, count=40):
    months = pd.period_range("2019-11", periods=count, freq="M")
    return [f"{month}-{min(day, month.days_in_month):02}" for month in months for day in numbers]


def of_weeks(*weeks):
    return [str(date(2018, 2, 4) + timedelta(weeks=int(k))) for k in np.cumsum([0, *weeks])]


def of_pandas(rule):
    return list(pd.date_range("2019-01-01", periods=40, freq=rule).strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("times", "frequency"),
    [
        (of_pandas("BME"), "P1M"),
        (of_pandas("BMS"), "P1M"),
        (of_pandas("BQE"), "P3M"),
        (of_pandas("BYE"), "P1Y"),
        (of_pandas("WOM-2TUE"), "P1M"),
        (of_pandas("WOM-1MON"), "P1M"),
        (of_pandas("LWOM-FRI"), "P1M"),
        (of_pandas("SME"), "P0.5M"),
        (of_months(1, 16), "P0.5M"),
        (of_months(5, 20)[1:], "P0.5M"),
        (of_months(1, 11, 21), "P0.33M"),
        (of_months(10, 20, 31)[2:], "P0.33M"),
        (of_months(1, 8, 15, 22), "P0.25M"),
        (of_weeks(*[4, 5, 4] * 10), "P1M"),
        (of_weeks(*[5, 4, 4] * 10), "P1M"),
        (of_weeks(*[4, 4, 5] * 3, 4, 4, 6, *[4, 4, 5] * 8), "P1M"),
        (of_weeks(*[4] * 12, 5, *[4] * 20), "P4W"),
    ],
)
@pytest.mark.parametrize("stated", [False, True])
def test_an_uneven_calendar_has_no_gaps_and_goes_on(times, frequency, stated):
    sample = read(times[:-5], frequency=frequency if stated else None)
    calendar, size = sample.calendar, len(times)
    assert (calendar.frequency, len(sample.values)) == (frequency, size - 5)
    assert calendar.times(0, size) == times
    assert [calendar.slot_of(time) for time in times] == list(range(size))
    assert calendar.from_slot(7).times(-7, size - 7) == times
    assert Calendar.from_json(json.loads(json.dumps(calendar.to_json()))) == calendar
    assert all(notice.severity == "info" for notice in sample.warnings)


@pytest.mark.parametrize("rule", ["MS", "ME", "BME", "BMS"])
def test_a_month_starts_on_its_first_however_it_is_labelled(rule):
    starts = read(of_pandas(rule)).calendar.local(-1, 2).astype("datetime64[D]")
    assert starts.astype(str).tolist() == ["2018-12-01", "2019-01-01", "2019-02-01"]


@pytest.mark.parametrize(
    ("times", "row", "typed"),
    [
        (days("2024-01-07", 30, 7), 9, "2024-03-12"),
        (days("2024-01-07", 30, 7), 0, "2024-01-08"),
        (days("2024-01-07", 30, 7), 29, "2024-07-26"),
        (days("2024-01-07", 30, 14), 1, "2024-01-26"),
        (of_months(1), 4, "2020-03-10"),
        (of_pandas("BME"), 11, "2019-12-30"),
        ([f"2024-01-01T{hour:02}:00:00" for hour in range(20)], 5, "2024-01-01T05:15:00"),
    ],
)
def test_a_time_slightly_off_is_moved_and_named(times, row, typed):
    sample = read([*times[:row], typed, *times[row + 1 :]])
    assert sample.calendar.times(0, len(sample.values)) == times
    assert f"{typed}, to {times[row]}" in said(sample)


def test_an_extra_time_between_weeks_is_refused_unless_the_frequency_is_stated():
    times = sorted([*days("2024-01-07", 30, 7), "2024-03-12"])
    with pytest.raises(InputError, match=r"2024-03-12 .* frequency=P1D") as refusal:
        read(times)
    assert refusal.value.path == ("times", 10)
    assert len(read(times, frequency="P1D").values) == 204


@pytest.mark.parametrize(
    ("step", "jitter", "frequency"),
    [(300, 20, "PT5M"), (3600, 240, "PT1H"), (86_400, 18_000, "P1D"), (604_800, 150_000, "P1W")],
)
def test_times_that_wander_keep_their_step(step, jitter, frequency):
    seconds = 43_200 + step * np.arange(50) + np.random.default_rng(1).integers(-jitter, jitter, 50)
    sample = read(np.datetime64("2024-01-03T00:00:00") + seconds)
    assert (sample.calendar.frequency, len(sample.values)) == (frequency, 50)
    assert sample.warnings


def test_one_value_a_month_on_any_day_is_monthly():
    on = np.random.default_rng(2).integers(1, 29, 24)
    sample = read([f"{time[:8]}{day:02}" for time, day in zip(of_months(1), on, strict=False)])
    assert (len(sample.values), following(sample)) == (24, ["2021-11-01", "2021-12-01"])


def test_working_days_published_at_varying_hours_are_days_with_closed_weekends():
    minutes = np.random.default_rng(2).integers(600, 1200, 40).astype("timedelta64[m]")
    sample = read(pd.bdate_range("2024-01-01", periods=40) + minutes)
    assert (sample.n, following(sample, 1)) == (40, ["2024-02-24"])
    assert sample.calendar.closed(54, 57).tolist() == [True, True, False]


def test_events_are_not_taken_for_seconds_with_gaps():
    seconds = np.unique(np.random.default_rng(3).integers(0, 5_000, 400))
    with pytest.raises(InputError, match="aggregate=count"):
        read(np.datetime64("2024-01-03T00:00:00") + seconds)
    assert following(read(["2024-01-01T23:59:30", "2024-01-01T24:00"]), 1) == [
        "2024-01-02T00:00:30"
    ]


@pytest.mark.parametrize(
    ("times", "rows", "year"),
    [
        (days("2024-10-01", 100), range(92, 100), "2024"),
        (days("2023-10-01", 500), range(458, 461), "2024"),
        (days("2024-10-01", 100), [40], "2042"),
        (days("2024-10-01", 100)[::-1], [40], "2014"),
        (days("2024-06-02", 40, 7), [31, 32], "2024"),
        ([time[:7] for time in of_months(1)], [14], "2020"),
    ],
)
def test_a_mistyped_year_is_mended_and_named(times, rows, year):
    typed = [year + time[4:] if row in rows else time for row, time in enumerate(times)]
    sample = read(typed)
    assert sample.calendar.times(0, len(sample.values)) == sorted(times)
    assert typed[rows[0]] in said(sample)


def test_a_last_row_a_year_late_is_named_but_read_as_written():
    sample = read([*days("2024-03-01", 60), "2025-04-30"])
    assert following(sample, 1) == ["2025-05-01"]
    assert "2024-04-30 would follow on" in said(sample)


def test_whole_years_in_another_order_are_no_slip():
    times = [time[:7] for time in of_months(1, count=50)][2:]
    sample = read(times[36:] + times[:36])
    assert [notice.code for notice in sample.warnings] == ["times_reordered"]


@pytest.mark.parametrize(
    ("early", "late", "levels"),
    [
        (days("2024-01-01", 12, 7), days("2024-03-25", 30), (70, 10)),
        (days("2024-01-02", 60), days("2024-03-02", 12, 7), (10, 70)),
        (of_pandas("QS")[:8], of_pandas("MS")[24:], (30, 10)),
        (of_pandas("YS")[:5], [f"2024-{month:02}-01" for month in range(1, 13)], (120, 10)),
    ],
)
def test_totals_of_another_step_are_left_out(early, late, levels):
    values = [levels[0]] * len(early) + [levels[1]] * len(late)
    sample = inspect_series(values, times=early + late)
    assert sample.calendar.times(0, len(sample.values)) == late
    assert "step changes" in said(sample)


def test_counts_sampled_more_rarely_at_first_are_kept():
    sample = read(days("2024-01-01", 12, 2) + days("2024-01-25", 30))
    assert (sample.n, len(sample.values)) == (42, 54)
    assert "step changes from P2D to P1D at 2024-01-25" in said(sample)


ZONES = ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "America/Santiago"]


@pytest.mark.parametrize("name", ZONES)
@pytest.mark.parametrize("spelling", ["local", "backwards", "offsets", "utc", "start", "aware"])
def test_a_year_of_half_hours_follows_its_zone(name, spelling):
    first = datetime(2024, 2, 1, tzinfo=UTC)
    truth = [(first + timedelta(minutes=30 * k)).astimezone(ZoneInfo(name)) for k in range(22_000)]
    past, values = truth[:14_000], np.arange(14_000) % 11 + 1
    local = [time.isoformat()[:16] for time in past]
    fields = {
        "local": lambda: {"times": local},
        "backwards": lambda: {"times": local[::-1]},
        "offsets": lambda: {"times": [time.isoformat() for time in past]},
        "utc": lambda: {"times": [time.astimezone(UTC).isoformat() for time in past]},
        "start": lambda: {"start": local[0], "frequency": "PT30M"},
        "aware": lambda: {"times": past, "timezone": None},
    }[spelling]()
    given = values[::-1] if spelling == "backwards" else values
    sample = inspect_series(given, **{"timezone": name} | fields)
    assert np.array_equal(sample.values, values)
    expected = [time.isoformat() for time in truth[::7]]
    assert sample.calendar.times(0, 22_000)[::7] == expected
    assert sample.calendar.local(0, 22_000)[::7].astype(str).tolist() == [t[:19] for t in expected]


@pytest.mark.parametrize("step", ["P1D", "PT6H"])
def test_long_steps_stay_on_the_local_clock_past_a_change(step):
    sample = inspect_series([1, 2], start="2025-03-20T00:00", frequency=step, timezone=ZONES[0])
    assert "2025-04-02T00:00:00+02:00" in sample.calendar.times(0, 60)


def test_a_row_for_the_hour_that_does_not_exist_is_left_out():
    times = [f"2025-03-30T{hour:02}:00" for hour in range(5)]
    sample = inspect_series([5, 6, 0, 7, 8], times=times, timezone=ZONES[0])
    assert sample.values.tolist() == [5, 6, 7, 8]
    assert "2025-03-30T02:00:00 does not exist" in said(sample)


@pytest.mark.parametrize(
    ("holidays", "expected"),
    [
        ("US", ["2025-06-19", "2025-07-04"]),
        ("de-by", ["2025-06-09", "2025-06-19"]),
        ("DE", ["2025-06-09"]),
        ("2025-07-01", ["2025-07-01"]),
        (["DE", date(2025, 6, 10)], ["2025-06-09", "2025-06-10"]),
    ],
)
def test_holidays_are_known_past_the_end(holidays, expected):
    calendar = read(days("2025-06-01", 5), holidays=holidays).calendar
    assert np.array(calendar.times(0, 90))[calendar.holidays(0, 90) == 1].tolist() == expected


def test_a_long_slot_has_a_share_of_holidays_and_a_short_one_all_or_none():
    months = read(["2025-04-30", "2025-05-31"], holidays="DE").calendar
    assert months.holidays(0, 4) == pytest.approx([2 / 30, 2 / 31, 1 / 30, 0])
    hours = read(["2025-07-04T02:00Z", "2025-07-04T03:00Z"], holidays="US", timezone=ZONES[1])
    assert hours.calendar.holidays(0, 28).tolist() == [0] * 2 + [1] * 24 + [0] * 2


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"timezone": "Berlin"}, "IANA"),
        ({"timezone": "Europe"}, "IANA"),
        ({"holidays": "Narnia"}, "No holidays are known"),
        ({"holidays": "DE-ZZ"}, "regions are: BB"),
        ({"holidays": ["2024-12"]}, "is a date"),
        ({"end": "2023-12-31"}, "before the first time"),
        ({"end": "9000-01-01", "max_values": 1000}, "max_values"),
        ({"gaps": "none"}, '"missing" or "zero"'),
    ],
)
def test_a_bad_field_is_named(fields, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(days("2024-01-01", 5), **fields)
    assert refusal.value.path == (next(iter(fields)),)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.date_range("2024-02-27", periods=3), "2024-03-01"),
        (pd.date_range("2024-02-27", periods=3, freq="h"), "2024-02-27T03:00:00"),
        (pd.date_range("2024-03-29", periods=3, tz=ZONES[0]), "2024-04-01T00:00:00+02:00"),
        (pd.period_range("2024-10", periods=3, freq="M"), "2025-01"),
        (pd.period_range("2024Q1", periods=3, freq="Q"), "2024-Q4"),
        (pd.period_range("2024Q1", periods=3, freq="Q-MAR"), "2024-01-01"),
        (pd.period_range("2024-01-01", periods=3, freq="W"), "2024-01-22"),
        (pd.Index([date(2024, 1, day) for day in (1, 8, 15)]), "2024-01-22"),
    ],
)
def test_a_pandas_index_dates_its_series(index, expected):
    assert following(inspect_series(pd.Series([1, 2, 3], index)), 1) == [expected]


def test_a_missing_time_in_an_index_is_refused():
    with pytest.raises(InputError, match="NaT") as refusal:
        inspect_series(pd.Series([1, 2], pd.to_datetime(["2024-01-01", None])))
    assert refusal.value.path == ("times", 1)
