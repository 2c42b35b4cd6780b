"""Fits over HTTP."""

import numpy as np
import pytest

import inar_engine
from tests.samples import B, codes
from tests.shared_data import real_series

SEASONAL = [b + 4 * (t % 6 == 0) for t, b in enumerate(B * 3)]
MODELS = [
    "auto",
    "nb-inar",
    "b-inar",
    {"name": "delinar", "fixed": {"size": 2}},
    {"name": "p-inar", "lags": [1, 6]},
    {"name": "nb-inar", "lags": [1, 2]},
    {"thinning": "binomial", "innovation": "nonparametric"},
    {"name": "nb-inar", "season": 6, "drift": True},
]


@pytest.mark.parametrize(
    ("model", "log_likelihood"),
    [("p-inar", -679.906), ("nb-inar", -614.481), ("gp-inar", -613.982), ("gnb-inar", -613.982)],
)
def test_soap(jobs, model, log_likelihood):
    result = jobs.fit(real_series("soap"), model, horizon=8)
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=5e-4)
    assert 0 < result["parameters"]["rho"]["std_error"] < 0.1
    assert len(result["forecast"]) == 8
    assert len(result["residuals"]["pearson"]) == result["n"] == 242


def test_the_service_gives_the_librarys_numbers(jobs):
    result, fit = jobs.fit(SEASONAL, "nb-inar", horizon=2), inar_engine.fit(SEASONAL, "nb-inar")
    assert result["log_likelihood"] == fit.log_likelihood
    assert {k: v["std_error"] for k, v in result["parameters"].items()} == fit.std_errors
    assert result["forecast"][1]["pmf"]["values"] == fit.forecast(2)[1].pmf.values.tolist()
    assert result["residuals"]["quantile"][1:] == fit.residuals().quantile[1:].tolist()
    assert result["selection"] is result["file"] is result["frequency"] is None


def test_auto_is_the_default_and_says_why(jobs):
    result = jobs.result("fit", series={"values": SEASONAL, "start": "2020-01"})
    assert result["selection"]["reason"]
    assert result["selection"]["candidates"]
    assert {"persistence", "long_run_mean"} <= result["derived"].keys()
    assert result["frequency"] == "P1M"
    assert list(result["forecast"][0]["quantiles"]) == ["0.025", "0.1", "0.5", "0.9", "0.975"]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_results_models_can_be_sent_back(jobs, model):
    first = jobs.fit(SEASONAL, model, horizon=2)
    again = jobs.fit(SEASONAL, first["model"], horizon=2)
    assert again["model"] == first["model"]
    assert again["log_likelihood"] == pytest.approx(first["log_likelihood"], abs=1e-6)

    held = jobs.fit(SEASONAL, first["fitted_model"], horizon=2)
    assert all(parameter["fixed"] for parameter in held["parameters"].values())
    assert held["log_likelihood"] == pytest.approx(first["log_likelihood"], abs=1e-6)
    assert held["forecast"][0]["mean"] == pytest.approx(first["forecast"][0]["mean"])


def test_a_fitted_model_scores_new_values_for_alerts(jobs):
    first = jobs.fit(B, "p-inar")
    later = jobs.fit([*B, 9], first["fitted_model"])
    pmf = first["forecast"][0]["pmf"]
    expected = sum(pmf["values"][9 - pmf["start"] :])
    assert later["residuals"]["tail_probability"][-1] == pytest.approx(expected, abs=2e-9)


def test_include_picks_the_optional_parts(jobs):
    bare = jobs.fit(B, "p-inar", include=[])
    assert bare["residuals"] is bare["diagnostics"] is None
    assert bare["forecast"][0]["pmf"] is bare["forecast"][0]["total"] is None
    some = jobs.fit(B, "p-inar", include=["diagnostics", "totals"])
    assert some["residuals"] is some["forecast"][0]["pmf"] is None
    assert some["diagnostics"]["sample"]["mean"] == pytest.approx(np.mean(B))
    assert some["forecast"][0]["total"]["exact"]


def test_residuals_line_up_with_the_series_as_it_was_read(jobs):
    days = [f"2024-03-{day:02}" for day in range(1, 26) if day != 5]
    job = jobs.run("fit", series={"values": B[::-1], "times": days[::-1]}, model="p-inar")
    assert {"gaps_filled", "times_reordered"} <= codes(job["result"])
    assert job["result"]["residuals"]["observed"] == [*B[:4], None, *B[4:]]
    gap = jobs.table(job, "residuals")[4]
    assert (gap["time"], gap["observed"], gap["pearson"]) == ("2024-03-05", None, None)
    (row,) = jobs.table(job, "forecast")
    assert list(row)[:6] == ["id", "step", "time", "mean", "median", "q0.025"]
    assert row["time"] == "2024-03-26"


def test_covariates_need_no_future_when_nothing_is_forecast(jobs):
    series = {"values": SEASONAL, "covariates": {"sale": [int(t % 6 == 0) for t in range(72)]}}
    result = jobs.fit(series, "p-inar", horizon=0)
    assert result["forecast"] == []
    assert result["parameters"]["coef_sale"]["lower"] > 0


def test_an_infinite_mean_is_null(jobs):
    fixed = {"rho": 0.4, "burst": 0.1, "scale": 2, "exponent": 0.8}
    result = jobs.fit(B, {"name": "stable-inar", "fixed": fixed})
    assert result["forecast"][0]["mean"] is result["derived"]["long_run_mean"]["estimate"] is None
    assert result["forecast"][0]["median"] > 0


def test_a_bootstrap_gives_errors_near_the_asymptotic_ones(jobs):
    plain, resampled = (jobs.fit(SEASONAL, "nb-inar", bootstrap=n) for n in (0, 200))
    errors = [result["parameters"]["mean"]["std_error"] for result in (plain, resampled)]
    assert errors[0] != errors[1]
    assert errors[1] == pytest.approx(errors[0], rel=0.3)


def test_auto_finds_the_week_in_dated_counts_and_then_raises_an_alert(jobs):
    values = [20 + t % 3 if t % 7 < 5 else 4 + t % 2 for t in range(140)]
    dated = {"start": "2024-01-01", "frequency": "P1D"}
    result = jobs.fit(dated | {"values": values}, horizon=7)
    assert result["model"]["season"] == 7
    assert result["selection"]["candidates"][0]["model"] == result["model"]
    medians = [step["median"] for step in result["forecast"]]
    assert medians == pytest.approx([21] * 5 + [4.5] * 2, abs=1.5)
    later = jobs.fit(dated | {"values": [*values, *[21] * 6]}, result["fitted_model"])
    *_, friday, saturday = later["residuals"]["tail_probability"]
    assert saturday < 1e-4 < 0.1 < friday
