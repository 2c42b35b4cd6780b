"""Robust intervals of covariates, where the model's variance biases its own estimates."""

import numpy as np
import pytest

from inar_engine import fit


def noisy(length, seed):
    """The variance grows with the square of the mean, and the coefficient is 0.6."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=length)
    return rng.poisson(20 * np.exp(0.6 * x) * rng.gamma(4, 1 / 4, length)), x


def test_the_interval_reaches_the_truth_that_the_likelihood_misses():
    counts, x = noisy(5_000, 0)
    found = fit(counts, "nb-inar", covariates={"x": x}, std_errors="robust")
    effect, ratio = found.estimates()["coef_x"], found.derived()["rate_ratio_x"]
    assert effect.estimate + 3 * effect.std_error < 0.6
    assert effect.lower <= effect.estimate < 0.6 < effect.upper < 0.63
    assert (ratio.lower, ratio.upper) == pytest.approx(np.exp([effect.lower, effect.upper]))


def test_it_does_not_depend_on_a_covariates_origin_or_unit():
    counts, x = noisy(200, 1)
    plain, moved = (
        fit(counts, "nb-inar", covariates={"x": column}, std_errors="robust").estimates()["coef_x"]
        for column in (x, 2_000 + 50 * x)
    )
    assert (plain.lower, plain.upper) == pytest.approx(
        (50 * moved.lower, 50 * moved.upper), rel=1e-3
    )


def test_a_covariate_that_a_season_could_explain_keeps_the_sandwichs_interval():
    december = np.arange(72) % 12 == 11
    counts = np.random.default_rng(0).poisson(10 + 10 * december)
    model, covariates = {"name": "p-inar", "season": 12}, {"december": december}
    found = fit(counts, model, covariates=covariates, std_errors="robust").estimates()
    effect = found["coef_december"]
    assert effect.upper - effect.estimate == pytest.approx(1.96 * effect.std_error, rel=1e-3)
