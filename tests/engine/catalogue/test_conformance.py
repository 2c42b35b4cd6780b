"""What must hold for every model of order 1. A new one is picked up from the catalogue."""

import functools
import itertools
import math

import numpy as np
import pytest

import inar_engine
from inar_engine.data.sample import read
from inar_engine.selection.fitting import fit_sample
from tests.engine import agreement
from tests.engine.agreement import SIZE, has_mean
from tests.engine.cases import (
    FAMILIES,
    PARAMETRIC,
    SERIES,
    SMOOTH,
    SPANNING,
    changed,
    each,
    exists,
    label,
    light,
    resolved,
    scattered,
    typical,
    with_lags,
    without_values,
)
from tests.engine.oracle import THINNING_OF, Oracle, moments

GAPPY = [None, 3, 1, None, 2, 5, None, None, None, 4, 7, 3, None, 0, 1, 4, None]


@each(FAMILIES)
def test_the_pmfs_are_the_oracles(model):
    process, oracle = inar_engine.process(model), Oracle(model, SIZE)
    for found, expected in (
        (process.log_innovation(40), oracle.innovation),
        (process.log_margin(40), oracle.margin),
    ):
        np.testing.assert_allclose(np.exp(found), expected[:40], rtol=1e-7, atol=1e-12)


@each(FAMILIES)
def test_the_pmfs_sum_to_one_and_have_the_stated_moments(model):
    process = inar_engine.process(light(model))
    arrivals, margin = np.exp(process.log_innovation(400)), np.exp(process.log_margin(400))
    assert (arrivals.sum(), margin.sum()) == pytest.approx((1, 1), abs=1e-10)
    assert moments(margin) == pytest.approx((process.mean, process.variance), rel=1e-8)
    assert moments(arrivals) == pytest.approx(process.transition.arrival_moments, rel=1e-8)
    for prefix, (mean, variance) in (("", moments(margin)), ("innovation_", moments(arrivals))):
        for name, value in (("mean", mean), ("dispersion", variance / mean)):
            assert model["fixed"].get(prefix + name, value) == pytest.approx(value, rel=1e-8)


@each(FAMILIES)
def test_the_margin_is_stationary_and_the_properties_follow_from_it(model):
    found, matrix = (
        inar_engine.properties(light(model), SIZE - 1),
        Oracle(light(model), SIZE).matrix,
    )
    margin, counts = np.array(found.margin_pmf), np.arange(SIZE)
    np.testing.assert_allclose(margin @ matrix, margin, atol=1e-9)
    joint = margin[:, None] * matrix
    assert found.reversible == np.allclose(joint, joint.T, rtol=0, atol=1e-10)
    for lag, correlation in enumerate(found.acf[:2]):
        product = counts @ joint @ np.linalg.matrix_power(matrix, lag) @ counts
        assert (product - found.mean**2) / found.variance == pytest.approx(correlation, abs=1e-5)


@each(FAMILIES)
def test_likelihoods_residuals_and_scores(model):
    agreement.assert_likelihood_and_residuals(model, SERIES)
    expected = Oracle(model, SIZE).log_likelihood(SERIES, "ml")
    assert inar_engine.fit(SERIES, model, "ml").log_likelihood == pytest.approx(expected, rel=1e-9)


@each(FAMILIES)
def test_gaps_are_bridged_exactly(model):
    agreement.assert_likelihood_and_residuals(light(model), GAPPY)


@each(FAMILIES)
def test_forecasts_and_totals_are_exact_after_a_gap(model):
    forecast = agreement.assert_forecast(light(model), GAPPY, 3)
    assert all(step.exact and step.total.exact for step in forecast)


@each(PARAMETRIC)
def test_each_closed_edge_is_the_limit_from_inside(model):
    for parameter in resolved(model).parameters:
        for edge, inward in ((parameter.lower, 1e-9), (parameter.upper, -1e-9)):
            on, near = (changed(model, **{parameter.name: edge + d}) for d in (0, inward))
            if edge in (parameter.floor, parameter.cap) and exists(on):
                value = inar_engine.fit(SERIES, on).log_likelihood
                assert value == pytest.approx(Oracle(on, 10).log_likelihood(SERIES), rel=1e-8)
                if exists(near):
                    assert value == pytest.approx(inar_engine.fit(SERIES, near).log_likelihood)


