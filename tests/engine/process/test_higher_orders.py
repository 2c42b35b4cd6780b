"""Every model with several lags, in each of its structures, against brute-force enumeration."""

import functools

import numpy as np
import pytest

import inar_engine
from tests.engine import agreement
from tests.engine.cases import (
    PARAMETRIC,
    SERIES,
    SPANNING,
    changed,
    codes,
    each,
    light,
    typical,
    with_lags,
    without_values,
)
from tests.engine.oracle import Oracle, invert, moments

PAIRS = [family for family in SPANNING if "thinning" in family]


@each(with_lags([1, 3]))
def test_likelihoods_residuals_and_scores_drop_what_lacks_a_lag(model):
    series = [*SERIES, None, 2, 1, 3, 0, 2]
    agreement.assert_likelihood_and_residuals(model, series)
    assert "terms_dropped" in codes(inar_engine.fit(series, model))


@each(with_lags([1, 2], SPANNING))
def test_forecasts_and_totals(model):
    forecast = agreement.assert_forecast(light(model), SERIES, 3, size=100, tolerance=1e-7)
    if (model.get("thinning"), model["structure"]) != ("dependent", "additive"):
        assert all(step.exact for step in forecast)


@each(with_lags([2, 3], PAIRS) + with_lags([1, 2, 3], PAIRS[:1]))
def test_forecasts_at_other_lags(model):
    agreement.assert_forecast(model, SERIES, 4, size=45, tolerance=1e-6)


@each(with_lags([1, 2], SPANNING))
def test_simulations_have_the_stated_margin_and_correlations(model):
    process = inar_engine.process(light(model))
    paths = process.simulate(4, 5000, seed=1)
    correlations = np.corrcoef(paths.T)[0, 1:]
    np.testing.assert_allclose(correlations, process.acf(3), atol=0.08)
    assert paths.mean() == pytest.approx(process.mean, rel=0.06)
    assert paths.var() == pytest.approx(process.variance, rel=0.15)
    margin = inar_engine.properties(light(model), 200).margin_pmf
    if margin is not None:
        assert moments(margin) == pytest.approx((process.mean, process.variance), rel=1e-7)
        agreement.assert_drawn_from(paths[:, 0], np.array(margin))


@each(with_lags([1, 2], SPANNING))
def test_a_continued_path_follows_its_transition(model):
    drawn = inar_engine.process(model).simulate(1, 20_000, seed=2, history=[7, 2])
    agreement.assert_drawn_from(drawn[:, 0], Oracle(model).given((2, 7)))


@each(with_lags([1, 2], [family for family in SPANNING if family in PARAMETRIC]))
def test_a_fit_is_at_least_as_likely_as_the_truth_and_not_far_more(model):
    series = inar_engine.process(light(model)).simulate(1000, seed=3)[0]
    fit = inar_engine.fit(series, without_values(model))
    assert fit.converged
    assert 0 <= fit.log_likelihood - inar_engine.fit(series, light(model)).log_likelihood < 14


@pytest.mark.parametrize("components", [1, 2, 3])
def test_the_mittag_leffler_mixture_keeps_its_heavy_margin(components):
    family = {"name": "mittag-leffler-inar", "lags": [1, 2], "components": components}
    model = changed(typical(family), exponent=0.7)
    process, oracle = inar_engine.process(model), Oracle(model)
    np.testing.assert_allclose(np.exp(process.log_innovation(120)), oracle.innovation, rtol=1e-8)
    np.testing.assert_allclose(np.exp(process.log_margin(120)), oracle.margin, rtol=1e-8)
    agreement.assert_drawn_from(process.simulate(3, 5000, seed=4)[:, 2], oracle.margin)


@each(with_lags([1, 3], [{"name": "mittag-leffler-inar"}, {"name": "linnik-inar"}]))
def test_forecasts_with_an_infinite_mean_are_exact_at_every_step(model):
    model = changed(model, exponent=0.7)
    for step in inar_engine.fit(SERIES, model).forecast(6):
        pgf = functools.partial(Oracle(model).future_pgf, SERIES, step.step)
        assert step.exact
        np.testing.assert_allclose(step.distribution.over(0, 60), invert(pgf, 60), rtol=1e-8)
