"""The nonparametric innovation, against plain EM on the oracle's probabilities."""

import numpy as np
import pytest

import inar_engine
from inar_engine import InputError, bootstrap
from inar_engine.catalogue import THINNINGS
from tests.engine.cases import SERIES, codes, each, typical, with_lags, without_values
from tests.engine.oracle import Oracle

FAMILIES = [{"thinning": name, "innovation": "nonparametric"} for name in THINNINGS]
BINOMIAL = FAMILIES[0]


def pmf_of(fit):
    return np.array([value for name, value in fit.parameters.items() if "pmf" in name])


def by_em(series, rho):
    size = max(series) + 1
    oracle = Oracle({"thinning": "binomial", "innovation": "poisson", "fixed": {"rho": rho}}, size)
    given = np.zeros((len(series) - 1, size))
    for row, before, after in zip(given, series, series[1:], strict=False):
        row[: after + 1] = oracle.survivors(1, before)[after::-1]
    pmf = np.full(size, 1 / size)
    for _ in range(1500):
        pmf *= (given.T / (given @ pmf)).mean(axis=1)
    return np.log(given @ pmf).sum()


def test_it_reaches_the_maximum_of_em_over_a_grid_of_rho():
    series = inar_engine.process(typical({"name": "nb-inar"})).simulate(80, seed=1)[0].tolist()
    fit = inar_engine.fit(series, BINOMIAL)
    assert fit.log_likelihood >= max(by_em(series, rho) for rho in np.arange(0.02, 0.9, 0.08))
    assert fit.log_likelihood == pytest.approx(by_em(series, fit.parameters["rho"]), abs=2e-3)


@each(FAMILIES + with_lags([1, 2], FAMILIES[:2]))
def test_it_recovers_the_pmf_and_beats_a_parametric_innovation(model):
    series = inar_engine.process(model).simulate(3000, seed=2)[0].tolist()
    fit = inar_engine.fit(series, without_values(model))
    rival = without_values(model) | {"innovation": "negative_binomial"}
    assert fit.converged
    assert fit.log_likelihood > inar_engine.fit(series, rival).log_likelihood
    assert fit.log_likelihood >= inar_engine.fit(series, model).log_likelihood
    expected = Oracle(fit.fitted_model.to_dict(), max(series) + 1).log_likelihood(series)
    assert fit.log_likelihood == pytest.approx(expected)
    np.testing.assert_allclose(pmf_of(fit)[:5], Oracle(model).innovation[:5], atol=0.06)


@pytest.mark.parametrize("method", ["cml", "ml"])
def test_values_after_gaps_count_and_no_nearby_pmf_is_better(method):
    series = [*SERIES, None, 3, 2, None, None, 1, 0, 2, 2, 4, 3]
    fit = inar_engine.fit(series, BINOMIAL, method)
    oracle = Oracle(fit.fitted_model.to_dict(), 60)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(oracle.log_likelihood(series, method))
    for mass in np.eye(8):
        pmf = 0.99 * pmf_of(fit) + 0.01 * mass
        fixed = {f"innovation_pmf_{k}": share for k, share in enumerate(pmf)}
        nearby = inar_engine.fit(series, BINOMIAL | {"fixed": fixed}, method)
        assert nearby.log_likelihood <= fit.log_likelihood + 1e-6


def test_the_parameters_counted_are_rho_and_the_positive_values_less_one():
    fit = inar_engine.fit(SERIES, BINOMIAL)
    assert len(pmf_of(fit)) == max(SERIES) + 1
    assert 0 in pmf_of(fit)
    assert fit.n_parameters == np.count_nonzero(pmf_of(fit))
    assert inar_engine.fit(SERIES, fit.model).parameters == fit.parameters


def test_standard_errors_come_from_the_bootstrap():
    fit = inar_engine.fit(inar_engine.process(typical(BINOMIAL)).simulate(200)[0], BINOMIAL)
    assert not any(fit.std_errors.values())
    assert "bootstrap_needed" in codes(fit)
    again = bootstrap.run(fit, 30)
    assert 0.02 < again.std_errors["rho"] < 0.12
    assert again.std_errors["innovation_pmf_1"]
    assert not codes(again)
    assert again.forecast(2)[1].distribution.values.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("series", "fixed", "reason"),
    [
        ([*SERIES, 500], {}, "counts below 500"),
        (SERIES, {"innovation_pmf_0": 0.5, "innovation_pmf_2": 0.3}, "must be 1, not 0.8"),
    ],
)
def test_refusals(series, fixed, reason):
    with pytest.raises(InputError, match=reason):
        inar_engine.check(series, BINOMIAL | {"fixed": fixed})


def test_a_process_needs_its_pmf():
    with pytest.raises(InputError, match="innovation_pmf_0"):
        inar_engine.process(BINOMIAL | {"fixed": {"rho": 0.5}})
