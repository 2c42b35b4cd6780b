"""One series, written in many ways, is read back; and what is doubtful is said."""

import random

import numpy as np
import pandas as pd
import pytest

from inar_engine import InputError
from inar_engine.data.reading import common_fields, inspect_series, read_series
from inar_engine.data.summing import add_series

STEPS = {"PT15M": "15min", "PT1H": "h", "P1D": "D", "P1W": "W-MON", "P1M": "MS", "P3M": "QS"}


def said(sample):
    return " ".join(notice.message for notice in sample.warnings)


def texts(index):
    return [time.isoformat() for time in index]


def as_rows(bounds, values, rng):
    order = rng.permutation(len(values))
    return values[order], {"times": bounds[order]}


def as_rows_with_a_count(bounds, values, rng):
    times = bounds[:-1][values > 0]
    return values[values > 0], {"times": times, "gaps": "zero", "end": bounds[-2]}


def as_running_total(bounds, values, rng):
    totals = 10**9 + np.cumsum(values)
    return totals, {"start": bounds[0], "cumulative": True}


def with_corrections(bounds, values, rng):
    return np.where(values == 0, -2, values), {"start": bounds[0], "negative": "zero"}


def as_events(bounds, values, rng):
    slots = np.repeat(np.arange(len(values)), values)
    times = bounds[slots] + (bounds[slots + 1] - bounds[slots]) * rng.random(len(slots))
    fields = {"aggregate": "count", "start": bounds[0], "end": bounds[-1] - pd.Timedelta("1s")}
    return None, fields | {"times": times.floor("s") if times.tz is None else times}


def as_order_lines(bounds, values, rng):
    part = rng.integers(-2, 5, len(values))
    times = texts(bounds[:-1]) * 2
    fields = {"times": times, "aggregate": "sum", "end": bounds[-1] - pd.Timedelta("1s")}
    return np.append(part, values - part), fields


@pytest.mark.parametrize(
    "write",
    [as_rows, as_rows_with_a_count, as_running_total, with_corrections, as_events, as_order_lines],
)
@pytest.mark.parametrize("frequency", STEPS)
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_series_is_read_back_however_it_is_written(write, frequency, zone):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        first = ["2023-11-05", "2024-03-10", "2022-07-01"][seed]
        bounds = pd.date_range(first, periods=41, freq=STEPS[frequency], tz=zone)
        truth = rng.poisson(1.5, 40) + (np.arange(40) == 0)
        values, fields = write(bounds, truth, rng)
        sample = inspect_series(values, frequency=frequency, timezone=zone, **fields)
        skip = int(write is as_running_total)
        assert sample.values[skip:].tolist() == truth[skip:].tolist()
        assert sample.calendar.local(0, 41).tolist() == list(bounds.tz_localize(None))
        assert all(notice.severity == "info" for notice in sample.warnings)


@pytest.mark.parametrize(
    ("fine", "frequency", "rule"),
    [
        ("h", "P1D", "D"),
        ("D", "P1W", "W"),
        ("B", "P1W", "W"),
        ("D", "P1M", "M"),
        ("ME", "P1Y", "Y"),
    ],
)
def test_finer_periods_add_up_to_whole_ones_only(fine, frequency, rule):
    index = pd.date_range("2020-01-08T05" if fine == "h" else "2020-02-05", periods=202, freq=fine)
    series = pd.Series(np.random.default_rng(0).poisson(4, 202), index)
    sample = inspect_series(series, aggregate="sum", frequency=frequency)
    assert sample.values.tolist() == series.groupby(index.to_period(rule)).sum()[1:-1].tolist()
    assert "is not over" in said(sample)
    assert "Records were left out before" in said(sample)


def test_a_period_with_a_hole_is_missing_unless_holes_are_zeros():
    series = pd.Series(1.0, pd.date_range("2024-01-01", periods=70))
    series.iloc[30] = np.nan
    series = series.drop(series.index[10])
    for gaps, second in (("missing", np.nan), ("zero", 6)):
        sample = inspect_series(series, aggregate="sum", frequency="P1W", gaps=gaps)
        assert sample.values[:6] == pytest.approx([7, second, 7, 7, np.nan, 7], nan_ok=True)


