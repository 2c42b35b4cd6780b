"""Assertions that the engine and the oracle agree, shared by models of every order."""

import math

import numpy as np
import pytest
from scipy import stats

import inar_engine
from tests.engine.oracle import Oracle, moments

SIZE = 150


def has_mean(model):
    return model["fixed"].get("exponent", 1) == 1


def assert_likelihood_and_residuals(model, series):
    """With an infinite mean the oracle is exact only for values that follow an observed one."""
    oracle, fit = Oracle(model, SIZE), inar_engine.fit(series, model)
    predictions, residuals = oracle.predictions(series), fit.residuals()
    assert fit.log_likelihood == pytest.approx(oracle.log_likelihood(series), rel=1e-9)
    assert np.flatnonzero(~np.isnan(residuals.log_probability)).tolist() == list(predictions)
    scores = []
    for t, pmf in predictions.items():
        x, cdf = series[t], np.append(0, pmf.cumsum())
        assert residuals.below[t] == pytest.approx(cdf[x], abs=1e-9)
        assert residuals.tail_probability[t] == pytest.approx(1 - cdf[x], abs=1e-9)
        assert cdf[x] - 1e-9 <= stats.norm.cdf(residuals.quantile[t]) <= cdf[x + 1] + 1e-9
        scores.append(((cdf[1:] - (np.arange(SIZE) >= x)) ** 2).sum())
        if has_mean(model):
            mean, variance = moments(pmf)
            assert residuals.fitted[t] == pytest.approx(mean, rel=1e-6)
            assert residuals.pearson[t] == pytest.approx((x - mean) / variance**0.5, abs=1e-5)
        else:
            assert math.isnan(residuals.pearson[t])

    checks, expected = inar_engine.diagnose(fit, residuals), sum(predictions.values())
    score = pytest.approx(np.mean(scores), rel=1e-7) if has_mean(model) else None
    assert checks.ranked_probability_score == score
    fitted = [row.fitted for row in checks.frequencies[:-1]]
    np.testing.assert_allclose(fitted, expected[: len(fitted)], atol=1e-7)


def assert_forecast(model, series, horizon, size=SIZE, tolerance=1e-8):
    levels = (0.05, 0.5, 0.9, 0.99)
    forecast = inar_engine.fit(series, model).forecast(horizon, quantiles=levels, totals=True)
    for step, pmf, total in zip(
        forecast, *Oracle(model, size).forecast(series, horizon), strict=True
    ):
        if step.exact:
            np.testing.assert_allclose(step.distribution.over(0, 30), pmf[:30], atol=tolerance)
        assert step.mean == pytest.approx(moments(pmf)[0], rel=1e-4)
        assert step.total.mean == pytest.approx(moments(total)[0], rel=1e-4)
        for found, truth in ((step, pmf), (step.total, total)):
            cdf = np.append(0, truth.cumsum())
            for level, count in found.quantiles.items():
                slack = tolerance if found.exact else 4 * math.sqrt(level * (1 - level) / 20_000)
                assert cdf[count] - slack < level <= cdf[count + 1] + slack
    simulated = not all(step.exact and step.total.exact for step in forecast)
    assert simulated == any(notice.code == "simulated_forecast" for notice in forecast.warnings)
    return forecast


def assert_drawn_from(draws, pmf):
    """A χ² test, on the counts that are expected ten times or more and all the others together."""
    expected, observed = len(draws) * pmf, np.bincount(np.minimum(draws, len(pmf)), None, len(pmf))
    common = np.flatnonzero(expected >= 10)
    assert not observed[: len(pmf)][pmf < 1e-13].any()
    rest = len(draws) - expected[common].sum(), len(draws) - observed[common].sum()
    statistic = ((observed[common] - expected[common]) ** 2 / expected[common]).sum()
    statistic += (rest[1] - rest[0]) ** 2 / max(rest[0], 10)
    assert stats.chi2.sf(statistic, len(common)) > 1e-5
