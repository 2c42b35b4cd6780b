"""Rankings on the same observations, and the size of the likelihood-ratio tests."""

import numpy as np
import pytest
from scipy import stats

import inar_engine
from inar_engine import InputError, compare
from inar_engine.catalogue import NAMED
from inar_engine.selection import comparison
from tests.engine.cases import SERIES, codes, label, light, typical, without_values
from tests.engine.oracle import Oracle

LONG = inar_engine.process(typical({"name": "nb-inar"})).simulate(150, seed=1)[0].tolist()
TWO_LAGS = {"name": "p-inar", "lags": [1, 2]}


def pair(thinning, innovation, **options):
    return {"thinning": thinning, "innovation": innovation, **options}


def held(name, **fixed):
    return {"name": name, "fixed": fixed}


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_by_default_every_named_model_is_ranked_and_weighted(criterion):
    ranking = compare(LONG, criterion=criterion).ranking
    values = np.array([getattr(entry, criterion) for entry in ranking])
    assert {entry.model.name for entry in ranking} == set(NAMED)
    assert (np.diff(values) >= 0).all()
    odds = np.exp((values[0] - values) / 2)
    assert [entry.weight for entry in ranking] == pytest.approx(odds / odds.sum())
    assert ranking[0].aic == inar_engine.fit(LONG, ranking[0].model).aic


def test_models_with_other_lags_are_scored_on_the_same_values():
    series = [*LONG[:40], None, *LONG[41:]]
    found = compare(series, ["nb-inar", {"name": "p-inar", "lags": [1, 3]}])
    common = [t for t in range(3, len(series)) if t not in (40, 41, 43)]
    assert found.n_scored == len(common)
    assert codes(found) == {"terms_dropped"}
    for entry in found.ranking:
        fixed = {name: estimate.estimate for name, estimate in entry.parameters.items()}
        pmfs = Oracle(entry.model.to_dict() | {"fixed": fixed}).predictions(series)
        assert entry.log_likelihood == pytest.approx(
            sum(np.log(pmfs[t][series[t]]) for t in common)
        )


def test_a_failure_spoils_nothing_else():
    impossible = held("b-inar", rho=0.9, mean=3, size=10)
    found = compare(SERIES, [{"name": "p-inar", "lags": [12]}, "p-inar", impossible, "nb-inar"])
    assert found.ranking == compare(SERIES, ["p-inar", "nb-inar"]).ranking
    assert ["needs 16" in found.failures[0].detail, "cannot occur" in found.failures[1].detail] == [
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("series", "options", "path"),
    [
        (SERIES, {"models": ["p-inar", "q-inar"]}, ("models", 1, "name")),
        (SERIES, {"models": []}, ("models",)),
        (SERIES, {"method": "yw"}, ("method",)),
        (SERIES, {"criterion": "hqc"}, ("criterion",)),
        ([1, 0], {}, ("series",)),
    ],
)
def test_refusals(series, options, path):
    for call in (comparison.check, compare):
        with pytest.raises(InputError) as refusal:
            call(series, **options)
        assert refusal.value.path == path


@pytest.mark.parametrize(
    ("null", "alternative", "basis"),
    [
        ("p-inar", "nb-inar", "chi2_mixture"),
        ("p-inar", "bt-inar", "chi2_mixture"),
        ("p-inar", TWO_LAGS, "chi2_mixture"),
        ("p-inar", held("delinar", size=2), "chi2_mixture"),
        ("nb-inar", {"name": "nb-inar", "lags": [1, 2]}, "chi2_mixture"),
        (held("nb-inar", rho=0), "nb-inar", "chi2_mixture"),
        (pair("binomial", "geometric"), pair("birth_death", "negative_binomial"), "chi2_mixture"),
        ("ginar", "hurdle-ginar", "chi2"),
        (held("delinar", size=2), "delinar", "chi2"),
        (pair("negative_binomial", "poisson"), pair("birth_death", "poisson"), "chi2"),
        ("p-inar", "gnb-inar", None),
        ("p-inar", "b-inar", None),
        ("p-inar", "delinar", None),
        ("p-inar", {"name": "p-inar", "lags": [1, 2, 3]}, None),
        ("p-inar", TWO_LAGS | {"name": "bt-inar", "structure": "mixture"}, None),
        (held("dcinar", rho=0), "dcinar", None),
    ],
    ids=str,
)
def test_each_nested_pair_gets_the_theory_that_suits_it(null, alternative, basis):
    (test,) = compare(LONG, [alternative, null]).tests
    tail = stats.chi2.sf(test.statistic, [test.degrees_of_freedom, test.degrees_of_freedom - 1])
    mixed = np.nansum(tail) / 2 if test.statistic else 1.0
    assert test.basis == basis
    assert test.p_value_chi2 == pytest.approx(tail[0])
    assert test.p_value == pytest.approx({"chi2": tail[0], "chi2_mixture": mixed}.get(basis))
    assert basis or "bootstrap" in test.reason


