"""Diagnostics against their definitions, and warnings that come when they should and only then."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, stats

import inar_engine
from inar_engine import diagnose
from tests.engine.cases import SERIES, SPANNING, codes, each, typical, with_lags
from tests.engine.oracle import Oracle

MODEL = typical({"name": "nb-inar"})
CLUSTERED = {"thinning": "birth_death", "innovation": "negative_binomial"}
X = inar_engine.process(MODEL).simulate(300, seed=1)[0]


def checked(series, model):
    return diagnose(inar_engine.fit(series, model))


def acf(x, n_lags):
    centred = x - x.mean()
    return np.correlate(centred, centred, "full")[len(x) :][:n_lags] / (centred @ centred)


def test_the_samples_summary():
    found = checked(X, "nb-inar")
    sample, r = found.sample, acf(X, len(found.sample.acf))
    assert (sample.mean, sample.variance, sample.zero_share) == pytest.approx(
        (X.mean(), X.var(ddof=1), (X == 0).mean())
    )
    np.testing.assert_allclose(sample.acf, r)
    partial = [linalg.solve_toeplitz([1, *r[:k]], r[: k + 1])[-1] for k in range(len(r))]
    np.testing.assert_allclose(found.pacf, partial)


def test_the_implied_summary():
    implied, p = checked(X, MODEL).implied, MODEL["fixed"]
    assert (implied.mean, implied.variance) == (p["mean"], p["mean"] * p["dispersion"])
    assert implied.zero_share == pytest.approx(Oracle(MODEL).margin[0])
    assert implied.acf[:3] == pytest.approx([0.4, 0.16, 0.064])


@each(SPANNING + with_lags([1, 3], [{"name": "bt-inar"}, CLUSTERED]) + [CLUSTERED | {"lags": [2]}])
def test_the_implied_share_of_zeros_is_the_margins(model):
    expected = inar_engine.properties(model, 0).margin_pmf[0]
    assert checked(SERIES, model).implied.zero_share == pytest.approx(expected, rel=1e-7)


def test_ljung_box_tests_of_the_residuals_lose_a_degree_for_rho():
    fit = inar_engine.fit(X, "nb-inar")
    errors, pearson = fit.residuals().pearson[1:], diagnose(fit).pearson
    n = len(errors)
    assert (pearson.mean, pearson.variance) == pytest.approx((errors.mean(), errors.var(ddof=1)))
    assert [test.lag for test in pearson.ljung_box] == [5, 10, 24]
    for test in pearson.ljung_box:
        q = n * (n + 2) * np.sum(acf(errors, test.lag) ** 2 / (n - np.arange(1, test.lag + 1)))
        assert (test.statistic, test.p_value) == pytest.approx((q, stats.chi2.sf(q, test.lag - 1)))


def test_the_residuals_partial_autocorrelations():
    fit = inar_engine.fit(X, "nb-inar")
    found = diagnose(fit).pearson.pacf
    r = acf(fit.residuals().pearson[1:], len(found))
    partial = [linalg.solve_toeplitz([1, *r[:k]], r[: k + 1])[-1] for k in range(len(r))]
    np.testing.assert_allclose(found, partial)


def test_the_pit_histogram_and_the_log_score():
    found, pmfs = checked(SERIES, MODEL), Oracle(MODEL).predictions(SERIES)
    steps = [(pmf[: SERIES[t]].sum(), pmf[SERIES[t]]) for t, pmf in pmfs.items()]
    edges = np.linspace(0, 1, 11)
    cumulative = np.mean([stats.uniform.cdf(edges, *step) for step in steps], axis=0)
    np.testing.assert_allclose(found.pit, np.diff(cumulative), atol=1e-12)
    assert found.log_score == pytest.approx(-np.mean([np.log(chance) for _, chance in steps]))


def test_the_dispersion_test_has_its_size_on_each_side():
    paths = inar_engine.process({"name": "p-inar", "fixed": {"rho": 0.6, "mean": 4}})
    tests = [checked(x, "p-inar").dispersion_test for x in paths.simulate(1000, 600, seed=1)]
    assert np.mean([test.p_value_over < 0.1 for test in tests]) == pytest.approx(0.1, abs=0.035)
    assert np.mean([test.p_value_under < 0.1 for test in tests]) == pytest.approx(0.1, abs=0.035)


def test_autocorrelations_are_not_shrunk_by_gaps():
    x = inar_engine.process(MODEL).simulate(20_000, seed=2)[0].astype(float)
    x[np.random.default_rng(0).random(len(x)) < 0.4] = np.nan
    found = checked(x, MODEL)
    assert found.sample.acf[:2] == pytest.approx([0.4, 0.16], abs=0.04)
    assert not found.warnings


def test_a_lag_with_no_pair_is_null():
    found = checked([value for x in SERIES for value in (x, None)], "p-inar")
    assert found.sample.acf[0] is found.pacf[0] is found.dispersion_test is None
    assert found.sample.acf[1] > 0


@pytest.mark.parametrize("name", ["p-inar", "nb-inar", "ginar"])
def test_a_true_model_is_seldom_called_poor(name):
    paths = inar_engine.process(typical({"name": name})).simulate(200, 200, seed=3)
    assert np.mean([bool(checked(x, name).warnings) for x in paths]) <= 0.04


@pytest.mark.parametrize(
    ("series", "model", "code", "words"),
    [
        (([0] * 27 + [400]) * 5, "p-inar", "dispersion_mismatch", "too narrow"),
        (X, "p-inar", "dispersion_mismatch", "too narrow"),
        ([3, 4, 4, 3, 3, 4, 5, 4, 3, 4] * 5, "ginar", "dispersion_mismatch", "too wide"),
        (X + 6 * (np.arange(300) % 7 == 0), "nb-inar", "residual_correlation", "correlated"),
        (5 * (X > 0) + 6, "gp-inar", "poor_calibration", "quantiles"),
    ],
)
def test_a_poor_fit_is_named(series, model, code, words):
    (message,) = (w.message for w in checked(series, model).warnings if w.code == code)
    assert words in message


def test_correlation_is_still_noticed_where_the_mean_is_infinite():
    found = checked(X + 9 * (np.arange(300) % 7 == 0), typical({"name": "stable-inar"}))
    assert found.pearson is found.implied.mean is found.ranked_probability_score is None
    assert "residual_correlation" in codes(found)


def test_large_counts_are_binned_and_scored_like_a_normal_distribution():
    model = {"name": "p-inar", "fixed": {"rho": 0.5, "mean": 2e5}}
    x = inar_engine.process(model).simulate(400, seed=4)[0]
    found = checked(x, model)
    sd = np.sqrt(0.25 * x[:-1] + 1e5)
    z = (x[1:] - 0.5 * x[:-1] - 1e5) / sd
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert found.ranked_probability_score == pytest.approx(crps.mean(), rel=1e-3)
    assert 30 <= len(found.frequencies) <= 40
    assert sum(row.observed for row in found.frequencies) == 399
    assert sum(row.fitted for row in found.frequencies) == pytest.approx(399)
    assert max(abs(row.observed - row.fitted) for row in found.frequencies) < 15


@pytest.mark.parametrize("series", [[0] * 30, [4] * 40, [3], [3, None], [0, 9] * 20])
def test_degenerate_series_give_plain_json(series):
    found = checked(series, "nb-inar" if len(series) > 2 else MODEL)
    assert json.loads(json.dumps(dataclasses.asdict(found), allow_nan=False))["sample"]["mean"] >= 0


def test_the_engine_starts_without_scipys_slow_imports():
    code = "import sys, inar_engine; print({'scipy.stats', 'scipy.optimize'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
