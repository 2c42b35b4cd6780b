"""The dynamic model as a user meets it: forecasts, residuals, settings and refusals."""

import pickle

import numpy as np
import pytest

import inar_engine
from inar_engine import InputError
from inar_engine.estimation.robust import robust
from tests.engine.cases import codes

T = np.arange(214)
DRAW = np.random.default_rng(0)
WEEK = np.array([1.2, 1.1, 1.0, 1.0, 1.3, 0.6, 0.4])[T % 7]
DAILY = {"start": "2024-01-01", "frequency": "P1D"}
CALLS = DRAW.poisson(30 * WEEK * np.exp(DRAW.normal(0, 0.03, len(T)).cumsum()))[:200]
KINDS = {
    "plain": (CALLS, DAILY),
    "sparse": (DRAW.poisson(0.3 * WEEK[:200]), DAILY),
    "steady": (DRAW.binomial(25, 0.9, 200), {}),
    "bounded": (DRAW.binomial(12, 0.7 * WEEK[:200]), DAILY | {"capacity": 12}),
    "yes or no": (DRAW.binomial(1, 0.6 * WEEK[:200]), DAILY | {"capacity": 1}),
    "epidemic": (DRAW.poisson(np.exp(3 + 2 * np.sin(T / 9 + np.sin(T / 23)))[:200]), {}),
}


@pytest.fixture(scope="module", params=KINDS)
def fit(request):
    series, fields = KINDS[request.param]
    return inar_engine.fit(series, "dynamic", **fields)


def test_forecasts_are_whole_pmfs_with_their_stated_moments(fit):
    for step in fit.forecast(5):
        assert step.distribution.values.sum() == pytest.approx(1, abs=1e-8)
        assert step.distribution.mean == pytest.approx(step.mean, rel=1e-4)
        assert step.distribution.variance == pytest.approx(step.variance, rel=0.01)
        assert step.distribution.end <= (fit.sample.capacity or np.inf) + 1


def test_steps_and_totals_cover_the_models_own_paths(fit):
    paths = fit.process.simulate(14, 10_000, history=fit.sample.values)
    forecast = fit.forecast(14, quantiles=[0.025, 0.1, 0.5, 0.9, 0.975], totals=True)
    for k in 0, 3, 13:
        totals = paths[:, : k + 1].sum(axis=1)
        for found, drawn in (forecast[k], paths[:, k]), (forecast[k].total, totals):
            for level in 0.025, 0.1:
                low, high = found.quantiles[level], found.quantiles[1 - level]
                inside, reached = (drawn > low) & (drawn < high), (drawn >= low) & (drawn <= high)
                assert inside.mean() - 0.03 < 1 - 2 * level < reached.mean() + 0.03


def test_a_residual_is_the_value_against_the_forecast_of_it(fit):
    values, residuals = fit.sample.values, fit.residuals()
    step = fit.process.forecast(values[:-1], 1, (0.5,), False, 0)[0]
    count, pmf = int(values[-1]), step.distribution
    assert residuals.fitted[-1] == pytest.approx(step.mean, rel=1e-9)
    assert np.exp(residuals.log_probability[-1]) == pytest.approx(pmf.over(count, count + 1)[0])
    assert residuals.tail_probability[-1] == pytest.approx(pmf.over(count, pmf.end).sum(), abs=1e-9)
    assert residuals.below[-1] == pytest.approx(pmf.over(0, count).sum(), abs=1e-9)


def test_it_is_a_full_member(fit):
    assert fit.converged
    assert fit.estimates()["level_sd"].lower < fit.parameters["level_sd"]
    assert 0.8 < np.std(fit.residuals().quantile) < 1.15
    assert inar_engine.diagnose(fit).ranked_probability_score > 0
    assert pickle.loads(pickle.dumps(fit)).forecast(2)[1].quantiles == fit.forecast(2)[1].quantiles


def test_counts_steadier_than_poissons_get_narrower_forecasts():
    step = inar_engine.fit(KINDS["steady"][0], "dynamic").forecast()[0]
    assert step.variance == pytest.approx(25 * 0.9 * 0.1, rel=0.3)


def test_components_multiply_to_the_mean():
    fit = inar_engine.fit(CALLS, **DAILY)
    parts = fit.components()
    assert parts["season"][-7:] == pytest.approx(
        (WEEK / np.exp(np.log(WEEK[:7]).mean()))[193:200], rel=0.12
    )
    product = parts["level"] * parts["transient"] * parts["season"]
    assert np.abs(np.log(product / fit.residuals().fitted))[30:].mean() < 0.05


