"""Shifts and spikes that were put into simulated series are found, and few others."""

import numpy as np
import pytest

import inar_engine
from inar_engine.evaluation import shifts
from inar_engine.evaluation.shifts import step_test

T = np.arange(100)


def found_in(mean, seed=0, **fields):
    counts = np.random.default_rng(seed).poisson(mean)
    return shifts.find_shifts(inar_engine.fit(counts, "nb-inar", **fields))


def test_the_gain_of_each_step_is_that_of_least_squares():
    x = np.random.default_rng(0).normal(size=40).cumsum()
    (left,), (gains,) = step_test._search(x[None], 2, step_test._polynomials(38)[:2])

    def error(*more):
        design = np.column_stack([np.ones(38), T[:38], x[1:-1], x[:-2], *more])
        return np.linalg.lstsq(design, x[2:])[1][0]

    assert left == pytest.approx(error())
    np.testing.assert_allclose(gains, [1 - error(T[2:40] >= t) / left for t in range(5, 36)])


def test_a_doubling_has_its_time_and_size():
    (shift,) = found_in(np.where(T < 50, 10, 20), start="2024-01-01", frequency="P1D")
    assert (shift.kind, shift.index, shift.time) == ("level_shift", 50, "2024-02-20")
    assert (shift.before, shift.after, shift.ratio) == pytest.approx((10, 20, 2), rel=0.15)
    assert shift.p_value < 0.001


def test_a_rise_and_its_fall_are_both_found():
    rise, fall = found_in(np.where((T >= 35) & (T < 65), 60, 30), seed=1)
    assert (rise.index, fall.index) == (35, 65)
    assert rise.size > 0 > fall.size


def test_spikes_are_judged_at_their_own_level():
    mean = np.where(T < 50, 40, 120)
    mean[[20, 80]] = 110, 45
    found = found_in(mean)
    assert [(each.kind, each.index) for each in found] == [
        ("spike", 20),
        ("level_shift", 50),
        ("spike", 80),
    ]
    assert (found[0].before, found[2].before) == pytest.approx((40, 120), rel=0.1)


@pytest.mark.parametrize("field", ["covariates", "exposure"])
def test_what_is_explained_is_no_shift(field):
    factor = np.where(T < 50, 1.0, 2.0)
    given = {"covariates": {"policy": factor - 1}, "exposure": factor}
    assert found_in(10 * factor, **{field: given[field]}) == ()


def test_a_season_and_growth_are_no_shift():
    mean = 20 * np.exp(0.02 * T + 0.6 * np.cos(T * np.pi / 6))
    assert found_in(mean, start="2015-01", frequency="P1M") == ()


def test_false_shifts_come_at_about_alpha_under_autocorrelation_and_overdispersion():
    model = {"name": "nb-inar", "fixed": {"rho": 0.6, "mean": 10, "dispersion": 3}}
    paths = inar_engine.process(model).simulate(100, 80, seed=1)
    found = [shifts.find_shifts(inar_engine.fit(x, "nb-inar"), 0.1) for x in paths]
    assert 0.02 <= np.mean([any(s.kind == "level_shift" for s in each) for each in found]) <= 0.17
    assert np.mean([any(s.kind == "spike" for s in each) for each in found]) <= 0.1


def test_a_long_series_with_gaps_has_its_shift_at_the_very_slot():
    counts = np.random.default_rng(0).poisson(np.where(np.arange(3000) < 1234, 20, 50)) * 1.0
    counts[::10] = np.nan
    assert [each.index for each in shifts.find_shifts(inar_engine.fit(counts, "p-inar"))] == [1234]


@pytest.mark.parametrize("series", [[0] * 40, [7] * 40, [1, 4, 2, 30, 2, 3]])
def test_where_there_is_nothing_to_search(series):
    fit = inar_engine.fit(series, "p-inar")
    assert shifts.find_shifts(fit) == ()
    assert bool(list(shifts.notices(fit, ()))) == (len(series) < 15)
