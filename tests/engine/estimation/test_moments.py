"""Yule-Walker and least squares, against their textbook forms and their own sampling spread."""

import re

import numpy as np
import pytest
from scipy import optimize

import inar_engine
from inar_engine import InputError
from tests.engine.cases import (
    PARAMETRIC,
    SERIES,
    codes,
    each,
    label,
    light,
    typical,
    with_lags,
    without_values,
)
from tests.engine.oracle import Oracle, moments

methods = pytest.mark.parametrize("method", ["yw", "cls"])
DELINAR = {"name": "delinar", "fixed": {"rho": 0.5, "lambda": 3, "beta": 1.5, "size": 2}}


def drawn(model, length, seed=1):
    return inar_engine.process(model).simulate(length, seed=seed)[0]


def identified(model, method):
    """The model with just those parameters fixed that the refusal names."""
    try:
        inar_engine.check(SERIES * 3, without_values(model), method=method)
    except InputError as refusal:
        named = re.findall(r"\w+", str(refusal).split(": fix ")[1])
        return model | {"fixed": {n: v for n, v in model["fixed"].items() if n in named}}
    return without_values(model)


def acf(x, lag):
    centred = x - x.mean()
    return centred[lag:] @ centred[: len(x) - lag] / (centred @ centred)


@methods
@each(PARAMETRIC + with_lags([1, 2], PARAMETRIC[:20]))
def test_every_model_is_recovered_once_the_named_parameters_are_fixed(model, method):
    model = light(model)
    fit = inar_engine.fit(drawn(model, 20_000), identified(model, method), method)
    assert fit.converged
    for name, error in fit.std_errors.items():
        assert not error or abs(fit.parameters[name] - model["fixed"][name]) < 4.5 * error
    truth = inar_engine.process(model)
    assert fit.process.mean == pytest.approx(truth.mean, rel=0.06)
    assert fit.process.variance == pytest.approx(truth.variance, rel=0.15)
    np.testing.assert_allclose(fit.process.acf(2), truth.acf(2), atol=0.06)


@pytest.mark.parametrize(
    "model",
    [
        {"name": "nb-inar"},
        {"name": "gp-inar", "lags": [1, 2]},
        {"name": "bt-inar", "lags": [1, 2]},
        {"name": "stable-inar", "fixed": {"exponent": 1}},
        {"thinning": "birth_death", "innovation": "poisson"},
        {"thinning": "dependent", "innovation": "geometric", "lags": [1, 2]},
    ],
    ids=label,
)
def test_yule_walker_matches_the_samples_moments(model):
    x = drawn(light(typical(without_values(model))), 3000)
    process, n_lags = inar_engine.fit(x, model, "yw").process, len(model.get("lags", [1]))
    assert (process.mean, process.variance) == pytest.approx((x.mean(), x.var(ddof=1)), rel=1e-7)
    np.testing.assert_allclose(process.acf(n_lags), [acf(x, 1), acf(x, 2)][:n_lags], rtol=1e-9)


def test_least_squares_is_shalbahs_two_steps():
    x = drawn(DELINAR, 400)
    rho, intercept = np.polyfit(x[:-1], x[1:], 1)
    mean = intercept / (1 - rho)
    squares = (x[1:] - rho * x[:-1] - intercept) ** 2
    variance = np.mean(squares - rho * (1 - rho) * (x[:-1] - mean)) / (1 - rho**2)
    beta = np.sqrt((variance - mean) / 2)
    found = inar_engine.fit(x, {"name": "delinar", "fixed": {"size": 2}}, "cls").process.derived()
    expected = {"lambda": mean - 2 * beta, "beta": beta, "persistence": rho, "long_run_mean": mean}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["nb-inar", "gp-inar", "reversible-nb-inar"])
def test_the_second_step_minimises_squares_where_the_thinning_depends_on_it(name):
    x = drawn(typical({"name": name}), 500)
    fit = inar_engine.fit(x, name, "cls")
    squares = (fit.residuals().fitted - x)[1:] ** 2

    def loss(dispersion):
        oracle = Oracle({"name": name, "fixed": fit.parameters | {"dispersion": dispersion}})
        variances = np.array([moments(oracle.given((i,)))[1] for i in range(x.max() + 1)])
        return ((squares - variances[x[:-1]]) ** 2).sum()

    best = optimize.minimize_scalar(loss, bounds=(1.1, 4), options={"xatol": 1e-6})
    assert fit.parameters["dispersion"] == pytest.approx(best.x, rel=1e-4)


