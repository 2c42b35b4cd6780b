"""Inputs that trouble other forecasting tools."""

import math
from datetime import UTC, datetime, timedelta, timezone

import pytest

from tests.samples import B, codes


@pytest.mark.parametrize("model", ["auto", "p-inar", "nb-inar"])
@pytest.mark.parametrize("series", [[0] * 30, [4] * 40])
def test_a_constant_series_forecasts_its_value(jobs, series, model):
    result = jobs.fit(series, model, horizon=3)
    assert [step["median"] for step in result["forecast"]] == series[:3]
    assert result["forecast"][0]["mean"] == pytest.approx(series[0], abs=0.1)
    assert "constant_series" in codes(result)


def test_one_spike_leaves_rho_at_zero(jobs):
    result = jobs.fit([0] * 14 + [5] + [0] * 15, "p-inar")
    assert math.isfinite(result["log_likelihood"])
    assert result["parameters"]["rho"]["estimate"] == 0
    assert result["parameters"]["rho"]["at_boundary"]


def test_auto_follows_counts_that_alternate(jobs):
    result = jobs.fit([0, 9] * 20, horizon=2)
    assert [step["median"] for step in result["forecast"]] == [0, 9]
    assert "negative_correlation" in codes(result)


@pytest.mark.parametrize("model", ["p-inar", "nb-inar"])
def test_negative_correlation_is_named(jobs, model):
    result = jobs.fit([0, 9] * 20, model)
    assert result["parameters"]["rho"]["estimate"] == 0
    assert result["parameters"]["rho"]["at_boundary"]
    assert "negative_correlation" in codes(result)


def test_under_dispersion_reaches_the_poisson_limit(jobs):
    result = jobs.fit([3, 4, 4, 3, 3, 4, 5, 4, 3, 4] * 5, "nb-inar")
    dispersion = result["parameters"]["dispersion"]
    assert dispersion["estimate"] == 1
    assert dispersion["at_boundary"]
    assert dispersion["std_error"] is None
    assert any("b-inar" in warning["message"] for warning in result["warnings"])


def test_the_poisson_limit_is_approached_smoothly(jobs):
    fixed = {"rho": 0.3, "mean": 2}
    poisson = jobs.fit(B, {"name": "p-inar", "fixed": fixed})["log_likelihood"]
    for excess in (1e-4, 1e-8, 1e-12, 0):
        result = jobs.fit(B, {"name": "nb-inar", "fixed": fixed | {"dispersion": 1 + excess}})
        assert result["log_likelihood"] == pytest.approx(poisson, abs=10 * excess + 1e-11)


def test_outliers_far_in_the_tail_stay_finite(jobs):
    result = jobs.fit(([0] * 27 + [400]) * 5, "p-inar")
    assert math.isfinite(result["log_likelihood"])
    assert None not in result["residuals"]["quantile"][1:]
    assert {"dispersion_mismatch", "poor_calibration"} & codes(result)


@pytest.mark.parametrize("model", ["auto", "nb-inar"])
def test_large_counts(jobs, model):
    result = jobs.fit([100_000 + 50 * b for b in B], model)
    assert result["forecast"][0]["median"] == pytest.approx(100_100, abs=150)


@pytest.mark.parametrize(
    ("series", "model", "needed"),
    [
        (B[:6], {"name": "p-inar", "lags": [1, 2, 3, 4, 5]}, 13),
        ([1, 0], "p-inar", 5),
        ([], "nb-inar", 6),
        ([1, 0], "auto", 5),
    ],
)
def test_too_short_a_series_is_told_the_length_needed(jobs, series, model, needed):
    assert f" {needed} " in jobs.refusal("fit", series=series, model=model)["/series"]


def test_bad_series_in_a_batch_fail_alone(jobs):
    series = [B, [0] * 24, [1, 0], [1, -2, 3]]
    job = jobs.run("batch", series=[{"id": str(k), "values": x} for k, x in enumerate(series)])
    assert (job["result"]["n_succeeded"], job["result"]["n_failed"]) == (2, 2)
    good, zeros, short, negative = jobs.items(job)
    assert good["result"].keys() == zeros["result"].keys()
    assert good["error"] is zeros["error"] is short["result"] is negative["result"] is None
    assert short["error"]["errors"][0]["pointer"] == "/series/2"
    assert negative["error"]["errors"][0]["pointer"] == "/series/3/values/1"
    assert [row["id"] for row in jobs.table(job, "errors")] == ["2", "3"]


def test_each_bad_count_has_its_pointer(jobs):
    found = jobs.refusal("fit", series=[1, -2, 2.5, True, "3"])
    assert list(found) == ["/series/1", "/series/2", "/series/3", "/series/4"]