def test_weeks_summed_to_months_are_said_to_straddle():
    series = pd.Series(1, pd.date_range("2024-01-01", periods=60, freq="W-MON"))
    assert "straddle" in said(inspect_series(series, aggregate="sum", frequency="P1M"))


def office_events(until):
    rng = np.random.default_rng(0)
    days = np.repeat(pd.bdate_range("2024-01-01", "2024-06-28").to_numpy("datetime64[s]"), 40)
    times = days + rng.integers(9 * 3600, 17 * 3600, len(days))
    return times[times < np.datetime64(until)]


@pytest.mark.parametrize(
    ("until", "frequency", "last", "is_cut"),
    [
        ("2024-06-29", "P1M", "2024-06-01", False),  # The month ends with a weekend.
        ("2024-06-29", "P1W", "2024-06-24", False),
        ("2024-06-29", "P1D", "2024-06-28", False),
        ("2024-06-20", "P1M", "2024-05-01", True),
        ("2024-06-20", "P1W", "2024-06-10", True),
        ("2024-06-20T12", "P1D", "2024-06-19", True),
    ],
)
def test_a_log_that_stops_inside_a_period_loses_that_period(until, frequency, last, is_cut):
    times = office_events(until)
    sample = inspect_series(None, times=times, aggregate="count", frequency=frequency)
    assert sample.calendar.times(0, len(sample.values))[-1] == last
    assert ("is not over" in said(sample)) == is_cut

    common = common_fields(times.astype(str).tolist(), aggregate="count", frequency=frequency)
    rare = inspect_series(None, times=times[100:2000:300], aggregate="count", **common)
    assert rare.calendar.times(0, len(rare.values)) == sample.calendar.times(0, len(sample.values))


def test_a_start_sets_the_first_day_of_the_weeks():
    times = ["2024-01-06", "2024-01-07", "2024-01-13", "2024-01-14"]
    fields = {"start": "2023-12-31", "end": "2024-01-27", "frequency": "P1W"}
    assert inspect_series(None, times=times, aggregate="count", **fields).values.tolist() == [
        1,
        2,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("end", "size"), [("2024-01-02", 48), ("2024-01-01T05:00", 6), ("2024-01-01T01:30", 2)]
)
def test_an_end_is_the_last_period_observed(end, size):
    sample = inspect_series([1, 2, 3], start="2024-01-01", frequency="PT1H", end=end, gaps="zero")
    assert sample.values.tolist() == ([1, 2, 3] + [0] * 45)[:size]


def test_running_totals_are_doubted_and_differenced_over_weekends():
    index = pd.bdate_range("2024-01-01", periods=40)
    counts = np.random.default_rng(0).poisson(6, 40)
    totals = pd.Series(counts.cumsum(), index)
    for given in (totals, totals.tolist(), [*totals, *totals]):
        assert "cumulative=true" in said(read_series(given))
    assert not read_series(totals.tolist(), cumulative=False).warnings
    values = inspect_series(totals, cumulative=True).open_slots().values
    assert values == pytest.approx([np.nan, *counts[1:]], nan_ok=True)


