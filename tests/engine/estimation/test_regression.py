"""Estimating covariates' effects, seasons and drift."""

import json

import numpy as np
import pytest

import inar_engine
from inar_engine import InputError
from tests.shared_data import real_series, shared_file

WEEK = np.log([1.5, 1.2, 1.0, 0.9, 1.1, 0.7, 0.4])
WEEK -= WEEK.mean()


def drawn(arriving, seed, rho=0.4):
    draw, series = np.random.default_rng(seed), [round(arriving[0])]
    for mean in arriving[1:]:
        series.append(draw.binomial(series[-1], rho) + draw.poisson(mean))
    return np.array(series)


def log_season(fit, times):
    waves = {name: value for name, value in fit.parameters.items() if name.startswith("season")}
    return sum(
        value * getattr(np, wave)(2 * np.pi * int(harmonic) * times / float(period))
        for name, value in waves.items()
        for _, period, wave, harmonic in [name.split("_")]
    )


def test_the_covariates_of_coconots():
    rows = json.loads(shared_file("reference/peers.json").read_text())
    (row,) = (row for row in rows if "covariates" in row)
    angles = 2 * np.pi * np.arange(1, 121) / 12
    covariates = {"sin": np.sin(angles), "cos": np.cos(angles)}
    fit = inar_engine.fit(real_series(row["data"]), row["model"], covariates=covariates)
    assert fit.log_likelihood == pytest.approx(row["log_likelihood"], abs=1e-4)
    assert fit.parameters == pytest.approx(row["parameters"], rel=1e-3)
    for name, error in row["std_errors"].items():
        assert fit.std_errors[name] == pytest.approx(error, rel=5e-3)


def test_intervals_cover_a_coefficient_that_shares_its_rhythm_with_the_season():
    t, scores = np.arange(280), []
    for seed in range(150):
        sale = 1.0 * (
            np.random.default_rng((seed, 1)).random(280) < np.where(t % 7 == 0, 0.9, 0.05)
        )
        series = drawn(6 * np.exp(0.5 * sale + WEEK[t % 7]), seed)
        fit = inar_engine.fit(series, {"name": "p-inar", "season": 7}, covariates={"sale": sale})
        truth = {"rho": 0.4, "innovation_mean": 6, "coef_sale": 0.5}
        scores.append([(fit.parameters[n] - v) / fit.std_errors[n] for n, v in truth.items()])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.4
    assert np.std(scores, axis=0) == pytest.approx([1] * 3, abs=0.17)


@pytest.mark.parametrize(
    "family",
    [{"name": "nb-inar"}, {"thinning": "binomial", "innovation": "poisson", "lags": [1, 2]}],
)
def test_a_whole_and_a_fractional_season_are_recovered_together(family):
    t = np.arange(1500)
    truth = WEEK[t % 7] + 0.5 * np.sin(2 * np.pi * t / 30.44 + 1)
    fit = inar_engine.fit(drawn(5 * np.exp(truth), 0), family | {"season": [30.44, 7]})
    assert fit.converged
    assert np.std(log_season(fit, t) - truth) < 0.06
    assert fit.derived()["persistence"].estimate == pytest.approx(0.4, abs=0.06)


def test_a_season_that_is_not_there_is_shrunk_away():
    fit = inar_engine.fit(drawn([3] * 60, 0), {"name": "p-inar", "season": 12})
    assert np.abs(log_season(fit, np.arange(12))).max() < 0.08
    assert fit.n_parameters <= 4


def test_a_day_that_is_always_closed_is_forecast_as_closed():
    series = drawn(300.0 * (np.arange(140) % 7 != 6), 0, rho=0)
    fit = inar_engine.fit(series, {"name": "nb-inar", "season": 7})
    assert fit.converged
    assert [step.median for step in fit.forecast(7)] == pytest.approx([300] * 6 + [0], rel=0.05)


