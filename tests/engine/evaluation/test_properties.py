"""What a model implies. The conformance suite holds its pmfs and moments for every model."""

import pytest

from inar_engine import InputError, properties
from inar_engine.evaluation.properties import check
from tests.engine.cases import changed, codes, typical


@pytest.mark.parametrize(
    ("model", "reversible"),
    [
        ({"name": "nb-inar", "fixed": {"rho": 0.9, "mean": 1e5, "dispersion": 50}}, True),
        ({"name": "p-inar", "fixed": {"rho": 0.999, "mean": 1e-4}}, True),
        ({"name": "reversible-nb-inar", "fixed": {"rho": 0.5, "mean": 900, "dispersion": 9}}, True),
        (changed(typical({"name": "bt-inar"}), innovation_mean=900), False),
        (changed(typical({"name": "bt-inar"}), innovation_dispersion=1.001), False),
        (changed(typical({"name": "bt-inar"}), innovation_dispersion=1), True),
        (changed(typical({"name": "stable-inar"}), rho=0), True),
        (typical({"name": "stable-inar"}), False),
        (changed(typical({"name": "p-inar", "lags": [1, 7]}), rho_1=0), True),
        (typical({"name": "p-inar", "lags": [1, 7]}), None),
    ],
)
def test_reversibility_at_far_and_special_values(model, reversible):
    assert properties(model, 3).reversible is reversible


def test_an_infinite_mean_leaves_the_pmfs():
    found = properties(typical({"name": "linnik-inar"}), 5)
    assert found.mean is found.variance is found.acf is found.derived["long_run_mean"] is None
    assert len(found.margin_pmf) == len(found.innovation_pmf) == 6
    assert codes(found) == {"infinite_mean"}


def test_a_margin_with_no_exact_form_says_so():
    found = properties(typical({"thinning": "dependent", "innovation": "poisson", "lags": [1, 2]}))
    assert found.margin_pmf is None
    assert found.mean > 0
    assert codes(found) == {"not_computed"}


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("auto", "name a model"),
        ({"name": "nb-inar", "fixed": {"rho": 0.5}}, "give mean, dispersion"),
        ({"name": "nginar", "fixed": {"rho": 0.9, "mean": 1}}, "at most mean"),
        (typical({"name": "p-inar"}) | {"season": 7}, "stationary"),
    ],
)
def test_refusals(model, reason):
    with pytest.raises(InputError, match=reason):
        check(model, 10)
