"""The kernel's own arithmetic, against NumPy, SciPy and mpmath."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import inar_engine
from inar_engine.catalogue.distributions import generalized_negative_binomial
from inar_engine.kernel import numerics
from inar_engine.kernel import pmfs as tails


def test_the_vectorised_exponential_and_logarithm_are_right_to_the_last_digits():
    for x in np.random.default_rng(0).uniform(-700, 700, 500):
        assert numerics.exp(x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)
        assert numerics.log(np.exp(x / 9)) == pytest.approx(np.log(np.exp(x / 9)), rel=1e-15)
    assert numerics.log(1 + 2**-40) == pytest.approx(np.log1p(2**-40), rel=1e-15, abs=0)
    assert (numerics.exp(-1e4), numerics.log(0.0)) == (0, -np.inf)


def test_a_sum_in_logarithms_keeps_terms_that_would_underflow():
    a, b = stats.poisson.logpmf(np.arange(9000), 3), stats.nbinom.logpmf(np.arange(9000), 2, 0.4)
    expected = special.logsumexp(a + b[::-1])
    assert expected < -4000
    assert numerics.log_convolve_at(a, b, 8999, 0, 9000) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "values", [(5, 8, 0.5), (1e-200, 2, 0.5), (50, 1.0001, 0.5), (3000, 40, 1e-9), (2, 1e5, 1)]
)
def test_the_generalized_negative_binomial_holds_at_extremes(values):
    table = np.empty(4000)
    generalized_negative_binomial(np.array(values, float), table)
    with mpmath.workdps(50):
        mean, dispersion, shape = map(mpmath.mpf, values)
        alpha = shape * (1 - 1 / dispersion)
        g = mpmath.sqrt((1 - alpha) / dispersion)
        for k in 0, 1, 2, 17, 3999:
            size = mean * g / alpha + ((1 - g) / alpha - 1) * k
            ways = mpmath.loggamma(size + k) - mpmath.loggamma(size + 1) - mpmath.loggamma(k + 1)
            rest = mpmath.log(mean * g * alpha ** (k - 1)) + size * mpmath.log1p(-alpha)
            assert table[k] == pytest.approx(float(ways + rest), abs=1e-10)


def test_rows_reached_by_the_filter_are_those_made_afresh():
    fixed = {"rho": 0.6, "burst": 0.7, "innovation_mean": 150}
    model = {"thinning": "birth_death", "innovation": "poisson", "fixed": fixed}
    series = inar_engine.process(model).simulate(300)[0]
    apart = [inar_engine.fit(series[t : t + 2], model).log_likelihood for t in range(299)]
    assert inar_engine.fit(series, model).log_likelihood == pytest.approx(sum(apart), abs=1e-9)


def test_a_hypergeometric_split_is_exact_far_from_its_margin():
    size, mean, lost = 4_588_377, 4_588_355.82, 5
    model = {"name": "b-inar", "fixed": {"rho": 1 - lost / size, "mean": mean, "size": size}}
    gone = np.arange(lost + 1)
    chances = stats.hypergeom.pmf(gone, size, 300, lost) * stats.binom.pmf(4 + gone, 5, mean / size)
    found = inar_engine.fit([300, 304], model).log_likelihood
    assert found == pytest.approx(np.log(chances.sum()), abs=1e-6)


def test_a_quantile_is_the_first_count_that_reaches_its_level_in_any_order():
    found = tails.reaching(np.array([0.1, 0.2, 0.0, 0.2, 0.5]), np.array([0.5, 0.3, 0.31, 0.99]), 7)
    assert found.tolist() == [10, 8, 10, 11]


@pytest.mark.parametrize("rho", [0.03, 0.5, 0.999])
def test_binomial_survivors_of_a_large_count_have_the_right_frequencies(rho):
    model = {"name": "p-inar", "fixed": {"rho": rho, "mean": 1e-8}}
    drawn = inar_engine.process(model).simulate(1, 50_000, history=[5000])[:, 0]
    counts = np.arange(5001)
    reached = np.bincount(drawn, minlength=5001).cumsum() / len(drawn)
    assert np.abs(reached - stats.binom.cdf(counts, 5000, rho)).max() < 0.008
