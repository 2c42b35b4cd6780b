"""Diagnostics, the bootstrap, comparisons and properties, with covariates, a season or drift."""

import numpy as np
import pytest
from scipy import stats

import inar_engine
from inar_engine import InputError, bootstrap, compare, diagnose
from tests.engine.cases import codes

N = 350
PRICE = np.random.default_rng(0).normal(size=N + 3)
COVARIATES = {"price": PRICE}
WEEKLY = {"name": "p-inar", "season": 7}


def drawn(seed):
    draw, x = np.random.default_rng(seed), [5]
    for t in range(1, N):
        arriving = 3 * np.exp(0.4 * PRICE[t] + 0.5 * np.sin(2 * np.pi * t / 7))
        x.append(draw.binomial(x[-1], 0.4) + draw.poisson(arriving))
    return np.array(x)


X = drawn(1)


def test_diagnostics_ask_for_the_season_until_it_is_there():
    without, with_season = (
        diagnose(inar_engine.fit(X, model, covariates=COVARIATES)) for model in ("p-inar", WEEKLY)
    )
    assert "residual_correlation" in codes(without)
    assert not with_season.warnings
    assert with_season.implied.mean == pytest.approx(X.mean(), rel=0.02)
    assert with_season.implied.variance == pytest.approx(X.var(), rel=0.15)


def test_the_ranked_probability_score_is_that_of_each_values_own_forecast():
    fixed = {"rho": 0.4, "innovation_mean": 3, "coef_price": 0.4}
    fit = inar_engine.fit(
        X[:40], {"name": "p-inar", "fixed": fixed}, covariates={"price": PRICE[:40]}
    )
    counts, scores = np.arange(80), []
    for t in range(1, 40):
        arrivals = stats.poisson.pmf(counts, 3 * np.exp(0.4 * PRICE[t]))
        cdf = np.convolve(stats.binom.pmf(counts, X[t - 1], 0.4), arrivals)[:80].cumsum()
        scores.append(((cdf - (counts >= X[t])) ** 2).sum())
    assert diagnose(fit).ranked_probability_score == pytest.approx(np.mean(scores), rel=1e-7)


@pytest.mark.parametrize("model", [WEEKLY, WEEKLY | {"drift": True}], ids=str)
def test_the_bootstrap_agrees_with_the_formulas(model):
    fit = inar_engine.fit(X, model, covariates=COVARIATES)
    again = bootstrap.run(fit, 100)
    for name in ("rho", "coef_price"):
        assert again.std_errors[name] == pytest.approx(fit.std_errors[name], rel=0.25)
    for mixed, plain in zip(again.forecast(3), fit.forecast(3), strict=True):
        assert mixed.mean == pytest.approx(plain.mean, rel=0.05)


def test_by_default_the_models_that_take_covariates_are_compared():
    found = compare(X, covariates=COVARIATES)
    names = {entry.model.name for entry in found.ranking}
    assert names == {"p-inar", "nb-inar", "gp-inar", "bt-inar", "bell-inar"}
    assert found.failures == ()


def test_a_coefficient_is_tested_by_fixing_it():
    models = ["p-inar", {"name": "p-inar", "fixed": {"coef_price": 0}}]
    (test,) = compare(X, models, covariates=COVARIATES).tests
    assert (test.basis, test.degrees_of_freedom) == ("chi2", 1)
    assert test.p_value < 1e-10


def test_a_shared_season_adds_no_degrees_of_freedom():
    models = ["p-inar", WEEKLY, WEEKLY | {"lags": [1, 2, 3]}, WEEKLY | {"name": "nb-inar"}]
    lags, dispersion = compare(X, models).tests
    assert (lags.degrees_of_freedom, dispersion.degrees_of_freedom) == (2, 1)
    assert "approximate" in dispersion.reason


@pytest.mark.parametrize("model", ["p-inar", WEEKLY, {"name": "nb-inar", "drift": True}], ids=str)
def test_properties_are_refused(model):
    fitted = inar_engine.fit(X, model, covariates=COVARIATES).fitted_model
    with pytest.raises(InputError, match="stationary"):
        inar_engine.properties(fitted)