@pytest.mark.parametrize(
    ("values", "fields", "path", "words"),
    [
        ([1, -1], {}, ("series", 1), "negative=zero"),
        ([-1, 1], {"times": ["2025", "2024"]}, ("series", 0), "-1 at 2025"),
        ([5, 3], {"cumulative": True}, ("series", 1), "falls by 2"),
        ([1, 2], {"capacity": 1}, ("series", 1), "over the capacity"),
        ([1, 2], {"capacity": 2.5}, ("capacity",), "whole number"),
        ([1, 2], {"exposure": [1, 0]}, ("exposure", 1), "positive"),
        ([1, 2], {"exposure": [1, 1, -1]}, ("exposure", 2), "positive"),
        ([1, 2], {"exposure": [1]}, ("exposure",), "1 numbers for 2"),
        ([1, 2], {"holidays": "US"}, ("holidays",), "needs times"),
        ([1, 2], {"times": ["2024", "2025"], "aggregate": "sum"}, ("frequency",), "give the freq"),
        ([1, 2], {"covariates": {"x": ["a", 1]}}, ("covariates", "x", 1), "all numbers or all"),
        ([1, 2], {"covariates": {"x": [1, np.inf]}}, ("covariates", "x"), "finite"),
        ([1, 2], {"covariates": {"x": list("ab"), "x_b": [0, 1]}}, ("covariates", "x_b"), "Rename"),
        (
            [1] * 11,
            {"covariates": {"x": list("abcdefghijk")}, "max_values": 11},
            ("covariates",),
            "121",
        ),
        (
            [1] * 9999,
            {"covariates": {"x": ["a" * 10**7] + ["b"] * 9998}},
            ("covariates", "x", 0),
            "100",
        ),
        ([1], {"covariates": {"x": list("abcd")}, "max_covariates": 2}, ("covariates", "x"), "4 d"),
    ],
)
def test_a_refusal_leads_to_the_culprit(values, fields, path, words):
    with pytest.raises(InputError, match=words) as refusal:
        inspect_series(values, **fields)
    assert refusal.value.path == path


def test_holes_in_a_smooth_covariate_are_bridged_and_its_future_ends_at_a_hole():
    wave = np.sin(np.arange(104) / 10)
    given = [None if t in (15, 60, 102) else x for t, x in enumerate(wave)]
    sample = inspect_series([1, 2] * 50, covariates={"x": given})
    assert sample.covariates["x"] == pytest.approx(wave[:102], abs=0.02)
    assert [notice.code for notice in sample.warnings] == ["covariates_filled"]


def test_covariates_and_exposure_follow_their_rows_past_skipped_times():
    fields = {"covariates": {"x": [30, 10, 40, 50]}, "exposure": [3, 1, 4, 5]}
    sample = inspect_series([3, 1, 4], times=["2023", "2021", "2024"], **fields)
    assert sample.covariates["x"][[0, 2, 3, 4]].tolist() == [10, 30, 40, 50]
    assert sample.exposure[[0, 2, 3, 4]].tolist() == [1, 3, 4, 5]
    assert [notice.code for notice in sample.warnings] == ["times_reordered", "gaps_filled"]


def columns(sample):
    return {name: column.tolist() for name, column in sample.covariates.items()}


def test_words_are_levels_against_the_first_and_a_new_one_has_the_mean_effect():
    frame = pd.DataFrame({"sky": pd.Categorical(["sun", "Rain", "fog", "rain ", "hail"])})
    sample = inspect_series([1, 2, 3, 4], covariates=frame)
    assert columns(sample) == {"sky_rain": [0, 1, 0, 1, 0.5], "sky_sun": [1, 0, 0, 0, 0.25]}
    assert '"hail" only in the future' in said(sample)


def test_a_later_series_has_the_columns_of_a_kept_model_whatever_words_it_lacks():
    later = inspect_series([1, 2], covariates={"sky": ["rain", "rain", "sun"]})
    kept = later.for_coefficients(["sky_rain", "sky_snow", "sky_sun"])
    assert columns(kept) == {"sky_rain": [1, 1, 0], "sky_snow": [0, 0, 0], "sky_sun": [0, 0, 1]}
    assert later.warnings
    assert not kept.warnings


def test_a_head_leaves_out_covariates_that_have_not_begun():
    given = {"x": [1, 5, 2, 4, 3, 9], "promo": [0, 0, 0, 0, 1, 0], "y": [2, 10, 4, 8, 0, 0]}
    sample = inspect_series([1, 2, 3, 1, 2, 3], covariates=given)
    head = sample.head(4)
    assert columns(head) == {"x": given["x"]}
    assert "promo was left out" in said(head)
    assert columns(head.for_coefficients(given)) == given
    assert columns(sample.head(6)) == given