@each(SMOOTH + with_lags([1, 2], [family for family in SMOOTH if family in SPANNING]))
def test_the_likelihood_is_the_oracles_all_over_the_range(model):
    points = list(itertools.islice(filter(exists, scattered(model, 400)), 4))
    assert len(points) == 4
    for point in points:
        expected = Oracle(point, 24).log_likelihood(SERIES)
        assert inar_engine.fit(SERIES, point).log_likelihood == pytest.approx(expected, rel=1e-6)


@each([family for family in PARAMETRIC if family.get("name") in THINNING_OF])
def test_a_margin_is_accepted_just_where_its_innovation_is_a_distribution(model):
    for point in scattered(model, 60):
        oracle, fixed = Oracle(point, 60), point["fixed"]
        if exists(point):
            found = np.exp(inar_engine.process(point).log_innovation(60))
            np.testing.assert_allclose(found, oracle.innovation, atol=1e-9)
        elif point["name"].startswith("inflated") and fixed["dispersion"] < 1 + fixed["mean"]:
            continue  # deflated instead
        elif point["name"] == "delinar":
            assert fixed["size"] * (fixed["dispersion"] - 1) > fixed["mean"]
        else:
            pmfs = oracle.innovation, oracle.margin
            assert any(pmf.min() < -1e-13 or pmf.sum() > 1 + 1e-9 for pmf in pmfs)


@pytest.mark.parametrize("name", ["inflated-ginar", "hurdle-ginar", "hurdle-nginar"])
@pytest.mark.parametrize("held", [{}, {"mean": 50}, {"dispersion": 51}], ids=str)
def test_a_region_that_is_a_sliver_around_the_geometric_margin_is_found(name, held):
    geometric = {"name": name, "fixed": {"rho": 0.3, "mean": 50, "dispersion": 51}}
    series = inar_engine.process(geometric).simulate(60)[0]
    spec = {"name": name, "fixed": {"rho": 0.3} | held}
    fit = inar_engine.fit(series, spec)
    assert fit.log_likelihood >= inar_engine.fit(series, geometric).log_likelihood - 1e-6
    assert exists(fit.fitted_model)
    assert exists(inar_engine.fit(series, spec, "yw").fitted_model)


@each(FAMILIES)
def test_simulated_frequencies_follow_the_pmfs(model):
    model = model if has_mean(model) else changed(model, exponent=0.8)
    process, oracle = inar_engine.process(model), Oracle(model, SIZE)
    agreement.assert_drawn_from(process.simulate(2, 4000, seed=1)[:, 1], oracle.margin)
    continued = process.simulate(1, 20_000, seed=2, history=[6])
    agreement.assert_drawn_from(continued[:, 0], oracle.given((6,)))


@each(PARAMETRIC)
def test_a_fit_recovers_simulated_parameters(model):
    series = inar_engine.process(model).simulate(5000, seed=3)[0]
    fit = inar_engine.fit(series, without_values(model))
    gain = fit.log_likelihood - inar_engine.fit(series, model).log_likelihood
    assert fit.converged
    assert 0 <= gain < 12
    assert fit.parameters["rho"] == pytest.approx(model["fixed"]["rho"], abs=0.06)
    for name, error in fit.std_errors.items():
        assert not error or abs(fit.parameters[name] - model["fixed"][name]) < 4.5 * error


@each(SMOOTH)
def test_a_fit_is_no_less_likely_than_the_truth_all_over_the_range(model):
    for point in itertools.islice(filter(exists, map(light, scattered(model, 400))), 8):
        series = inar_engine.process(point).simulate(150, seed=7)[0]
        if series.max() < 150:
            fit = inar_engine.fit(series, without_values(model))
            assert fit.converged
            assert fit.log_likelihood >= inar_engine.fit(series, point).log_likelihood - 1e-6


