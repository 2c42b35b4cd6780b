"""The frame calls without a server."""

import os
from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

import inar_engine
from inar_engine import InputError
from inar_engine.frames import alerts, backtest, forecast, parallel
from inar_engine.frames.jobs import JOBS
from inar_frames import ResultWarning, SeriesFailedWarning
from inar_frames.calls import SERIES_FIELDS
from tests.frames.sales import DAYS, sales, with_future
from tests.samples import B
from worker.kinds import KINDS
from worker.schemas.series import Series

NAMED = {"model": "p-inar"}


def test_each_series_gets_the_forecast_that_it_gets_alone():
    frame = sales()
    found = forecast(frame.sample(frac=1, random_state=1), 3, quantiles=[0.9, 0.025], **NAMED)
    assert list(found.columns) == ["unique_id", "ds", "mean", "median", "q0.025", "q0.9"]
    for name, rows in found.groupby("unique_id"):
        alone = inar_engine.fit(frame.y[frame.unique_id == name].to_list(), "p-inar").forecast(3)
        assert rows["mean"].to_list() == [step.mean for step in alone]
        assert rows["q0.9"].to_list() == [step.quantiles[0.9] for step in alone]
        assert rows.ds.to_list() == list(pd.date_range("2025-05-12", periods=3))
    assert found.index.to_list() == list(range(6))