@pytest.mark.parametrize(
    "models",
    [
        ["nb-inar", "gp-inar"],
        ["ginar", "nb-inar"],
        ["gp-inar", held("gnb-inar", shape=0.5)],
        [held("p-inar", rho=0.2), held("nb-inar", rho=0.3)],
        [{"name": "p-inar", "lags": [3]}, TWO_LAGS],
        [TWO_LAGS, {"name": "nb-inar", "lags": [1, 2]}],
        [pair(name, "poisson", lags=[1, 2]) for name in ("negative_binomial", "birth_death")],
    ],
    ids=str,
)
def test_models_that_are_not_nested_are_not_tested(models):
    assert compare(LONG, models).tests == ()


def test_the_bootstrap_serves_the_other_tests_in_any_chunks():
    models = ["p-inar", "gp-inar", "gnb-inar", "b-inar"]
    whole = compare(LONG, models, bootstrap=19, seed=3)
    parts = [
        comparison.replicate(LONG, models, indices=r, seed=3) for r in (range(5), range(5, 19))
    ]
    assert compare(LONG, models, gains=np.concatenate(parts)) == whole
    by_bootstrap = {t.alternative.name: t.p_value for t in whole.tests if t.basis == "bootstrap"}
    assert by_bootstrap == {"gnb-inar": 1 / 20, "b-inar": 1.0}


def rejection_rate(null, alternative, length, replications, bootstrap=0):
    process = inar_engine.process(null)
    models = [without_values(null), alternative]
    p_values = [
        compare(series, models, bootstrap=bootstrap, seed=seed).tests[0].p_value
        for seed, series in enumerate(process.simulate(length, replications, seed=1))
    ]
    return np.mean(np.array(p_values) <= 0.05)


def test_the_mixture_has_its_size_for_poisson_within_negative_binomial():
    rate = rejection_rate(typical({"name": "p-inar"}), "nb-inar", 500, 1500)
    assert rate == pytest.approx(0.05, abs=0.018)


SIZES = [
    ({"name": "p-inar"}, {"name": "gp-inar"}),
    ({"name": "p-inar"}, {"name": "bt-inar"}),
    ({"name": "p-inar"}, held("delinar", size=2)),
    ({"name": "p-inar"}, TWO_LAGS),
    ({"name": "nb-inar"}, {"name": "gnb-inar"}),
    ({"name": "gp-inar"}, {"name": "gnb-inar"}),
    ({"name": "nb-inar"}, {"name": "nb-inar", "lags": [1, 2]}),
    ({"name": "ginar"}, {"name": "dcinar"}),
    ({"name": "ginar"}, {"name": "inflated-ginar"}),
    ({"name": "nginar"}, {"name": "hurdle-nginar"}),
    ({"name": "bell-inar"}, {"name": "bt-inar"}),
    (pair("binomial", "geometric"), pair("birth_death", "negative_binomial")),
]


@pytest.mark.slow
@pytest.mark.parametrize(("null", "alternative"), SIZES, ids=label)
def test_the_size_of_the_tests_by_theory(null, alternative):
    """Here all of shape's range is about one standard error, so gnb-inar is seldom preferred."""
    rate = rejection_rate(light(typical(null)), alternative, 500, 600)
    assert (0.0 if alternative.get("name") == "gnb-inar" else 0.02) <= rate < 0.08


@pytest.mark.slow
@pytest.mark.parametrize("alternative", ["gnb-inar", "b-inar"])
def test_the_size_of_the_tests_by_bootstrap(alternative):
    rate = rejection_rate(typical({"name": "p-inar"}), alternative, 100, 250, bootstrap=19)
    assert rate == pytest.approx(0.05, abs=0.035)
