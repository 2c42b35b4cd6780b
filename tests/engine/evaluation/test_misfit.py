"""The check that runs on every fit: it names real misfit, and seldom troubles a good fit."""

import numpy as np
import pytest

import inar_engine
from inar_engine.evaluation.misfit import misfit
from tests.engine.cases import typical

X = inar_engine.process(typical({"name": "nb-inar"})).simulate(300, seed=1)[0]


def only(fit, code):
    (notice,) = (notice for notice in misfit(fit) if notice.code == code)
    return notice


@pytest.mark.parametrize("fixed", [(0.4, 4, 3), (0.3, 0.3, 2)], ids=["busy", "sparse"])
def test_a_true_model_seldom_gets_a_warning(fixed):
    model = {
        "name": "nb-inar",
        "fixed": dict(zip(("rho", "mean", "dispersion"), fixed, strict=True)),
    }
    paths = inar_engine.process(model).simulate(100, 300, seed=3)
    found = [{each.severity for each in misfit(inar_engine.fit(x, "nb-inar"))} for x in paths]
    assert np.mean(["warning" in severities for severities in found]) <= 0.015


def test_a_wrong_variance_points_to_robust_errors_until_they_are_used():
    notice = only(inar_engine.fit(X, "p-inar"), "dispersion_mismatch")
    assert notice.severity == "warning"
    assert '"std_errors": "robust"' in notice.message
    robust = inar_engine.fit(X, "p-inar", std_errors="robust")
    assert "robust" not in only(robust, "dispersion_mismatch").message


def test_noise_that_grows_with_the_level_is_noticed_though_it_is_right_on_average():
    rng = np.random.default_rng(0)
    price = rng.normal(size=400)
    counts = rng.poisson(20 * np.exp(0.7 * price) * rng.gamma(5, 1 / 5, 400))
    fit = inar_engine.fit(counts, "nb-inar", covariates={"price": price})
    assert np.nanvar(fit.residuals().pearson) == pytest.approx(1, abs=0.2)
    assert "where its level is high" in only(fit, "dispersion_mismatch").message


def test_a_slight_misfit_on_a_long_series_is_only_information():
    model = {"name": "p-inar", "lags": [1, 2]}
    fixed = {"rho_1": 0.3, "rho_2": 0.1, "innovation_mean": 3}
    counts = inar_engine.process(model | {"fixed": fixed}).simulate(10_000, seed=1)[0]
    assert only(inar_engine.fit(counts, "p-inar"), "residual_correlation").severity == "info"


@pytest.mark.parametrize("model", ["p-inar", "dynamic", typical({"name": "stable-inar"})], ids=str)
def test_diagnostics_give_the_same_notices(model):
    fit = inar_engine.fit(X + 9 * (np.arange(300) % 7 == 0), model)
    found = misfit(fit)
    assert inar_engine.diagnose(fit).warnings[: len(found)] == found