def test_sums_of_sums_are_the_sum():
    rng = np.random.default_rng(0)
    spans = [pd.bdate_range(f"2024-01-{day:02}", periods=60 + day) for day in (10, 1, 24, 3)]
    parts = [pd.Series(rng.poisson(5, len(span)), span) for span in spans]
    samples = [inspect_series(part, capacity=20) for part in parts]
    expected = pd.concat(parts).groupby(level=0).sum()
    for total in (
        add_series(samples),
        add_series([add_series(samples[2:]), add_series(samples[:2])]),
    ):
        assert total.open_slots().values.tolist() == expected.tolist()
        assert (total.calendar.times(0, 1), total.capacity) == (["2024-01-01"], 80)
        assert [notice.code for notice in total.warnings] == ["series_assumption", "closed_slots"]


@pytest.mark.parametrize(
    "other", [{}, {"start": "2024-01-02", "frequency": "P1W"}, {"start": "2024-01"}]
)
def test_series_on_other_calendars_are_not_added(other):
    weekly = inspect_series([1, 2], start="2024-01-01", frequency="P1W")
    with pytest.raises(InputError, match="cannot be added"):
        add_series([weekly, inspect_series([1, 2], **other)])


def test_a_sum_past_the_largest_count_is_refused():
    with pytest.raises(InputError, match="largest count"):
        add_series([inspect_series([900_000])] * 3)


def awkward_series(rng):
    size = rng.choice([1, 2, 3, 9, 30, 90])
    step = rng.choice([1, 10, 900, 3600, 86_400, 604_800, 1_314_900, 2_629_800, 31_557_600])
    moves = rng.choice(
        [[1], [1, 1, 1, 2, 3], [0, 1, 1, 5], [1] * 20 + [-365, 0.5], [1, 1.01, 0.99]]
    )
    first = np.datetime64(rng.choice(["0001-01-01", "2024-03-30", "2024-10-26", "9999-12-01"]), "s")
    times = first + np.cumsum([int(step * rng.choice(moves)) for _ in range(size)])
    width, suffix = rng.choice([(4, ""), (7, ""), (10, ""), (19, ""), (19, "Z"), (16, "+05:30")])
    times = [str(time)[:width] + suffix for time in times]
    bounds = [times[0], times[-1], "2024", "2024-11-01", "2025-01-01T07:00+02:00", "9999-12-31"]
    options = {
        "frequency": ["PT1S", "PT1H", "PT2H", "PT7H", "P1D", "P1W", "P0.5M", "P1M", "P5M", "P999Y"],
        "timezone": ["Europe/Berlin", "Pacific/Apia", "UTC"],
        "holidays": ["IN", ["2024-04-01"]],
        "aggregate": ["count", "sum"],
        "gaps": ["zero"],
        "cumulative": [True],
        "end": bounds,
        "covariates": [{"x": rng.choices(kind, k=size + 2)} for kind in ([1, 2, None], "ab ")],
        "exposure": [rng.choices([1, 2, 2, 2, None], k=size + 1)],
    }
    fields = {name: rng.choice(each) for name, each in options.items() if rng.random() < 0.35}
    if "aggregate" in fields:
        fields["frequency"] = rng.choice(options["frequency"])
        fields["start"] = rng.choice([*bounds, *[None] * 9])
    fields |= {"times": times} if rng.random() < 0.9 else {"start": times[0]}
    return rng.choices([0, 0, 1, 7, None], k=size), fields


def test_any_mix_of_fields_is_read_or_refused():
    rng, n_read = random.Random(0), 0
    for _ in range(1500):
        values, fields = awkward_series(rng)
        try:
            sample = inspect_series(values, negative="missing", max_values=20_000, **fields)
        except InputError:
            continue
        n_read += 1
        size = len(sample.values)
        assert 0 < size <= 20_000
        assert (np.diff(sample.calendar.starts(np.arange(size + 2)).instants) >= 0).all()
        for column in (*(sample.covariates or {}).values(), sample.exposure):
            assert column is None or (len(column) >= size and np.isfinite(column).all())
    assert n_read > 300