@methods
@pytest.mark.parametrize(
    ("model", "held"),
    [
        (DELINAR, ("size",)),
        (DELINAR, ("size", "rho")),
        (DELINAR, ("size", "mean")),
        *(
            pytest.param(model, (), marks=pytest.mark.slow)
            for model in (
                {"name": "gp-inar", "fixed": {"rho": 0.6, "mean": 8, "dispersion": 1.8}},
                typical({"name": "bt-inar", "lags": [1, 2]}),
                typical({"name": "nb-inar", "lags": [1, 3]}),
            )
        ),
    ],
)
def test_standard_errors_are_the_spread_of_the_estimates(model, held, method):
    process = inar_engine.process(model)
    spec = model | {"fixed": {name: process.parameters[name] for name in held}}
    fits = [inar_engine.fit(x, spec, method) for x in process.simulate(2000, 300, seed=2)]
    for name in process.parameters.keys() - held:
        errors = [fit.std_errors[name] for fit in fits if fit.std_errors[name]]
        spread = np.std([fit.parameters[name] for fit in fits])
        assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(spread, rel=0.14)


@methods
@pytest.mark.parametrize(
    ("series", "model", "name", "edge"),
    [
        ([0, 9] * 20, "p-inar", "rho", 0),
        ([0, 9] * 20, {"name": "p-inar", "lags": [1, 2]}, "rho_1", 0),
        ([3, 4, 4, 3, 3, 4, 5, 4, 3, 4] * 5, "nb-inar", "dispersion", 1),
        (SERIES * 3, "b-inar", "size", 1e9),
    ],
)
def test_an_estimate_outside_the_range_moves_to_its_edge(series, model, name, edge, method):
    fit = inar_engine.fit(series, model, method)
    estimate = fit.estimates()[name]
    assert (estimate.estimate, estimate.at_boundary, estimate.std_error) == (edge, True, None)
    assert "at_boundary" in codes(fit)


@methods
def test_an_estimate_outside_the_valid_region_moves_to_its_edge(method):
    fit = inar_engine.fit(np.repeat([0, 1, 0, 2, 0, 1], 12), "nginar", method)
    mean = fit.parameters["mean"]
    assert fit.parameters["rho"] == pytest.approx(mean / (1 + mean))
    assert fit.estimates()["rho"].at_boundary


@methods
def test_binomial_estimates_are_whole(method):
    model = {"name": "b-inar", "fixed": {"rho": 0.6, "mean": 5, "size": 10}}
    found = inar_engine.fit(drawn(model, 5000), "b-inar", method).parameters
    assert (found["rho"], found["size"]) == (0.6, 10)


@methods
def test_gaps_are_not_read_as_zeros(method):
    x = drawn(DELINAR, 20_000).astype(float)
    whole = inar_engine.fit(x, "nb-inar", method)
    x[np.random.default_rng(0).random(len(x)) < 0.3] = np.nan
    fit = inar_engine.fit(x, "nb-inar", method)
    assert fit.parameters == pytest.approx(whole.parameters, rel=0.04)
    assert "terms_dropped" in codes(fit)


@methods
def test_the_log_likelihood_is_the_conditional_one_at_the_estimates(method):
    fit = inar_engine.fit(SERIES, "nb-inar", method)
    assert fit.log_likelihood == pytest.approx(
        Oracle(fit.fitted_model.to_dict()).log_likelihood(SERIES)
    )


@methods
@pytest.mark.parametrize(
    ("model", "advice"),
    [
        ("gnb-inar", "fix shape,"),
        ("delinar", "fix size,"),
        ("dcinar", "fix dependence,"),
        ("linnik-inar", r"fix exponent \(at 1\), size,"),
        ({"thinning": "birth_death", "innovation": "negative_binomial"}, "fix burst,"),
        ({"name": "bt-inar", "lags": [1, 2], "structure": "mixture"}, "fix weight_1,"),
        ({"name": "stable-inar", "fixed": {"exponent": 0.5}}, "no moments"),
        ({"thinning": "binomial", "innovation": "nonparametric"}, "use cml"),
    ],
)
def test_a_refusal_names_what_to_fix(model, advice, method):
    with pytest.raises(InputError, match=advice) as refusal:
        inar_engine.check(SERIES * 3, model, method=method)
    assert refusal.value.path == ("method",)