@each(PARAMETRIC)
def test_the_oracles_gradient_vanishes_at_the_fit_and_its_curvature_is_the_information(model):
    series = np.minimum(inar_engine.process(model).simulate(600, seed=4)[0], 25).tolist()
    fit = inar_engine.fit(series, without_values(model))
    on_rule = any(e.at_boundary for e in fit.estimates().values()) and resolved(model).constraints
    held = {name: fit.parameters[name] for name, error in fit.std_errors.items() if not error}
    if on_rule:  # there the edge moves with the other parameters, so hold one that is inside
        fit = inar_engine.fit(series, model | {"fixed": {n: model["fixed"][n] for n in held}})
    names = [name for name, error in fit.std_errors.items() if error]
    # In these units the engine's covariance is the identity.
    index = [fit.covariance.names.index(name) for name in names]
    axes, step = np.linalg.cholesky(fit.covariance.matrix[np.ix_(index, index)]).T, 2e-3

    def at(move):
        moved = {name: fit.parameters[name] + d for name, d in zip(names, step * move, strict=True)}
        return Oracle(model | {"fixed": fit.parameters | moved}, 26).log_likelihood(series)

    peak = at(0 * axes[0])
    for i, j in itertools.combinations_with_replacement(range(len(names)), 2):
        direction = axes[i] if i == j else (axes[i] + axes[j]) / math.sqrt(2)
        up, down = at(direction), at(-direction)
        assert (up - down) / (2 * step) == pytest.approx(0, abs=2e-3)
        assert (2 * peak - up - down) / step**2 == pytest.approx(1, abs=0.02)


def nestings():
    for family in PARAMETRIC:
        for nested in resolved(family).family.contains:
            keys = ("name",) if isinstance(nested.name, str) else ("thinning", "innovation")
            smaller = dict(zip(keys, np.atleast_1d(nested.name).tolist(), strict=True))
            yield pytest.param(smaller, family, nested, id=f"{label(smaller)} in {label(family)}")


@pytest.mark.parametrize(("smaller", "larger", "nested"), list(nestings()))
def test_nested_models_agree_at_their_shared_edge(smaller, larger, nested):
    values = typical(smaller)["fixed"]
    embedded = {**values, **nested.embed(values)}
    larger = larger | {"fixed": {name: embedded[name] for name in resolved(larger).names}}
    expected = inar_engine.fit(SERIES, typical(smaller)).log_likelihood
    assert inar_engine.fit(SERIES, larger).log_likelihood == pytest.approx(expected, abs=1e-4)


@functools.cache
def maxima(spec):
    draw = np.random.default_rng(5)
    samples = (
        SERIES,
        draw.poisson(4, 60),
        draw.binomial(5, 0.5, 40),
        draw.negative_binomial(0.4, 0.1, 50),
        np.repeat(draw.poisson(3, 12), 4),
        [0] * 14 + [5] + [0] * 15,
    )
    return np.array([fit_sample(spec, read(x), "cml").log_likelihood for x in samples])


@pytest.mark.parametrize(("smaller", "larger", "nested"), list(nestings()))
def test_a_larger_model_never_fits_worse(smaller, larger, nested):
    # A limit that is reached only at a cap falls short of it by a little.
    assert (maxima(resolved(larger).spec) >= maxima(resolved(smaller).spec) - 1e-4).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_mean_near_one_is_no_obstacle_to_a_zero_modified_geometric(seed):
    """There the least dispersion, |mean - 1|, has a cusp."""
    family = {"thinning": "binomial", "innovation": "zero_modified_geometric"}
    fixed = {"rho": 0.4, "innovation_mean": 1.0, "innovation_dispersion": 2.5}
    series = inar_engine.process(family | {"fixed": fixed}).simulate(3000, seed=seed)[0]
    fit = inar_engine.fit(series, family)
    assert fit.converged
    assert fit.std_errors["innovation_mean"] == pytest.approx(0.032, rel=0.15)


@pytest.mark.parametrize("name", ["inflated-nginar", "hurdle-nginar"])
@pytest.mark.parametrize("seed", range(6))
def test_a_fit_passes_where_the_valid_rhos_split_in_two(name, seed):
    """With a small mean, they do so above a dispersion of about 8.66."""
    model = {"name": name, "fixed": {"rho": 0.7, "mean": 0.3, "dispersion": 11}}
    series = inar_engine.process(model).simulate(1000, seed=seed)[0]
    fit = inar_engine.fit(series, name)
    assert fit.converged
    assert fit.log_likelihood >= inar_engine.fit(series, model).log_likelihood
