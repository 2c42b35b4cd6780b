"""Rodrigues et al.'s method, against 60-digit Taylor series and the paper's closed forms."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import polynomial as poly
from scipy.special import binom

import inar_engine
from inar_engine.errors import InputError
from inar_engine.process.rational import check, from_innovation, innovation_of
from tests.engine import oracle


def geometric(mean, size=1):
    return [1.0], poly.polypow([1 + mean, -mean], size).tolist()


def compound_geometric(jumps, mean):
    return [1.0], poly.polysub([1 + mean], mean * np.array(jumps)).tolist()


def quotient(margin, thinning, fixed, size):
    def pgf(s):
        return mp.polyval(margin[0], s, asc=True) / mp.polyval(margin[1], s, asc=True)

    return oracle.taylor(lambda s: pgf(s) / oracle.thinned_pgf(pgf, thinning, fixed, s), size)


def rebuilt(fractions, size):
    counts = np.arange(size)
    total = np.zeros(size, dtype=complex)
    total[: len(fractions.polynomial)] = fractions.polynomial
    for root, order, w in zip(fractions.roots, fractions.orders, fractions.weights, strict=True):
        decay = complex(root.real, root.imag) ** -(counts + order)
        total += complex(w.real, w.imag) * binom(counts + order - 1, order - 1) * decay
    return total


COMPLEX_ROOTS = compound_geometric([0, 0.8, 0.15, 0.05], 3.0)
CASES = {
    "ginar": (geometric(3), "binomial", {"rho": 0.4}),
    "nginar": (geometric(3), "negative_binomial", {"rho": 0.4}),
    "nginar at its edge": (geometric(3), "negative_binomial", {"rho": 0.75}),
    "dcinar": (geometric(3), "dependent", {"rho": 0.4, "dependence": 0.5}),
    "all or none survive": (geometric(3), "dependent", {"rho": 0.4, "dependence": 1.0}),
    "no dependence": (geometric(3), "dependent", {"rho": 0.4, "dependence": 0.0}),
    "no survivors": (geometric(3), "birth_death", {"rho": 0.0, "burst": 0.5}),
    "birth-death": (geometric(3), "birth_death", {"rho": 0.4, "burst": 0.3}),
    "repeated": (geometric(1 / 3, 3), "binomial", {"rho": 0.3}),
    "eightfold": (geometric(0.7, 8), "birth_death", {"rho": 0.3, "burst": 0.2}),
    "coinciding": (([1.5, -0.5], [3.0, -2.0]), "binomial", {"rho": 0.25}),
    "complex": (COMPLEX_ROOTS, "binomial", {"rho": 0.2}),
    "complex and dependent": (COMPLEX_ROOTS, "dependent", {"rho": 0.2, "dependence": 0.3}),
}


@pytest.mark.parametrize(("margin", "thinning", "fixed"), CASES.values(), ids=CASES)
def test_the_pmf_and_its_fractions_match_the_taylor_series(margin, thinning, fixed):
    found = innovation_of(*margin, thinning, fixed, 24)
    expected = quotient(margin, thinning, fixed, 25)
    assert found.exists, found.reason
    np.testing.assert_allclose(found.innovation_pmf, expected, rtol=1e-8)
    np.testing.assert_allclose(rebuilt(found.partial_fractions, 25), expected, atol=1e-9)


@pytest.mark.parametrize(("margin", "thinning", "fixed"), CASES.values(), ids=CASES)
def test_moments_match_the_pmfs(margin, thinning, fixed):
    found = innovation_of(*margin, thinning, fixed, 600)
    assert (found.mean, found.variance) == pytest.approx(oracle.moments(found.margin_pmf))
    assert tuple(found.derived.values()) == pytest.approx(oracle.moments(found.innovation_pmf))


def test_the_roots_and_weights_of_the_papers_second_example():
    mean, rho = 3.0, 0.4
    fractions = innovation_of(*geometric(mean), "negative_binomial", {"rho": rho}, 60)
    roots = [root.real for root in fractions.partial_fractions.roots]
    weights = [weight.real for weight in fractions.partial_fractions.weights]
    assert roots == pytest.approx([(1 + mean) / mean, (1 + rho) / rho])
    assert weights == pytest.approx([(1 - rho * mean / (mean - rho)) / mean, mean / (mean - rho)])
    assert fractions.partial_fractions.dominant.pmf[60] == pytest.approx(
        fractions.innovation_pmf[60], rel=1e-9, abs=0
    )


def test_a_root_that_rounding_has_split_is_reported_as_repeated():
    fractions = innovation_of(*geometric(1 / 3, 3), "binomial", {"rho": 0.3}, 5).partial_fractions
    assert fractions.orders == (3, 2, 1)
    assert [(root.real, root.imag) for root in fractions.roots] == [(pytest.approx(4.0), 0)] * 3


def test_complex_roots_come_in_conjugate_pairs_behind_a_real_one():
    roots = innovation_of(*COMPLEX_ROOTS, "binomial", {"rho": 0.2}, 5).partial_fractions.roots
    assert roots[0].imag == 0
    assert roots[1].imag == pytest.approx(-roots[2].imag)
    assert roots[1].imag != 0


@pytest.mark.parametrize(
    ("margin", "thinning", "rho", "reason"),
    [
        (geometric(3), "negative_binomial", 0.9, "negative probability"),
        (geometric(3), "negative_binomial", 0.750001, "negative probability"),
        (([0.25, 0.5, 0.25], [1.0]), "binomial", 0.5, "negative probability"),
        (([0.0, 1.0], [1.0]), "binomial", 0.7, "inside the unit disc"),
        (([1.0], [2.0, 0.0, -1.0]), "binomial", 0.3, "count 1 a negative"),
    ],
)
def test_the_reason_that_no_process_exists(margin, thinning, rho, reason):
    found = innovation_of(*margin, thinning, {"rho": rho}, 5)
    assert not found.exists
    assert reason in found.reason
    assert found.innovation_pmf is None


@pytest.mark.parametrize(
    ("thinning", "fixed", "reversible"),
    [
        ("birth_death", {"rho": 0.4, "burst": 0.75}, True),
        ("birth_death", {"rho": 0.4, "burst": 0.7}, False),
        ("binomial", {"rho": 0.4}, False),
        ("binomial", {"rho": 0.0}, True),
        ("dependent", {"rho": 0.4, "dependence": 1.0}, False),
    ],
)
def test_reversibility(thinning, fixed, reversible):
    assert innovation_of(*geometric(3), thinning, fixed, 3).reversible is reversible


@pytest.mark.parametrize(
    ("numerator", "denominator", "thinning", "fixed", "path"),
    [
        ([1], [4, -2], "binomial", {"rho": 0.5}, ("margin_pgf",)),
        ([1], [-3, 4], "binomial", {"rho": 0.5}, ("margin_pgf",)),
        ([1.5, -0.5], [1], "binomial", {"rho": 0.5}, ("margin_pgf",)),
        ([], [1], "binomial", {"rho": 0.5}, ("margin_pgf", "numerator")),
        ([1], [0], "binomial", {"rho": 0.5}, ("margin_pgf", "denominator")),
        ([1], [4, -3], "quasi_polya", {"rho": 0.5}, ("thinning",)),
        ([1], [4, -3], "birth_death", {"rho": 0.5}, ("fixed",)),
        ([1], [4, -3], "binomial", {"rho": 1.0}, ("fixed", "rho")),
    ],
)
def test_bad_input_is_refused_at_its_place(numerator, denominator, thinning, fixed, path):
    with pytest.raises(InputError) as refusal:
        check(numerator, denominator, thinning, fixed)
    assert refusal.value.path == path


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    weights=st.lists(st.integers(0, 9), min_size=1, max_size=5).filter(any),
    mean=st.floats(0.1, 20),
    rho=st.floats(0.05, 0.95),
    thinning=st.sampled_from(["binomial", "negative_binomial", "dependent"]),
)
def test_the_verdict_follows_the_signs_of_the_taylor_series(weights, mean, rho, thinning):
    margin = compound_geometric(np.array([0, *weights]) / sum(weights), mean)
    fixed = {"rho": rho} | ({"dependence": 0.4} if thinning == "dependent" else {})
    found = innovation_of(*margin, thinning, fixed, 19)
    expected = quotient(margin, thinning, fixed, 20)
    if found.exists:
        np.testing.assert_allclose(found.innovation_pmf, expected, atol=1e-9)
    elif "the count" in found.reason and (count := int(found.reason.split()[-5])) < 20:
        assert expected[count] < 0


INNOVATIONS = {
    "method 2, with extra zeros": ([1.9, -0.9], [4, -3]),
    "method 2, with fewer zeros": ([0.2, 0.8], [3, -2]),
    "method 3": ([4.5, -3.5, 1], [6, -5, 1]),
    "method 4": ([1.2, 0.5, 0.3], [6, -5, 1]),
}


@pytest.mark.parametrize("pgf", INNOVATIONS.values(), ids=INNOVATIONS)
def test_an_innovations_hurdle_form_gives_its_taylor_series(pgf):
    top, bottom = pgf
    exact = oracle.taylor(
        lambda s: mp.polyval(top, s, asc=True) / mp.polyval(bottom, s, asc=True), 40
    )
    found = from_innovation(top, bottom, up_to=399)
    form, counts = found.hurdle_form, np.arange(400)
    terms = zip(form.weights, form.ratios, strict=True)
    positive = sum(w * (1 - p) * p ** counts[:39] for w, p in terms)
    np.testing.assert_allclose(found.innovation_pmf[:40], exact, rtol=1e-9)
    zero = form.zero_probability
    np.testing.assert_allclose([zero, *(1 - zero) * positive], exact, rtol=1e-9)
    mean = counts @ found.innovation_pmf
    variance = (counts - mean) ** 2 @ found.innovation_pmf
    assert list(found.derived.values()) == pytest.approx([mean, variance])


@pytest.mark.parametrize(
    ("thinning", "own"),
    [
        ("binomial", {}),
        ("negative_binomial", {}),
        ("birth_death", {"burst": 0.3}),
        ("dependent", {"dependence": 0.5}),
    ],
)
def test_an_innovation_with_a_thinning_has_the_moments_of_that_pair(thinning, own):
    fixed = {"rho": 0.4, **own}
    found = from_innovation(*geometric(3), thinning, fixed)
    pair = {"thinning": thinning, "innovation": "geometric"}
    known = inar_engine.properties(pair | {"fixed": fixed | {"innovation_mean": 3}})
    assert (found.mean, found.variance, *found.acf) == pytest.approx(
        (known.mean, known.variance, *known.acf)
    )


def test_an_innovation_that_is_no_distribution_is_refused():
    with pytest.raises(InputError, match="negative probability") as refusal:
        from_innovation([2.5, -1.5], [2, -1])
    assert refusal.value.path == ("innovation_pgf",)
