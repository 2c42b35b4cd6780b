"""Hand-derived gradients and Hessians, against differences of the likelihood itself."""

import numpy as np
import pytest

from inar_engine import ModelSpec, fit
from inar_engine.data.reading import read_series
from inar_engine.estimation.regression.design import Design
from inar_engine.kernel import (
    additive_derivatives,
    mean_slopes,
    mixture_derivatives,
    negative_binomial_derivatives,
    poisson_derivatives,
)
from inar_engine.kernel.likelihood import log_likelihood
from inar_engine.kernel.path_derivatives import derivatives
from inar_engine.kernel.path_likelihood import penalised
from inar_engine.model import layouts
from inar_engine.model.resolution import model_for, resolve
from inar_engine.process.likelihood.by_time import term_address
from inar_engine.process.likelihood.transitions import count_transitions

FAMILIES = [
    {"name": "p-inar"},
    {"name": "nb-inar"},
    {"name": "nb-inar", "lags": [3]},
    {"thinning": "binomial", "innovation": "negative_binomial"},
]


def design_of(model, mean, gaps):
    generator = np.random.default_rng(0)
    columns = generator.normal(size=(2, 40))
    values = generator.poisson(mean * np.exp(0.2 * columns[0])).astype(float)
    if gaps:
        values[[0, 7, 8, 9, 20, 23]] = np.nan
    sample = read_series(values, covariates=dict(zip("ab", columns, strict=True)))
    return Design.of(model_for(ModelSpec.parse(model), sample), sample)


def slopes(function, theta, steps):
    """By a central difference of the fourth order."""
    weights = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}
    return np.array(
        [
            sum(weight * function(theta + k * step) for k, weight in weights.items()) / step.sum()
            for step in np.diag(steps)
        ]
    )


def assert_agree(derivatives, objective, theta, *arguments):
    def exact(theta):
        out = np.empty((len(theta) + 1, len(theta)))
        assert derivatives(theta, *arguments, out)
        return out

    *hessian, gradient = exact(theta)
    scales, steps = np.sqrt(np.abs(np.diag(hessian))), 1e-4 * np.abs(theta)
    by_differences = slopes(lambda theta: objective(theta, *arguments), theta, steps)
    assert gradient / scales == pytest.approx(by_differences / scales, rel=1e-5, abs=1e-3)
    by_differences = slopes(lambda theta: exact(theta)[-1], theta, steps)
    scales = np.outer(scales, scales)
    assert hessian / scales == pytest.approx(by_differences / scales, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("model", FAMILIES, ids=str)
@pytest.mark.parametrize("mean", [0.7, 9, 70, 3000])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("rho", "dispersion"), [(0.4, 2.5), (0.01, 1.003), (0.9, 30.0)])
def test_the_likelihood_with_terms(model, mean, gaps, rho, dispersion):
    design = design_of(model, mean, gaps)
    own = [rho, mean * (1 - rho), dispersion][: design.model.n_own]
    theta, settings = np.array([*own, 0.3, -0.1]), np.array([[0, 0, 0, *design.model.plan]])
    assert_agree(derivatives, penalised, theta, design.model.layout, settings, design.series)