@pytest.mark.parametrize("body", ['{"series": [1, 2,', '{"series": [1, NaN, 2, 3, 4, 5, 6]}'])
def test_broken_json(client, body):
    reply = client.post("/v1/fits", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code in (400, 422)
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["errors"][0]["pointer"] == ("/series/1" if "NaN" in body else "")


def test_nan_in_a_batch_is_not_a_missing_value(client, jobs):
    body = '{"series": [{"id": "a", "values": [1, NaN, 2, 3, 4, 5, 6, 1, 2]}]}'
    reply = client.post("/v1/batches", content=body, headers={"Content-Type": "application/json"})
    (item,) = jobs.items(reply.json())
    assert item["error"]["errors"][0]["pointer"] == "/series/0/values/1"


def test_percentages_are_told_the_share(jobs):
    found = jobs.refusal("fit", series=B, quantiles=[90], confidence=95)
    assert "0.9" in found["/quantiles/0"]
    assert "0.95" in found["/confidence"]


def test_quantile_keys_are_sorted_and_whole(jobs):
    (step,) = jobs.fit(B, quantiles=[0.975, 0.025, 0.29, 0.00001])["forecast"]
    assert list(step["quantiles"]) == ["0.00001", "0.025", "0.29", "0.975"]


def test_nulls_are_not_zeros_and_the_forecast_follows_the_last_slot(jobs):
    holed = [*B[:10], None, *B[11:]]
    result = jobs.fit([*holed, None, None], "p-inar")
    assert result["n"] == len(B) - 1
    assert result["residuals"]["pearson"][10] is None
    assert result["log_likelihood"] != jobs.fit([x or 0 for x in holed], "p-inar")["log_likelihood"]
    third = jobs.fit(holed, "p-inar", horizon=3)["forecast"][2]
    assert result["forecast"][0]["mean"] == pytest.approx(third["mean"], rel=1e-9)


def test_a_duplicate_time_is_named(jobs):
    times = ["2024-03-01", "2024-03-02", "2024-03-02", "2024-03-05"]
    found = jobs.refusal("fit", series={"values": B[:4], "times": times})
    assert "2024-03-02 is a duplicate" in found["/series/times/2"]


@pytest.mark.parametrize(
    ("start", "times"),
    [("2022-01-01", ["2024-01-01", "2024-02-01"]), ("2022-01-31", ["2024-01-31", "2024-02-29"])],
)
def test_months_keep_their_first_or_last_day(jobs, start, times):
    result = jobs.fit({"values": B, "start": start, "frequency": "P1M"}, horizon=2)
    assert [step["time"] for step in result["forecast"]] == times
    assert result["residuals"]["time"][0] == start


@pytest.mark.parametrize("offsets", [[2] * 9 + [1] * 15, [5.5] * 24])
def test_offsets_change_no_number(jobs, offsets):
    instants = [datetime(2024, 10, 26, 16, tzinfo=UTC) + timedelta(hours=k) for k in range(24)]
    local = [
        t.astimezone(timezone(timedelta(hours=h))) for t, h in zip(instants, offsets, strict=True)
    ]
    in_utc, shifted = (
        jobs.fit({"values": B, "times": [t.isoformat() for t in times]}, "nb-inar")
        for times in (instants, local)
    )
    assert shifted["residuals"]["time"] == [t.isoformat() for t in local]
    assert shifted["parameters"] == in_utc["parameters"]
    assert shifted["forecast"][0] | {"time": ""} == in_utc["forecast"][0] | {"time": ""}


@pytest.mark.parametrize(
    "covariates",
    [
        {"level": [1] * 25},
        {"day": [1, 0] * 12 + [1], "night": [0, 1] * 12 + [0]},
        {"price": list(range(24))},
    ],
)
def test_useless_covariates_are_named_before_queueing(jobs, covariates):
    found = jobs.refusal("fit", series={"values": B, "covariates": covariates}, model="p-inar")
    ((pointer, detail),) = found.items()
    assert pointer.startswith("/series/covariates")
    assert all(name in detail for name in covariates)


def test_the_total_of_one_step_is_that_step(jobs):
    step = jobs.fit(B, "nb-inar", horizon=3)["forecast"][0]
    assert step["total"] == {name: step[name] for name in ("mean", "quantiles", "exact")}


def test_a_series_gives_the_same_numbers_alone_and_in_any_batch(jobs):
    options = {"horizon": 3, "seed": 5, "include": ["residuals", "diagnostics", "pmf", "totals"]}
    panel = [{"id": k, "values": [b * (k + 1) for b in B]} for k in range(3)]
    alone = jobs.fit(B, **options)
    assert jobs.items(jobs.run("batch", series=panel, **options))[0]["result"] == alone
    assert jobs.items(jobs.run("batch", series=panel[::-1], **options))[2]["result"] == alone


def test_a_backtest_on_a_constant_history_keeps_the_scores_that_exist(jobs):
    result = jobs.result("backtest", series=[2] * 20 + [3, 1], model="p-inar", horizon=2)
    scores = result["scores"]["overall"]["model"]
    assert scores["scaled_quantile_loss"] is scores["rmsse"] is None
    assert "constant" in scores["reasons"]["scaled_quantile_loss"]
    assert scores["ranked_probability_score"] > 0
    assert scores["n_scored"]["ranked_probability_score"] == 2
    assert scores["n_scored"]["rmsse"] == 0


def test_a_backtest_skips_missing_outcomes_and_says_so(jobs):
    scores = jobs.result("backtest", series=[*B, 2, None, 1], model="p-inar", horizon=3)["scores"]
    assert [row["n"] for row in scores["by_step"]] == [1, 0, 1]
    assert scores["overall"]["n"] == 2
    assert scores["overall"]["model"]["log_score"] > 0
    assert scores["by_step"][1]["model"]["log_score"] is None
    assert "missing" in scores["by_step"][1]["model"]["reasons"]["log_score"]
