"""Fixing one of a paper's parameters, against fits in our own and against a plain search."""

import pickle

import numpy as np
import pytest

import inar_engine
from inar_engine import InputError, fit
from inar_engine.catalogue import NAMED
from tests.engine.cases import light, typical

X = inar_engine.process(typical({"name": "nb-inar"})).simulate(150, seed=1)[0]


def holding(name, series=X, **fixed):
    return fit(series, {"name": name, "fixed": fixed})


@pytest.mark.parametrize(
    ("name", "theirs", "ours"),
    [
        ("nb-inar", {"alpha": 0.6}, {"dispersion": 2.5}),
        ("gp-inar", {"d": 0.5}, {"dispersion": 4}),
        ("gp-inar", {"d": 0.5, "rho": 0.3}, {"dispersion": 4, "rho": 0.3}),
        ("bt-inar", {"beta": 1.5}, {"innovation_dispersion": 2.5}),
    ],
)
def test_where_it_fixes_one_of_ours_the_two_fits_agree(name, theirs, ours):
    found, known = holding(name, **theirs), holding(name, **ours)
    assert found.parameters == pytest.approx(known.parameters, rel=1e-5)
    errors = [[error or 0 for error in each.std_errors.values()] for each in (found, known)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)
    assert found.aic == pytest.approx(known.aic)


def test_it_reaches_the_maximum_along_the_constraint():
    found = holding("p-inar", innovation_mean=0.7)
    rhos = np.linspace(0.3, 0.7, 81)
    profile = [holding("p-inar", rho=rho, innovation_mean=0.7).log_likelihood for rho in rhos]
    assert max(profile) <= found.log_likelihood < max(profile) + 0.01
    best = int(np.argmax(profile))
    curvature = -np.diff(profile[best - 1 : best + 2], 2)[0] / (rhos[1] - rhos[0]) ** 2
    assert found.std_errors["rho"] == pytest.approx(curvature**-0.5, rel=0.02)


@pytest.mark.parametrize("name", [name for name, family in NAMED.items() if family.paper_form])
def test_held_at_its_own_estimate_it_gives_the_free_fit(name):
    series = inar_engine.process(light(typical({"name": name}))).simulate(120, seed=2)[0]
    free = fit(series, name)
    derived = free.derived()
    own = next(key for key in NAMED[name].paper_form.names if key in derived)
    found = holding(name, series, **{own: derived[own].estimate})
    assert found.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-3)
    assert found.n_parameters == free.n_parameters - 1
    assert found.derived()[own].std_error is None


def test_its_models_refit_and_score():
    found = pickle.loads(pickle.dumps(holding("nb-inar", theta=2.0)))
    p = found.parameters
    assert p["rho"] * p["mean"] / (p["dispersion"] - 1) == pytest.approx(2)
    assert fit(X, found.model).parameters == p
    assert fit(X, found.fitted_model).log_likelihood == pytest.approx(found.log_likelihood)


def test_a_comparison_tests_the_fixed_value():
    models = [{"name": "nb-inar", "fixed": {"theta": 2.0}}, "nb-inar"]
    (test,) = inar_engine.compare(X, models).tests
    gain = fit(X, "nb-inar").log_likelihood - holding("nb-inar", theta=2.0).log_likelihood
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(2 * gain), 1)


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        ({"fixed": {"alpha": 1.5}}, "cml", "does not exist with alpha = 1.5"),
        ({"fixed": {"alpha": 0.5, "mean": 2}}, "cml", "do not mix"),
        ({"fixed": {"alpha": 0.5}, "season": 7}, "cml", "constant mean"),
        ({"fixed": {"alpha": 0.5}}, "yw", "cml or ml"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_fit(model, method, words):
    with pytest.raises(InputError, match=words):
        inar_engine.check(X, {"name": "nb-inar", **model}, method=method)
