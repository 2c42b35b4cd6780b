"""A fitted dynamic model, sent back with the same, a longer or a later series."""

import json

import numpy as np
import pytest

import inar_engine
from inar_engine import InputError

T = np.arange(260)
DAYS = np.datetime64("2024-01-03") + T
PRICE = np.random.default_rng(1).normal(size=len(T) + 7)
DUE = 10 * 1.008**T * np.where((T + 2) % 7 < 5, 1, 0.3) * np.exp(0.2 * PRICE[: len(T)])
SERIES = np.random.default_rng(0).poisson(DUE)


def window(first, stop, model="auto", series=SERIES):
    covariates = {"price": PRICE[first:]}
    dates = {"times": DAYS[first:stop], "frequency": "P1D"}
    return inar_engine.fit(series[first:stop], model, **dates, covariates=covariates)


def means(fit):
    return [step.mean for step in fit.forecast(7)]


@pytest.fixture(scope="module")
def first():
    return window(0, 200)


@pytest.fixture(scope="module")
def kept(first):
    return json.loads(json.dumps(first.fitted_model.to_dict()))


def test_the_same_series_gets_the_same_numbers(first, kept):
    again = window(0, 200, kept)
    assert (again.n_parameters, again.parameters) == (0, first.parameters)
    assert again.log_likelihood == pytest.approx(first.log_likelihood, rel=1e-12)
    assert means(again) == pytest.approx(means(first), rel=1e-12)


@pytest.mark.parametrize("start", [200, 197, 150])
def test_a_later_window_goes_on_as_the_whole_series_does(kept, start):
    whole, later = window(0, 230, kept), window(start, 230, kept)
    assert means(later) == pytest.approx(means(whole), rel=1e-5)
    tails = later.residuals().tail_probability
    assert tails[-30:] == pytest.approx(whole.residuals().tail_probability[-30:], rel=1e-4)
    assert tails.min() > 0.001


def test_a_window_after_a_gap_goes_on_as_if_the_gap_were_missing(kept):
    holed = np.where((T >= 200) & (T < 217), np.nan, SERIES)
    assert means(window(217, 230, kept)) == pytest.approx(
        means(window(0, 230, kept, holed)), rel=1e-5
    )


def test_a_state_can_be_handed_on_one_value_at_a_time(kept):
    model = kept
    for day in range(200, 205):
        fit = window(day, day + 1, model)
        model = fit.fitted_model
    assert means(fit) == pytest.approx(means(window(0, 205, kept)), rel=1e-5)


def test_revised_values_count(kept):
    revised = np.where(T >= 190, SERIES * 2, SERIES)
    assert np.sum(means(window(150, 200, kept, revised))) > 1.6 * np.sum(
        means(window(150, 200, kept))
    )


def test_a_coefficient_that_is_changed_is_held(kept):
    changed = kept | {"fixed": kept["fixed"] | {"coef_price": 0.0}}
    assert window(200, 230, changed).components()["covariates"] == pytest.approx(1.0)


def test_paths_start_from_the_last_level(kept):
    paths = inar_engine.process(kept, {"price": np.zeros(7)}).simulate(7, 500)
    assert paths.mean() == pytest.approx(10 * 1.008**200 * 0.8, rel=0.15)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"frequency": "P1W"}, "frequency of P1D"),
        ({"capacity": 500}, "no capacity"),
        ({"exposure": np.ones(30)}, "no exposure"),
        ({"covariates": {"other": PRICE}}, "price"),
    ],
)
def test_a_series_of_another_kind_is_refused(kept, fields, words):
    usual = {"start": "2024-09-02", "frequency": "P1D", "covariates": {"price": PRICE}}
    with pytest.raises(InputError, match=words):
        inar_engine.check(SERIES[:20], kept, **usual | fields)


@pytest.mark.parametrize(
    "damage", [{"mean": [0.0] * 4}, {"covariance": "AAAA"}, {"setup": {}}, {"surprises": [None, 0]}]
)
def test_a_damaged_state_is_refused(kept, damage):
    with pytest.raises(InputError, match="state does not belong"):
        window(200, 230, kept | {"state": kept["state"] | damage})