def test_the_drift_is_recovered():
    truth = {
        "rho": 0.3,
        "innovation_mean": 3000,
        "dispersion": 2,
        "drift_rate": 0.25,
        "drift_share": 0.8,
    }
    model = {"name": "nb-inar", "drift": True, "fixed": {"baseline_rate": 0.01}}
    process = inar_engine.process(model | {"fixed": truth | model["fixed"]})
    fit = inar_engine.fit(process.simulate(1500)[0], model)
    for name, value in truth.items():
        assert fit.parameters[name] == pytest.approx(value, abs=3 * fit.std_errors[name])


def test_a_covariates_unit_and_origin_change_only_its_own_numbers():
    x = np.linspace(-1, 1, 150)
    series = drawn(4 * np.exp(0.3 * x), 0)
    plain, years = (
        inar_engine.fit(series, "p-inar", covariates={"x": column}) for column in (x, 2000 + 5 * x)
    )
    assert years.log_likelihood == pytest.approx(plain.log_likelihood)
    assert 5 * years.parameters["coef_x"] == pytest.approx(plain.parameters["coef_x"])
    assert 5 * years.std_errors["coef_x"] == pytest.approx(plain.std_errors["coef_x"], rel=1e-3)
    assert years.residuals().fitted[1:] == pytest.approx(plain.residuals().fitted[1:])


def test_holding_a_coefficient_at_its_estimate_changes_nothing():
    covariates = {"x": 3 + np.cos(np.arange(90)), "y": np.arange(90) % 4}
    series = drawn(np.exp(0.5 * covariates["x"]), 0)
    free = inar_engine.fit(series, "p-inar", covariates=covariates)
    for name in ("coef_x", "innovation_mean", "rho"):
        model = {"name": "p-inar", "fixed": {name: free.parameters[name]}}
        held = inar_engine.fit(series, model, covariates=covariates)
        assert held.parameters == pytest.approx(free.parameters, abs=1e-4)
        assert held.std_errors[name] is None


def test_a_fitted_model_scores_a_longer_series_without_refitting():
    t = np.arange(130)
    covariates = {"x": np.cos(t)}
    series = drawn((4 + t / 20) * np.exp(WEEK[t % 7] + 0.3 * covariates["x"]), 0)[:120]
    model = {"name": "nb-inar", "season": 7, "drift": True}
    fit = inar_engine.fit(series[:100], model, covariates=covariates)
    assert (
        inar_engine.fit(series[:100], fit.model, covariates=covariates).parameters == fit.parameters
    )
    sent = json.loads(json.dumps(fit.fitted_model.to_dict()))
    later = inar_engine.fit(series, sent, covariates=covariates)
    assert (later.parameters, later.n_parameters) == (fit.parameters, 0)
    residuals, step = later.residuals(), fit.forecast()[0]
    assert residuals.fitted[1:100] == pytest.approx(fit.residuals().fitted[1:])
    tail = 1 - step.distribution.over(0, series[100]).sum()
    assert residuals.tail_probability[100] == pytest.approx(tail)


@pytest.mark.parametrize("value", [0, 4])
def test_a_constant_series_is_forecast_as_it_is(value):
    fit = inar_engine.fit([value] * 30, {"name": "nb-inar", "season": 4, "drift": True})
    assert [step.median for step in fit.forecast(3)] == [value] * 3
    assert "constant_series" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("method", ["ml", "yw", "cls"])
def test_only_the_conditional_likelihood_serves(method):
    with pytest.raises(InputError, match="cml"):
        inar_engine.check([1, 2, 3] * 9, {"name": "p-inar", "drift": True}, method=method)


@pytest.mark.parametrize("factor", [6, 0.1])
def test_a_kept_model_with_drift_starts_at_the_level_of_a_later_window(factor):
    generator = np.random.default_rng(5)
    kept = inar_engine.fit(
        generator.poisson(30, 120), {"name": "nb-inar", "drift": True}
    ).fitted_model
    later = inar_engine.fit(generator.poisson(30 * factor, 28), kept)
    assert "level_shift" in {warning.code for warning in later.warnings}
    assert np.nanmax(np.abs(later.residuals().quantile)) < 3.3
    assert later.forecast(1)[0].mean == pytest.approx(30 * factor, rel=0.3)