TIMES = {
    "month ends": pd.date_range("2022-01-31", periods=26, freq="ME"),
    "nanoseconds": pd.date_range("2024-01-01", periods=26, freq="W", unit="ns"),
    "hours to a clock change": pd.date_range("2024-03-30", periods=26, freq="h", tz="Europe/Berlin")
    + pd.Timedelta(hours=1),
    "days to a clock change": pd.date_range("2024-03-08", periods=26, tz="Europe/Berlin"),
    "a fixed offset": pd.date_range("2024-03-08T00:00+05:30", periods=26, freq="h"),
    "quarters": pd.period_range("2018Q1", periods=26, freq="Q"),
    "weeks": pd.period_range("2024-01-01", periods=26, freq="W"),
    "dates": pd.date_range("2024-02-05", periods=26).date,
    "text": pd.period_range("2022-01", periods=26, freq="M").astype(str),
    "steps": np.arange(100, 230, 5),
    "years": np.arange(1999, 2025),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_times_come_back_in_the_type_that_they_were_given_in(times):
    column = pd.Series(times, name="when")
    frame = pd.DataFrame({"when": column[:24], "count": B})
    names = {"time_col": "when", "target_col": "count"}
    found = forecast(frame, 2, **names, **NAMED)
    assert_frame_equal(found[["when"]], column[24:].reset_index(drop=True).to_frame())
    past = backtest(frame, 2, **names, **NAMED)
    assert past["when"].to_list() == column[22:24].to_list()
    assert past["origin"].to_list() == [column[21]] * 2
    assert past["count"].to_list() == B[-2:]


@pytest.mark.parametrize("dtype", [pl.Date, pl.Datetime("ms"), pl.Datetime("us", "Asia/Tokyo")])
def test_polars_in_and_out(dtype):
    frame = pl.from_pandas(sales()).cast({"ds": dtype, "unique_id": pl.Categorical})
    found = forecast(frame.lazy(), 2, **NAMED)
    assert found.select("unique_id", "ds").schema == frame.select("unique_id", "ds").schema
    assert found["ds"].dt.date().to_list() == [date(2025, 5, 12), date(2025, 5, 13)] * 2
    assert found["mean"].to_list() == forecast(sales(), 2, **NAMED)["mean"].to_list()


def test_a_series_fails_alone():
    frame = sales([7, 8, 9, 10]).astype({"y": float})
    frame.loc[3, "y"], frame.loc[DAYS + 3, "y"] = 2.5, np.inf
    with pytest.warns(
        SeriesFailedWarning, match="2 of 4 series failed.*2.5 is not a count"
    ) as seen:
        found = forecast(frame, 1, **NAMED)
    assert seen[0].filename == __file__
    assert found.unique_id.to_list() == [9, 10]
    tables = forecast(frame, 1, full_output=True, **NAMED)
    assert tables["errors"].unique_id.to_list() == [7, 8]
    assert "rho" in tables["parameters"].parameter.to_list()
    with pytest.raises(InputError, match="Every series failed"):
        forecast(frame[: 2 * DAYS], 1, **NAMED)


def test_a_serious_warning_is_not_lost():
    with pytest.warns(ResultWarning, match="1 of 1 series have warnings. 'y'"):
        found = forecast(pd.DataFrame({"y": [4] * 30}), 2, time_col=None, **NAMED)
    assert found["index"].to_list() == [30, 31]


def test_future_covariates_come_from_the_last_rows_or_a_frame_of_their_own():
    whole, future = with_future(sales(), [0, 1, 0])
    found = forecast(whole, 3, covariates=["promo"], **NAMED)
    assert found["mean"][1] > 1.4 * found["mean"][0]
    assert_frame_equal(found, forecast(sales(), 3, future=future, **NAMED))
    with pytest.raises(InputError, match=r"Step 2 is 2025-05-13, but .* that of 2025-05-14"):
        forecast(sales(), 2, future=future[future.promo == 0], **NAMED)
    with pytest.raises(InputError, match="promo"):
        forecast(sales(), 3, covariates="promo", **NAMED)


@pytest.mark.parametrize("weekends", ["no rows", "zeros"])
def test_future_rows_treat_closed_days_as_the_past_ones_do(weekends):
    past = sales(["nuts"], days=68)  # It ends on a Friday.
    past["y"] = (past.y + 5 + 10 * past.promo) * (past.ds.dt.day_of_week < 5)
    daily = with_future(past, [0, 0, 1, 0, 0, 0])[1]
    right, wrong = daily, daily[2:]
    if weekends == "no rows":
        past, right, wrong = past[past.y > 0], wrong, right
    means = forecast(past, 4, future=right, full_output=True)["forecast"]["mean"]
    assert means[0] == means[1] == 0
    assert means[2] > 1.5 * means[3]
    with pytest.raises(InputError, match="but its row is that of"):
        forecast(past, 4, future=wrong)


@pytest.mark.parametrize("steps", [False, True])
def test_rows_of_sales_alone_are_filled_with_zeros_to_the_frames_end(steps):
    frame = sales()
    frame.loc[: DAYS - 1, "y"] *= np.isin(np.arange(DAYS), range(0, 60, 4))
    frame.loc[0, "y"] = 1
    if steps:
        frame["ds"] = frame.ds.dt.day_of_year
    sparse = forecast(frame[frame.y > 0], 2, gaps="zero", full_output=True, **NAMED)
    full = forecast(frame, 2, full_output=True, **NAMED)
    assert_frame_equal(sparse["forecast"], full["forecast"])


def test_a_pool_changes_the_forecasts_and_the_sum_is_one_more_series():
    frame = sales(range(6), days=40)
    tables = forecast(frame, 1, pool=True, sum_id="all", full_output=True)
    assert tables["forecast"].unique_id.to_list() == [*"012345", "all"]
    assert "not_pooled" not in tables["warnings"].code.to_list()
    total = frame.groupby("ds").y.sum()
    *pooled, of_sum = tables["forecast"]["mean"]
    assert of_sum == inar_engine.fit(total).forecast()[0].mean
    assert pooled != forecast(frame, 1, full_output=True)["forecast"]["mean"].to_list()


def test_a_log_of_events_is_counted_up_to_the_frames_last_day():
    frame = sales().assign(y=lambda each: each.y.mask(each.index == DAYS - 1, 0))
    frame.loc[[0, DAYS, 2 * DAYS - 1], "y"] = 1
    events = frame.loc[frame.index.repeat(frame.y), ["unique_id", "ds"]]
    events["ds"] += pd.to_timedelta(np.arange(len(events)) % 9 + 8, unit="h")
    found = forecast(events, 2, aggregate="count", frequency="P1D", full_output=True, **NAMED)
    assert_frame_equal(found["forecast"], forecast(frame, 2, **NAMED))


def test_alerts_judge_the_newest_values():
    frame = sales()
    frame.loc[DAYS - 1, "y"] = 30
    found = alerts(frame, last=2)
    assert found.alert.to_list() == [False, True, False, False]
    assert found.loc[1, ["unique_id", "ds", "y"]].to_list() == ["nuts", frame.ds.max(), 30]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda frame: frame.to_dict(), {}, "pandas or Polars"),
        (lambda frame: frame[:0], {}, "no rows"),
        (lambda frame: frame.rename(columns={"y": "sold"}), {}, "no column 'y'.*'sold'"),
        (lambda frame: frame.rename(columns={"unique_id": "sku"}), {}, "id_col"),
        (lambda frame: frame.assign(y="many"), {}, "must hold numbers"),
        (lambda frame: frame.assign(ds=frame.ds.shift()), {}, "no time in row 0"),
        (
            lambda frame: frame.assign(ds=frame.ds.dt.strftime("%Y%m%d").astype(int)),
            {},
            "like dates",
        ),
        (lambda frame: frame.rename(columns={"ds": "mean"}), {"time_col": "mean"}, "rename"),
        (None, {"freq": "D"}, "no option 'freq'"),
        (None, {"horizon": 1.5}, "whole number"),
        (None, {"quantiles": [90]}, "quantile"),
        (None, {"model": "arima"}, "unknown model"),
    ],
)
def test_bad_input_is_named(change, options, words):
    with pytest.raises(InputError, match=words):
        forecast(change(sales()) if change else sales(), **{"horizon": 1} | NAMED | options)


@pytest.mark.parametrize("kind", JOBS)
def test_the_options_and_their_defaults_are_those_of_http(kind):
    over_http = KINDS[kind].request.model_fields
    own = {field.name: field.default for field in fields(JOBS[kind])}
    assert over_http.keys() - own.keys() <= {"series", "label", "ttl", "include"}
    for name in own.keys() - {"model", "horizon"}:
        assert np.array_equal(own[name], over_http[name].default), name
    from_columns = {"values", "times", "start", "covariates", "exposure"}
    assert Series.model_fields.keys() - from_columns <= set(SERIES_FIELDS)


@pytest.mark.slow
def test_long_work_is_spread_over_processes_with_the_same_numbers(monkeypatch):
    frame = sales(range(12))
    alone = forecast(frame, 2, workers=1, full_output=True)
    monkeypatch.setattr(parallel, "_WORTH_SPREADING_SECONDS", 0)
    monkeypatch.setattr(parallel, "_TIMED_SECONDS", 0)
    assert_frame_equal(
        forecast(frame, 2, workers=2, full_output=True)["forecast"], alone["forecast"]
    )
    processes = list(parallel.each(lambda _: os.getpid(), range(4), 2, progress=False))
    assert [each == os.getpid() for each in processes] == [True, True, False, False]
