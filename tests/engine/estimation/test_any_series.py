"""Any model on any valid series gives a sound result or a named refusal."""

import dataclasses
import json
import math
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import inar_engine
from inar_engine import ComputationError, InputError, bootstrap
from tests.engine.cases import (
    FAMILIES,
    SPANNING,
    codes,
    exists,
    label,
    typical,
    with_lags,
    without_values,
)

# For a long run: INAR_EXAMPLES=200 pytest tests/engine/test_any_series.py
EXAMPLES = int(os.environ.get("INAR_EXAMPLES", "4"))
# What the estimate of work puts above this is left to the benchmarks.
SECONDS = 0.3
MOVABLE = [family for family in SPANNING if exists(family | {"drift": True})]

seeded = settings(
    max_examples=EXAMPLES, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
counts = st.sampled_from([1, 3, 10, 60, 3000]).flatmap(lambda most: st.integers(0, most))
runs = st.lists(st.tuples(counts | st.none(), st.integers(1, 8)), min_size=3, max_size=12)
series = st.one_of(
    st.sampled_from([1, 4, 30]).flatmap(
        lambda most: st.lists(st.integers(0, most), min_size=8, max_size=40)
    ),
    st.lists(counts | st.just(0) | st.none(), min_size=8, max_size=30),
    runs.map(lambda pairs: [value for value, length in pairs for _ in range(length)]),
    st.builds(
        lambda level, steps: np.abs(level + np.cumsum(steps)).tolist(),
        st.sampled_from([0, 20, 500]),
        st.lists(st.integers(-3, 4), min_size=8, max_size=40),
    ),
)


@st.composite
def requests(draw, family):
    """A series, the family with any lags and up to two values held, a method and a bootstrap."""
    lags = draw(st.sampled_from([None, None, [1, 2], [2], [1, 2, 5]]))
    model = typical(draw(st.sampled_from(with_lags(lags, [family]))) if lags else family)
    held = draw(st.sets(st.sampled_from(sorted(model["fixed"])), max_size=2))
    partly = model | {"fixed": {name: model["fixed"][name] for name in sorted(held)}}
    return (
        draw(series),
        partly if exists(partly) else without_values(model),
        draw(st.sampled_from(["cml", "cml", "cml", "ml", "yw", "cls"])),
        draw(st.sampled_from([0, 0, 0, 0, 3])),
    )


@st.composite
def moving_requests(draw, family):
    """Likewise with any of a season, drift and a covariate, which covers three steps more."""
    values, options = draw(series), {"season": [None, 2, 7, 4.5], "drift": [False, True]}
    model = family | {name: draw(st.sampled_from(choices)) for name, choices in options.items()}
    model["lags"] = draw(st.sampled_from([None, None, [1, 2], [2]]))
    size, unit = len(values) + 3, draw(st.sampled_from([0, 1e-3, 1, 1e4]))
    column = draw(st.lists(st.integers(-3, 3), min_size=size, max_size=size))
    covariates = {"z": [unit * entry for entry in column]} if unit else None
    return values, model, "cml", draw(st.sampled_from([0, 0, 0, 0, 3])), covariates


def assert_plain(result):
    """Nothing in it is NaN or infinite."""
    json.dumps(dataclasses.asdict(result), allow_nan=False, default=np.ndarray.tolist)


def assert_sound(fit):
    assert fit.log_likelihood <= 1e-6
    assert math.isfinite(fit.log_likelihood) or "impossible_series" in codes(fit)
    assert fit.converged or codes(fit) & {"not_converged", "impossible_series"}
    for estimate in (*fit.estimates().values(), *fit.derived().values()):
        assert_plain(estimate)
        assert estimate.lower is None or estimate.lower <= estimate.estimate
        assert estimate.upper is None or estimate.estimate <= estimate.upper
    for step in fit.forecast(3, totals=True):
        assert_plain(step)
        assert list(step.quantiles.values()) == sorted(step.quantiles.values())
        assert step.distribution.values.min() >= 0
        assert step.pmf is None or abs(step.pmf.values.sum() - 1) < 1e-8


def assert_sound_or_refused(values, model, method="cml", replications=0, covariates=None):
    try:
        if (
            inar_engine.check(values, model, method=method, covariates=covariates, horizon=3)
            > SECONDS
        ):
            return
    except InputError as refusal:
        assert refusal.path  # noqa: PT017
        return
    try:
        fit = inar_engine.fit(values, model, method, covariates=covariates)
        assert_sound(fit)
    except ComputationError as refusal:
        reason = "check the future covariates" if covariates else "cannot occur"
        assert reason in str(refusal)  # noqa: PT017
        assert covariates or model.get("fixed")
        return

    residuals = fit.residuals()
    scored = np.isfinite(residuals.log_probability)
    assert np.isfinite(residuals.quantile[scored]).all()
    assert (residuals.tail_probability[scored] >= 0).all()
    assert_plain(inar_engine.diagnose(fit, residuals))
    method = "ml" if method == "ml" else "cml"
    again = inar_engine.fit(values, fit.fitted_model, method, covariates=covariates)
    if "approximate_likelihood" not in codes(fit):
        assert math.isclose(again.log_likelihood, fit.log_likelihood, rel_tol=1e-6, abs_tol=1e-5)
    if replications:
        assert_sound(bootstrap.run(fit, replications))


@pytest.mark.parametrize("family", FAMILIES, ids=label)
@seeded
@given(data=st.data())
def test_a_sound_result_or_a_named_refusal(family, data):
    assert_sound_or_refused(*data.draw(requests(family)))


@pytest.mark.parametrize("family", MOVABLE, ids=label)
@seeded
@given(data=st.data())
def test_the_same_with_a_moving_mean(family, data):
    assert_sound_or_refused(*data.draw(moving_requests(family)))


@pytest.mark.parametrize(
    "found",
    [
        ([0] * 8, {"name": "b-inar", "fixed": {"mean": 1.5}}),
        (
            [0] * 5 + [None] * 18 + [1] * 10 + [None] * 5 + [6] * 4 + [1] * 8,
            {"name": "inflated-nginar"},
        ),
        (
            [16, 7, 6, 24, 7, 10, 7, 28, 16, 7, 1],
            {"thinning": "birth_death", "innovation": "bell", "fixed": {"innovation_mean": 0.9}},
            "ml",
        ),
    ],
)
@pytest.mark.slow
def test_what_long_runs_have_found(found):
    assert_sound_or_refused(*found)
