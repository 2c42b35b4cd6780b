"""What a series brings to a named model: its calendar, its exposure and its capacity."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import inar_engine
from inar_engine import InputError, fit, process

TRUTH = {"name": "nb-inar", "fixed": {"rho": 0.4, "mean": 9, "dispersion": 2}}
COUNTS = process(TRUTH).simulate(200, seed=1)[0]
NO_SURVIVORS = {"name": "p-inar", "fixed": {"rho": 0}}


def means(forecast):
    return [step.mean for step in forecast]


def test_a_time_index_dates_the_forecast_and_changes_no_number():
    index = pd.date_range("2024-01-01", periods=200)
    dated, plain = fit(pd.Series(COUNTS, index), "nb-inar"), fit(COUNTS, "nb-inar")
    assert dated.parameters == plain.parameters
    assert [step.time for step in dated.forecast(2)] == ["2024-07-19", "2024-07-20"]
    assert plain.forecast(1)[0].time is None


def test_a_kept_season_stays_on_the_calendar():
    index = pd.date_range("2024-01-01", periods=200)
    series = pd.Series(COUNTS * np.where(index.day_of_week == 5, 3, 1), index)
    first = fit(series, {"name": "nb-inar", "season": 7})
    assert first.fitted_model.season_start == "2024-01-01"
    later = fit(series[45:], first.fitted_model)
    assert means(later.forecast(7)) == pytest.approx(means(first.forecast(7)))


@pytest.mark.parametrize("model", ["nb-inar", {"name": "p-inar", "lags": [1, 2]}])
def test_monday_follows_friday_where_weekends_have_no_rows(model):
    weekdays = fit(pd.Series(COUNTS, pd.bdate_range("2024-01-01", periods=200)), model)
    undated = fit(COUNTS, model)
    assert weekdays.parameters == pytest.approx(undated.parameters)
    steps, expected = weekdays.forecast(4, totals=True), undated.forecast(2, totals=True)
    assert [step.closed for step in steps] == [True, True, False, False]
    assert means(steps) == pytest.approx([0, 0, *means(expected)])
    assert steps[1].total.quantiles[0.975] == 0
    assert steps[3].total.quantiles == expected[1].total.quantiles
    pearson = weekdays.residuals().pearson
    assert pearson[weekdays.scored] == pytest.approx(undated.residuals().pearson[undated.scored])
    assert inar_engine.diagnose(weekdays).pit == pytest.approx(inar_engine.diagnose(undated).pit)
    assert inar_engine.bootstrap.run(weekdays, 5).forecast(3)[1].closed


def test_a_season_keeps_its_weekdays_across_closed_weekends():
    index = pd.bdate_range("2024-01-03", periods=200)
    series = pd.Series(COUNTS * np.where(index.day_of_week == 0, 3, 1), index)
    first = fit(series, {"name": "nb-inar", "season": 7})
    busiest = max(first.forecast(7), key=lambda step: step.mean)
    assert pd.Timestamp(busiest.time).weekday() == 0
    later = fit(series[42:], first.fitted_model)
    assert means(later.forecast(7)) == pytest.approx(means(first.forecast(7)))


def test_without_survivors_exposure_gives_the_poisson_rate():
    exposure = np.random.default_rng(0).uniform(1e5, 9e5, 62)
    counts = np.random.default_rng(1).poisson(2e-5 * exposure[:60])
    fitted = fit(counts, NO_SURVIVORS, exposure=exposure)
    rate = counts[1:].sum() / exposure[1:60].sum()
    assert fitted.parameters["innovation_mean"] == pytest.approx(rate)
    assert fitted.std_errors["innovation_mean"] == pytest.approx(
        rate / counts[1:].sum() ** 0.5, 1e-3
    )
    assert means(fitted.forecast(2)) == pytest.approx(rate * exposure[60:])
    with pytest.raises(InputError, match="exposure needs 63 numbers"):
        fitted.forecast(3)
    with pytest.raises(InputError, match="exposure"):
        fit(counts, fitted.fitted_model)


def test_holidays_are_a_covariate_that_the_calendar_supplies():
    index = pd.date_range("2024-01-01", periods=203)
    days = ["2024-02-05", "2024-03-12", "2024-05-01", "2024-07-20"]
    marks = index.isin(pd.to_datetime(days)).astype(float)
    series = pd.Series(COUNTS * (1 + 2 * marks[:200]), index[:200])
    by_calendar = fit(series, "nb-inar", holidays=days)
    by_hand = fit(series, "nb-inar", covariates={"holiday": marks})
    assert by_calendar.parameters == by_hand.parameters
    assert means(by_calendar.forecast(3)) == means(by_hand.forecast(3))
    assert "mean" in fit(series, {"name": "nb-inar", "terms": []}, holidays=days).parameters


def test_a_month_has_arrivals_in_proportion_to_its_days():
    model = NO_SURVIVORS | {"terms": ["month_length"]}
    january, february = fit(COUNTS[:24], model, start="2022-01").forecast(2)
    assert february.mean / january.mean == pytest.approx(29 / 31)
    with pytest.raises(InputError, match="needs a dated series"):
        fit(COUNTS, model)
    with pytest.raises(InputError, match="did you mean month_length"):
        fit(COUNTS, {"name": "p-inar", "terms": ["monthlength"]})


@pytest.mark.parametrize("model", ["p-inar", "b-inar", {"name": "nb-inar", "season": 7}])
def test_no_forecast_or_path_passes_the_capacity(model):
    fitted = fit(np.minimum(COUNTS, 12), model, capacity=12)
    for step in fitted.forecast(9, quantiles=[0.999], totals=True):
        assert step.pmf.end <= 13
        assert step.pmf.values.sum() == pytest.approx(1)
        assert step.total.quantiles[0.999] <= 12 * step.step
    assert fitted.process.simulate(50, 20).max() == 12
    censored = "approximate_forecast" in {each.code for each in fitted.forecast(1).warnings}
    assert censored == (model != "b-inar")


def test_a_rate_ratio_is_what_a_covariate_that_is_held_on_does_to_the_forecast():
    offer = np.append(np.arange(200) % 5 == 0, np.zeros(60))
    fitted = fit(COUNTS * (1 + offer[:200]), "nb-inar", covariates={"offer": offer})
    held_on = np.append(offer[:230], np.ones(30))
    steps = fit(fitted.sample.values, fitted.fitted_model, covariates={"offer": held_on}).forecast(
        60
    )
    derived, coefficient = fitted.derived(), fitted.estimates()["coef_offer"]
    assert derived["rate_ratio_offer"].estimate == pytest.approx(steps[59].mean / steps[29].mean)
    assert derived["first_step_ratio_offer"].estimate == pytest.approx(
        steps[30].mean / steps[29].mean
    )
    assert derived["rate_ratio_offer"].lower == pytest.approx(np.exp(coefficient.lower))


def test_robust_errors_without_survivors_are_those_of_poisson_regression():
    x = np.random.default_rng(2).normal(size=300)
    counts = np.random.default_rng(3).negative_binomial(3, 3 / (3 + 20 * np.exp(0.5 * x)))
    design, y = np.column_stack([np.ones(299), x[1:]]), counts[1:]
    found = optimize.minimize(lambda b: -stats.poisson.logpmf(y, np.exp(design @ b)).sum(), [3, 0])
    mean = np.exp(design @ found.x)
    bread = np.linalg.inv(design.T * mean @ design)
    leverages = mean * ((design @ bread) * design).sum(axis=1)
    sandwich = bread @ (design.T * (y - mean) ** 2 / (1 - leverages) @ design) @ bread
    robust = fit(counts, NO_SURVIVORS, covariates={"x": x}, std_errors="robust")
    assert robust.std_errors["coef_x"] == pytest.approx(sandwich[1, 1] ** 0.5, rel=0.01)
    assert robust.covariance_kind == "robust"
    with pytest.raises(InputError, match="model or robust"):
        fit(counts, "p-inar", std_errors="sandwich")


@pytest.mark.parametrize("model", ["nb-inar", "nginar", {"name": "nb-inar", "lags": [1, 2]}])
def test_under_the_true_variance_robust_errors_are_near_the_models(model):
    estimates = fit(COUNTS, model).fitted_model
    series = process(estimates).simulate(4000, seed=4)[0]
    robust = fit(series, model, std_errors="robust")
    assert robust.std_errors == pytest.approx(fit(series, model).std_errors, rel=0.12)
