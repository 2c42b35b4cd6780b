"""A result's `fitted_model`, sent back with other windows of a series and to other jobs."""

import numpy as np
import pytest

WEEK = [30, 10, 10, 10, 10, 3, 3]
VALUES = np.random.default_rng(0).poisson(WEEK * 12).tolist()
SEASONAL = {"name": "p-inar", "season": 7}


def daily(first, stop=None):
    start = str(np.datetime64("2024-01-01") + first)
    return {"values": VALUES[first:stop], "start": start, "frequency": "P1D"}


def means(result):
    return {step["time"]: step["mean"] for step in result["forecast"]}


@pytest.fixture(scope="module")
def fitted(jobs):
    return jobs.fit(daily(2), SEASONAL, horizon=7)


@pytest.mark.parametrize("first", [0, 2, 5, 61])
def test_a_season_stays_on_the_calendar_wherever_the_window_starts(jobs, fitted, first):
    again = jobs.fit(daily(first), fitted["fitted_model"], horizon=7)
    assert means(again) == pytest.approx(means(fitted), rel=1e-9)
    assert again["fitted_model"]["season_start"] == daily(first)["start"]


def test_every_kind_that_takes_a_series_keeps_the_phase(jobs, fitted):
    model, window = fitted["fitted_model"], daily(5)
    alone = jobs.fit(window, model)
    (item,) = jobs.items(jobs.run("batch", series=[window | {"id": 1}], model=model))
    assert means(item["result"]) == means(alone)
    (ranked,) = jobs.result("comparison", series=window, models=[model])["ranking"]
    assert ranked["log_likelihood"] == alone["log_likelihood"]
    scores = jobs.result("backtest", series=window, model=model, horizon=14)["scores"]["overall"]
    assert scores["model"]["rmsse"] < scores["history"]["rmsse"] / 2
    paths = jobs.result("simulation", series=window, model=model, length=7, paths=2000)["paths"]
    assert np.mean(paths, axis=0) == pytest.approx(list(means(fitted).values()), abs=0.5)


def test_an_even_period_keeps_its_phase_in_months(jobs):
    values = np.random.default_rng(1).poisson([20, 2, 9, 4] * 9).tolist()
    first = jobs.fit({"values": values, "start": "2020-Q1"}, SEASONAL | {"season": 4}, horizon=4)
    later = jobs.fit({"values": values[5:], "start": "2021-Q2"}, first["fitted_model"], horizon=4)
    assert means(later) == pytest.approx(means(first), rel=1e-9)


def test_a_start_that_is_out_of_step_is_refused(jobs, fitted):
    series = {"values": VALUES, "start": "2024-01-01", "frequency": "P1W"}
    faults = jobs.refusal("fit", series=series, model=fitted["fitted_model"])
    assert "whole number of P1W steps" in faults["/model/season_start"]


def test_a_simulation_continues_a_series_with_covariates(jobs):
    series = {"values": VALUES, "covariates": {"monday": [float(t % 7 == 0) for t in range(87)]}}
    found = jobs.fit(series, "nb-inar", horizon=3)
    request = {"series": series, "model": found["fitted_model"], "paths": 4000}
    paths = jobs.result("simulation", length=3, **request)["paths"]
    assert np.mean(paths, axis=0) == pytest.approx([s["mean"] for s in found["forecast"]], rel=0.05)
    assert "/series/covariates/monday" in jobs.refusal("simulation", length=4, **request)


def test_a_season_is_turned_off_by_false(jobs):
    assert not jobs.fit(daily(0), {"season": False})["model"].get("season")
    assert (
        "false for none" in jobs.refusal("fit", series=VALUES, model={"season": 1})["/model/season"]
    )