@pytest.mark.parametrize("lags", [[1], [2, 3]])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_conditional_means(lags, gaps):
    design = design_of({"name": "p-inar", "lags": lags}, 9, gaps)
    values, scored, _, *columns = design.series
    theta, n = np.array([*[0.3] * len(lags), 4.0, 0, 0]), len(lags)
    kernel = theta, design.model.plan, values, scored, np.arange(n), n, 0.95
    regression = mean_slopes.Regression(*kernel, np.array(columns), design.offset)
    exact, by_differences = np.empty((2, n + 3, len(values)))
    mean_slopes.means_and_slopes(regression, np.array([*theta[:n], 0.3, -0.1]), exact)
    mean_slopes._by_differences(
        regression, np.exp(0.3 * columns[0] - 0.1 * columns[1]), by_differences
    )
    assert exact == pytest.approx(by_differences, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("mean", [0.7, 9, 3000])
@pytest.mark.parametrize("rho", [0.01, 0.4, 0.8])
def test_the_stationary_poisson_likelihood(mean, rho):
    sample = read_series(np.random.default_rng(0).poisson(mean, 50))
    counted = count_transitions(model_for(ModelSpec("p-inar"), sample), sample)
    theta = np.array([rho, 1.01 * mean])

    def exact(theta):
        out = np.empty((3, 2))
        assert poisson_derivatives.derivatives(theta, counted.layout, counted.terms, out[:0], out)
        return out

    steps = 1e-3 * theta
    assert exact(theta)[2] == pytest.approx(slopes(counted.log_likelihood, theta, steps), 1e-4)
    assert exact(theta)[:2] == pytest.approx(slopes(lambda x: exact(x)[2], theta, steps), 1e-4)


def adding(innovation):
    return {"thinning": "binomial", "innovation": innovation, "lags": [1, 2, 5]}


def stationary_arguments(model, mean, spike):
    values = np.random.default_rng(0).poisson(mean, 30)
    values[17] += spike
    sample = read_series(values)
    counted = count_transitions(model_for(ModelSpec.parse(model), sample), sample)
    return counted.layout, counted.terms, np.empty((0, 0))


@pytest.mark.parametrize(("mean", "spike"), [(0.7, 0), (9, 0), (9, 60), (2000, 0)])
@pytest.mark.parametrize(("rho", "dispersion"), [(0.4, 2.5), (0.01, 1.003), (0.9, 30.0)])
def test_the_stationary_negative_binomial_likelihood(mean, spike, rho, dispersion):
    theta, arguments = (
        np.array([rho, 1.01 * mean, dispersion]),
        stationary_arguments("nb-inar", mean, spike),
    )
    assert_agree(negative_binomial_derivatives.derivatives, log_likelihood, theta, *arguments)


@pytest.mark.parametrize("innovation", ["poisson", "negative_binomial", "geometric"])
@pytest.mark.parametrize(("mean", "spike"), [(0.7, 0), (9, 0), (9, 300), (2000, 0)])
@pytest.mark.parametrize(
    ("rhos", "dispersion"), [((0.3, 0.2, 0.1), 2.5), ((0.01, 0.9, 0.02), 1.01)]
)
def test_lags_that_add_up(innovation, mean, spike, rhos, dispersion):
    theta = [*rhos, mean * (1 - sum(rhos)), *[dispersion] * (innovation == "negative_binomial")]
    kernels = additive_derivatives
    exact = kernels.geometric if innovation == "geometric" else kernels.stationary
    arguments = stationary_arguments(adding(innovation), mean, spike)
    assert_agree(exact, log_likelihood, np.array(theta), *arguments)


@pytest.mark.parametrize("innovation", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("mean", [0.7, 9, 400])
def test_lags_that_add_up_with_terms(innovation, mean):
    design = design_of(adding(innovation), mean, gaps=False)
    model = design.model
    theta = np.array([*[0.3, 0.2, 0.1, 0.4 * mean, 2.5][: model.n_own], 0.3, -0.1])
    arguments = model.layout, np.array([[term_address(model), 0, 0, *model.plan]]), design.series
    assert_agree(additive_derivatives.with_terms, penalised, theta, *arguments)


@pytest.mark.parametrize("name", ["p-inar", "nb-inar"])
@pytest.mark.parametrize(("mean", "spike"), [(0.7, 0), (9, 0), (9, 60), (2000, 0)])
@pytest.mark.parametrize("rho", [0.02, 0.6])
def test_a_mixture_of_lags(name, mean, spike, rho):
    model = {"name": name, "lags": [1, 2, 5], "structure": "mixture"}
    theta = np.array([0.5, 0.3, 0.2, rho, 1.01 * mean, *[2.5] * (name == "nb-inar")])
    arguments = stationary_arguments(model, mean, spike)
    assert_agree(mixture_derivatives.derivatives, log_likelihood, theta, *arguments)


@pytest.mark.parametrize(
    "model",
    [
        "nb-inar",
        adding("negative_binomial"),
        adding("poisson") | {"season": 4},
        adding("poisson") | {"fixed": {"rho_2": 0.3}},
        {"name": "nb-inar", "lags": [1, 2, 3, 4, 5]},
    ],
    ids=str,
)
@pytest.mark.parametrize("gaps", [False, True])
def test_a_search_with_derivatives_ends_where_one_by_differences_does(model, gaps, monkeypatch):
    generator, values = np.random.default_rng(1), [5.0] * 5
    for _ in range(200):
        survivors = generator.binomial(int(values[-generator.choice([1, 2, 5])]), 0.7)
        values.append(survivors + generator.negative_binomial(2, 0.5))
    values[90] = np.nan if gaps else values[90]

    def fitted():
        resolve.cache_clear()
        found = fit(values, model)
        resolve.cache_clear()
        return found

    exact = fitted()
    monkeypatch.setattr(layouts, "_derivatives", lambda model: 0)
    by_differences = fitted()
    assert exact.log_likelihood == pytest.approx(by_differences.log_likelihood, abs=1e-7)
    assert exact.parameters == pytest.approx(by_differences.parameters, rel=1e-5, abs=1e-6)
    assert exact.theta_covariance == pytest.approx(by_differences.theta_covariance, 1e-3, 1e-7)


def test_standard_errors_of_lags_that_are_hard_to_tell_apart_invert_the_hessian():
    generator, values = np.random.default_rng(3), [300] * 2
    for _ in range(250):
        values.append(generator.binomial(values[-2:], [0.15, 0.8]).sum() + generator.poisson(15))
    fitted = fit(values, {"name": "p-inar", "lags": [1, 2]})
    counted, out = count_transitions(fitted.process.model, fitted.sample), np.empty((4, 3))
    theta = fitted.process.theta
    assert additive_derivatives.stationary(theta, counted.layout, counted.terms, out[:0], out)
    assert fitted.theta_covariance == pytest.approx(np.linalg.inv(-out[:3]), rel=1e-3)


def test_a_mixture_whose_arrivals_die_out_converges():
    values = [3, 3, 3, 3, 9, 7, 4, 6, 5, 4, 3, 5, 2, 4, 2, 2, 2, 2]
    assert fit(values, {"name": "nb-inar", "lags": [1, 2, 3, 4, 5]}).converged