def test_the_mean_is_in_proportion_to_the_exposure():
    exposure = np.append(DRAW.uniform(1, 9, 120), [1, 100])
    fit = inar_engine.fit(DRAW.poisson(5 * exposure[:120]), exposure=exposure)
    assert [step.mean for step in fit.forecast(2)] == pytest.approx([5, 500], rel=0.08)


def test_no_forecast_passes_the_capacity_whatever_a_covariate_says():
    push = np.append(DRAW.normal(size=150), [4, 8, 30])
    series = DRAW.binomial(20, 1 / (1 + np.exp(-1 - push[:150])))
    forecast = inar_engine.fit(series, covariates={"push": push}, capacity=20).forecast(
        3, totals=True
    )
    assert [step.quantiles[0.975] for step in forecast] == [20] * 3
    assert 19.5 < forecast[2].mean <= 20
    assert forecast[2].total.quantiles[0.975] == 60


def test_closed_days_are_zero_and_add_nothing_to_totals():
    days = np.datetime64("2024-01-01") + T[T % 7 < 5][:60]
    forecast = inar_engine.fit(DRAW.poisson(20, 60), times=days).forecast(9, totals=True)
    assert [step.closed for step in forecast] == [True, True, *[False] * 5, True, True]
    assert forecast[2].total.quantiles == forecast[2].quantiles
    assert forecast[-1].total.mean == pytest.approx(100, rel=0.1)


def test_public_holidays_are_learnt():
    days = np.arange("2022-01-01", "2024-06-30", dtype="datetime64[D]")
    calendar = inar_engine.fit(
        np.arange(len(days)), "dynamic", times=days, holidays="US"
    ).sample.calendar
    series = DRAW.poisson(100 - 70 * calendar.holidays(0, len(days)))
    forecast = inar_engine.fit(series, times=days, holidays="US").forecast(7)
    due = [30 if step.time == "2024-07-04" else 100 for step in forecast]
    assert [step.mean for step in forecast] == pytest.approx(due, rel=0.12)


@pytest.mark.slow
def test_intervals_of_a_rate_ratio_and_of_a_wave_cover():
    draw, inside = np.random.default_rng(1), []
    for _ in range(400):
        x = draw.normal(size=96)
        due = np.exp(2.5 + 0.4 * x + 0.15 * np.cos(2 * np.pi * T[:96] / 12))
        series = draw.poisson(due * draw.gamma(8, 1 / 8, 96))
        fit = inar_engine.fit(series, covariates={"x": x}, periods=[12])
        ratios = [each.derived()["rate_ratio_x"] for each in (fit, robust(fit))]
        wave = fit.estimates()["season_12_cos_1"]
        inside.append(
            [*(r.lower < np.exp(0.4) < r.upper for r in ratios), wave.lower < 0.15 < wave.upper]
        )
    assert np.mean(inside, axis=0) == pytest.approx([0.95] * 3, abs=0.03)


def test_lumps_and_seasonal_zeros_are_not_taken_for_closures():
    lumps = DRAW.poisson(20, 300) * DRAW.binomial(1, 0.5, 300)
    summers = DRAW.poisson(np.tile([30] * 6 + [0] * 3 + [30] * 3, 5))
    assert "past_closure" not in codes(inar_engine.fit(lumps, "dynamic"))
    fit = inar_engine.fit(summers, "dynamic", periods=[12])
    assert "past_closure" not in codes(fit)
    assert [step.median for step in fit.forecast(9)[6:]] == [0, 0, 0]


@pytest.mark.parametrize(
    ("said", "method", "words"),
    [
        ({"lags": [1, 2]}, "cml", "no lags"),
        ({"fixed": {"rho": 0.5}}, "cml", "no parameter rho"),
        ({"fixed": {"decay": 1.5}}, "cml", "decay must lie"),
        ({"fixed": {"regularity": 1.5}}, "cml", "whole"),
        ({"fixed": {"trend_sd": 0.1}, "trend": False}, "cml", "no parameter trend_sd"),
        ({"state": {"mean": [1]}}, "cml", "state does not belong"),
        ({}, "yw", "use cml"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(said, method, words):
    with pytest.raises(InputError, match=words):
        inar_engine.check(CALLS, {"name": "dynamic", **said}, method=method)


def test_the_rate_ratio_of_an_effect_that_carries_over_is_that_of_a_value_held_on():
    x = np.random.default_rng(2).binomial(1, 0.4, 600)
    model = {"name": "p-inar", "fixed": {"rho": 0.4, "innovation_mean": 20, "coef_x": 0.5}}
    series = inar_engine.process(model, {"x": x}).simulate(600)[0]
    ratio = inar_engine.fit(series, covariates={"x": x}).derived()["rate_ratio_x"]
    first_step = 0.4 + 0.6 * np.exp(0.5)
    assert first_step < ratio.lower < np.exp(0.5) < ratio.upper
