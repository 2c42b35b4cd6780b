"""Slots that are always closed are learnt, and quiet ones are not."""

import numpy as np
import pandas as pd
import pytest

from inar_engine.data.reading import inspect_series

DAYS = pd.date_range("2024-01-01", periods=70)
HOURS = pd.date_range("2024-03-04", periods=8 * 168, freq="h", tz="Europe/Berlin")
MONTHS = pd.date_range("2015-01-01", periods=72, freq="MS")
OFFICE = (HOURS.hour >= 8) & (HOURS.hour < 17)


def counts(index, mean=12.0, seed=0):
    return pd.Series(np.random.default_rng(seed).poisson(mean, len(index)), index)


@pytest.mark.parametrize(
    ("index", "is_open", "words"),
    [
        (DAYS, DAYS.day_of_week < 5, "Saturday and Sunday."),
        (
            DAYS,
            np.isin(DAYS.day_of_week, (0, 3)),
            "Tuesday, Wednesday, Friday, Saturday and Sunday.",
        ),
        (HOURS, OFFICE, "17:00 to 08:00 daily."),
        (HOURS, OFFICE & (HOURS.hour != 12), "12:00 to 13:00 daily and 17:00 to 08:00 daily."),
        (
            HOURS,
            OFFICE & ((HOURS.day_of_week < 5) | ((HOURS.day_of_week == 5) & (HOURS.hour < 13))),
            "17:00 to 08:00 daily, Saturday 13:00 to 17:00 and Sunday.",
        ),
        (MONTHS, MONTHS.month != 8, "August."),
    ],
)
@pytest.mark.parametrize("closed_as", ["absent", "zero", "null"])
def test_a_closure_is_learnt_and_goes_on(index, is_open, words, closed_as):
    size, first = len(index) * 7 // 8, int(is_open.argmax())
    series = counts(index).where(is_open, 0 if closed_as == "zero" else np.nan)[first:size]
    sample = inspect_series(series.dropna() if closed_as == "absent" else series)
    assert np.array_equal(sample.calendar.closed(0, len(index) - first), ~is_open[first:])
    assert np.array_equal(np.isnan(sample.values), ~is_open[first:][: len(sample.values)])
    assert [notice.message.split(": ", 1)[1] for notice in sample.warnings] == [words]

    as_written = sample.with_zeros()
    if closed_as == "absent":
        assert as_written is sample
    else:
        assert np.array_equal(as_written.values, series, equal_nan=True)
        assert as_written.calendar.closure is None


@pytest.mark.parametrize(
    ("index", "means"),
    [
        (DAYS, 0.3),
        (DAYS, 1.0),
        (DAYS[:28], 0.7),
        (HOURS[:672], 0.1),
        (HOURS[:672], np.exp(2.5 * np.cos((HOURS[:672].hour - 14) * np.pi / 12) - 0.5)),
        (HOURS[:672], np.where(OFFICE[:672], 10, 0.2)),
        (MONTHS, 0.5),
    ],
)
def test_quiet_slots_are_not_closed_by_chance(index, means):
    times = index.tz_localize(None).to_numpy() if index.tz is None else index.tz_convert("UTC")
    times = times if index.tz is None else times.tz_localize(None).to_numpy()
    draws = np.random.default_rng(5).poisson(means, (150, len(index)))
    assert not any(inspect_series(each, times=times).calendar.closure for each in draws)


def test_days_skipped_at_random_are_gaps():
    rng = np.random.default_rng(6)
    for share in (0.05, 0.3, 0.7) * 30:
        sample = inspect_series(counts(DAYS)[rng.random(70) > share], frequency="P1D")
        assert sample.calendar.closure is None


def test_holidays_close_only_if_they_are_always_empty():
    index = pd.bdate_range("2024-01-02", "2024-12-20")
    days_off = ["01-15", "02-19", "05-27", "06-19", "07-04", "09-02", "10-14", "11-11", "11-28"]
    is_open = ~index.strftime("%m-%d").isin(days_off)
    for series in (counts(index)[is_open], counts(index).where(is_open, 0)):
        sample = inspect_series(series, holidays="US")
        christmas = sample.calendar.slot_of("2024-12-25")
        assert sample.calendar.closed(christmas - 1, christmas + 2).tolist() == [False, True, False]
        assert [notice.code for notice in sample.warnings] == ["closed_slots"]
    assert not inspect_series(counts(index), holidays="US").calendar.closure.on_holidays


@pytest.mark.parametrize(("saturday", "is_closed"), [("2024-01-13", True), ("2024-06-22", False)])
def test_one_old_saturday_does_not_open_them_all(saturday, is_closed):
    index = pd.bdate_range("2024-01-01", "2024-06-25").union([pd.Timestamp(saturday)])
    sample = inspect_series(counts(index))
    assert sample.calendar.closed(5, 7).tolist() == [is_closed, True]
    assert (saturday in sample.warnings[0].message) == is_closed


@pytest.mark.parametrize("future", [[1, 2, 3], [None, None, 1, 2, 3]])
def test_open_slots_are_the_rows_as_given(future):
    series = counts(DAYS)[DAYS.day_of_week < 5]
    past = list(range(50))
    sample = inspect_series(series, covariates={"x": past + future}).open_slots()
    assert sample.values.tolist() == series.tolist()
    assert sample.covariates["x"].tolist() == [*past, 1, 2, 3]
    assert sample.calendar.positions(-1, 7).tolist() == [-3, 0, 1, 2, 3, 4, 7, 8]
    assert sample.calendar.times(49, 51) == ["2024-03-08", "2024-03-11"]
    assert sample.calendar.slot_of("2024-03-11") == 50
    assert sample.calendar.slot_of("2023-12-29") == -1
