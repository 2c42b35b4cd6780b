"""Comparisons, batches, backtests, simulations, studies and properties over HTTP."""

import numpy as np
import pytest
from scipy import stats

from tests.samples import POISSON, B, codes
from worker.kinds import KINDS
from worker.kinds.examples import COUNTS


@pytest.mark.parametrize("kind", KINDS)
def test_every_example_runs_and_its_tables_are_flat(jobs, kind):
    job = jobs.run(kind, **KINDS[kind].example)
    tables = [jobs.table(job, name) for name in KINDS[kind].tables]
    assert tables[0]
    for rows in tables:
        assert len({tuple(row) for row in rows}) <= 1
        assert not any(isinstance(cell, list | dict) for row in rows for cell in row.values())


def test_a_comparison_ranks_and_tests(jobs):
    job = jobs.run("comparison", series=COUNTS * 3, models=["p-inar", "nb-inar"], criterion="bic")
    best, second = job["result"]["ranking"]
    assert best["bic"] < second["bic"]
    assert best["weight"] + second["weight"] == pytest.approx(1)
    assert jobs.fit(COUNTS * 3, best["model"])["bic"] == pytest.approx(best["bic"])
    (test,) = job["result"]["tests"]
    assert (test["null"]["name"], test["alternative"]["name"]) == ("p-inar", "nb-inar")
    assert test["p_value"] == pytest.approx(stats.chi2.sf(test["statistic"], 1) / 2)
    assert [row["rank"] for row in jobs.table(job, "ranking")] == [1, 2]


def test_a_comparison_tries_every_model_that_suits(jobs):
    ranking = jobs.result("comparison", series=COUNTS)["ranking"]
    assert {"p-inar", "nb-inar", "ginar", "delinar"} <= {r["model"].get("name") for r in ranking}


def test_a_batch_keeps_its_order_and_counts_its_warnings(jobs):
    panel = [{"id": f"s{k}", "values": [k] * 12 if k % 50 == 0 else B} for k in range(300)]
    job = jobs.run("batch", series=panel, model="p-inar", horizon=2)
    items = jobs.items(job)
    assert [item["id"] for item in items] == [series["id"] for series in panel]
    assert items[1]["result"]["residuals"] is None
    (constant,) = (w for w in job["result"]["warnings"] if w["code"] == "constant_series")
    assert "6 of 300" in constant["message"]
    assert len(jobs.table(job, "forecast")) == 600


def test_a_series_stretched_by_a_long_gap_fails_alone(jobs):
    times = [*(f"2020-01-01T00:{minute:02}" for minute in range(23)), "2021-01-01T00:00"]
    panel = [{"id": "gap", "values": B, "times": times}, {"id": "plain", "values": B}]
    stretched, plain = jobs.items(jobs.run("batch", series=panel, model="p-inar"))
    assert "max_skipped_times" in stretched["error"]["detail"]
    assert plain["error"] is None


def test_a_backtest_scores_the_forecasts_that_fits_give(jobs):
    result = jobs.result("backtest", series=B, model="p-inar", horizon=2, windows=2, step=3)
    log_scores = []
    for origin in (19, 22):
        pmf = jobs.fit(B[:origin], "p-inar", horizon=2)["forecast"][1]["pmf"]
        log_scores.append(-np.log(pmf["values"][B[origin + 1] - pmf["start"]]))
    assert result["scores"]["by_step"][1]["model"]["log_score"] == pytest.approx(
        np.mean(log_scores)
    )
    assert result["scores"]["overall"]["n"] == 4


def test_a_backtest_of_many_averages_those_that_can_be_scored(jobs):
    options = {"model": "p-inar", "horizon": 2, "windows": 2}
    panel = [{"id": k, "values": values} for k, values in enumerate([B, COUNTS, B[:6]])]
    job = jobs.run("backtest", series=panel, **options)
    first, second, short = jobs.items(job)
    assert first["result"] == jobs.result("backtest", series=B, **options)["scores"]["overall"]
    assert "hold out 4 of the 6" in short["error"]["detail"]
    assert (job["result"]["n_succeeded"], job["result"]["n_failed"]) == (2, 1)
    for score in ("rmsse", "scaled_quantile_loss", "log_score"):
        mean = np.mean([item["result"]["model"][score] for item in (first, second)])
        assert job["result"]["scores"]["overall"]["model"][score] == pytest.approx(mean)
    assert [row["id"] for row in jobs.table(job, "scores")] == [None, None, None, 0, 1]


def test_paths_start_from_the_margin_and_follow_the_seed(jobs):
    request = {"model": POISSON, "length": 2, "paths": 5_000}
    paths = np.array(jobs.result("simulation", **request)["paths"])
    assert paths.shape == (5_000, 2)
    assert paths.mean(axis=0) == pytest.approx([3, 3], abs=0.1)
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(0.5, abs=0.05)
    assert (paths[:1024] != paths[1024:2048]).any()
    assert jobs.result("simulation", **request)["paths"] == paths.tolist()
    assert jobs.result("simulation", **request, seed=1)["paths"] != paths.tolist()


def test_paths_continue_a_series(jobs):
    series = {"values": [1, 40], "start": "2024-Q3"}
    result = jobs.result("simulation", model=POISSON, length=2, paths=500, series=series)
    assert np.mean(result["paths"], axis=0) == pytest.approx([21.5, 12.25], abs=0.6)
    assert result["times"] == ["2025-Q1", "2025-Q2"]


def test_a_study_lists_the_estimators_of_each_scenario(jobs):
    job = jobs.run(
        "study",
        scenarios=[{"model": POISSON, "length": length} for length in (50, 400)],
        estimators=[{"method": "cml"}, {"model": "nb-inar"}, {"method": "yw"}],
        replications=100,
    )
    rows = job["result"]["rows"]
    assert [(r["scenario"], r["estimator"]) for r in rows] == list(np.ndindex(2, 3))
    own, larger, moments = rows[3:]
    assert own["parameters"]["rho"]["mse"] < rows[0]["parameters"]["rho"]["mse"] / 3
    assert own["derived"]["innovation_mean"]["true"] == 1.5
    assert own["selected"] + larger["selected"] == pytest.approx(1)
    assert larger["parameters"] is moments["selected"] is None
    assert 25 < larger["n_at_boundary"] < 75
    assert codes(job["result"]) == set()
    assert len(jobs.table(job, "study")) == 6


def test_the_properties_of_a_model(jobs):
    result = jobs.result("properties", model=POISSON, up_to=5)
    assert result["margin_pmf"] == pytest.approx(stats.poisson.pmf(range(6), 3))
    assert result["innovation_pmf"] == pytest.approx(stats.poisson.pmf(range(6), 1.5))
    assert result["acf"][:2] == pytest.approx([0.5, 0.25])
    assert result["reversible"]


def test_a_rational_margin_gives_its_innovation_or_the_reason_for_none(jobs):
    request = {"margin_pgf": {"numerator": [1], "denominator": [2, -1]}, "up_to": 3}
    found = jobs.result("properties", **request, thinning="binomial", fixed={"rho": 0.5})
    assert found["innovation_pmf"] == pytest.approx([0.75, 0.125, 0.0625, 0.03125])
    assert found["partial_fractions"]["dominant"]["root"] == pytest.approx(2)
    none = jobs.result("properties", **request, thinning="negative_binomial", fixed={"rho": 0.9})
    assert not none["exists"]
    assert none["reason"]
