"""Alerts against known distributions, and the parts of their baseline against plain sums."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
from scipy import stats

from inar_engine import InputError
from inar_engine.evaluation.alerts import alerts, check
from inar_engine.evaluation.baseline import episodes
from inar_engine.evaluation.baseline.prediction import Prediction
from tests.engine.cases import codes

WEEKLY = {"start": "2019-01-07", "frequency": "P1W"}
DAILY = {"start": "2024-01-01", "frequency": "P1D"}
SEASON = 20 * np.exp(0.7 * np.cos(2 * np.pi * np.arange(261) / 52.18))


def drawn(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean).astype(float)


def newest(series, *args, **options):
    return alerts(series, *args, **options).values[-1]


def test_a_mixtures_tails_and_limits_are_those_of_its_pmf():
    mean, excesses, weights = np.array([30.0]), np.array([[0.5], [4.0]]), np.array([0.7, 0.3])
    prediction, counts = Prediction(mean, excesses, weights), np.arange(400.0)
    pmf = weights @ stats.nbinom.pmf(counts, mean / excesses, 1 / (1 + excesses))
    at_most, at_least = pmf.cumsum(), pmf[::-1].cumsum()[::-1]
    np.testing.assert_allclose(prediction.at_most(counts[:150]), at_most[:150], rtol=1e-9)
    np.testing.assert_allclose(prediction.at_least(counts[:150]), at_least[:150], rtol=1e-9)
    usual = np.flatnonzero((at_most > 0.005) & (at_least > 0.005))
    assert prediction.limits(0.005) == (usual[0], usual[-1])


def test_the_chances_of_episodes_are_sums_over_every_path():
    ratios, rates = np.random.default_rng(0).lognormal(1, 2, (2, 6)), np.array([0.1, 0.05])
    stay = episodes._STAY
    steps = np.array([[0.85, 0.1, 0.05], [1 - stay, stay, 0], [1 - stay, 0, stay]])
    likelihoods, sums = np.vstack([np.ones(6), ratios]), np.zeros((3, 6))
    for path in itertools.product(range(3), repeat=6):
        sums[path, range(6)] += np.prod(steps[(0, *path[:-1]), path] * likelihoods[path, range(6)])
    np.testing.assert_allclose(episodes.smooth(np.log(ratios), rates)[0], (sums / sums.sum(0))[1:])


def test_the_baseline_of_a_long_history_is_near_the_truth():
    found, truth = newest(drawn(SEASON), **WEEKLY), stats.poisson(SEASON[-1])
    assert found.expected == pytest.approx(SEASON[-1], rel=0.06)
    assert (found.lower, found.upper) == pytest.approx(truth.ppf([0.005, 0.995]), abs=4)


@pytest.mark.parametrize("model", ["auto", "nb-inar", "dynamic"])
def test_the_judged_values_do_not_touch_their_baseline(model):
    history = drawn(np.full(80, 10))
    calm, wild = (alerts([*history, *end], model, last=3) for end in ([9, 11, 10], [90, 0, 500]))
    limits = [[(v.expected, v.lower, v.upper) for v in each.values] for each in (calm, wild)]
    assert limits[0] == limits[1]
    assert [value.alert for value in (*calm.values, *wild.values)] == [0, 0, 0, 1, 0, 1]


@pytest.mark.parametrize("model", ["auto", {"name": "nb-inar", "season": 52.18}], ids=str)
def test_past_outbreaks_and_outages_are_set_aside(model):
    clean = drawn(SEASON)
    marked = clean.copy()
    marked[100:104] += [30, 90, 60, 30]
    marked[208:211] = 0
    marked[258:260] += 60
    found, usual = alerts(marked, model, **WEEKLY), newest(clean, model, **WEEKLY)
    assert {100, 101, 102, 103, 208, 209, 210} <= set(found.down_weighted)
    assert len(found.down_weighted) <= 10
    assert found.values[0].upper == pytest.approx(usual.upper, abs=3)
    assert "outliers" in codes(found)


@pytest.mark.parametrize(("factor", "weeks", "every"), [(5, 8, 70), (3, 4, 40), (10, 8, 45)])
def test_frequent_long_outbreaks_do_not_hide_one_another(factor, weeks, every):
    mean = np.where((np.arange(260) - 20) % every < weeks, 20 * factor, 20)
    assert newest(drawn(mean), **WEEKLY).upper == pytest.approx(stats.poisson.ppf(0.995, 20), abs=4)


@pytest.mark.parametrize("direction", ["high", "low", "both"])
@pytest.mark.parametrize("model", ["auto", "nb-inar"])
def test_an_alert_is_a_count_past_a_watched_limit(model, direction):
    history, options = drawn(np.full(60, 30)), {"direction": direction, "alpha": 0.02}
    usual = newest([*history, 30], model, **options)
    counts = usual.lower - 1, usual.lower, usual.upper, usual.upper + 1
    found = [newest([*history, count], model, **options) for count in counts]
    assert [each.alert for each in found] == [direction != "high", 0, 0, direction != "low"]
    assert all(each.alert == (each.tail_probability <= 0.02) for each in found)


def test_a_fixed_model_gives_its_own_tail():
    found = newest([4, 6, 5, 3, 5, 6, 13], {"name": "p-inar", "fixed": {"rho": 0.5, "mean": 5}})
    survivors = np.arange(7)
    tail = stats.binom.pmf(survivors, 6, 0.5) @ stats.poisson.sf(12 - survivors, 2.5)
    assert (found.expected, found.tail_probability) == pytest.approx((5.5, tail))


@pytest.mark.parametrize("length", [20, 150])
def test_false_alerts_stay_near_alpha_on_overdispersed_counts(length):
    truth = stats.nbinom(5, 0.2)
    series = truth.rvs((100, length + 1), random_state=0)
    found = [newest(each, alpha=0.01) for each in series]
    assert 0.003 < truth.sf([each.upper for each in found]).mean() < 0.015
    assert truth.cdf([each.lower - 1 for each in found]).mean() < 0.015


@pytest.mark.parametrize("field", ["covariates", "exposure"])
def test_a_known_cause_raises_the_baseline_and_no_alert(field):
    factor = np.where(np.random.default_rng(1).random(100) < 0.2, 3.0, 1.0)
    factor[-1] = 3
    counts, given = drawn(20 * factor), {"covariates": {"sale": factor > 1}, "exposure": factor}
    found = newest(counts, **{field: given[field]})
    assert found.expected == pytest.approx(60, rel=0.1)
    assert not found.alert


def test_a_quiet_holiday_is_no_stopped_feed():
    days = np.datetime64(DAILY["start"]) + np.arange(186)
    holidays = ["2024-01-01", "2024-01-15", "2024-02-19", "2024-05-27", "2024-06-19", "2024-07-04"]
    counts = drawn(np.where(np.isin(days, np.array(holidays, "datetime64[D]")), 30, 100))
    assert newest(counts, direction="low", **DAILY).alert
    assert not newest(counts, direction="low", holidays="US", **DAILY).alert


def test_closed_slots_are_not_judged():
    days = np.datetime64(DAILY["start"]) + np.arange(85)
    times = days[np.is_busday(days)]
    found = alerts(drawn(np.full(len(times), 20)), times=times, last=2, direction="both")
    assert [value.time for value in found.values] == ["2024-03-22", "2024-03-25"]
    assert found.n_alerts == 0


def test_an_undated_season_is_found_and_said():
    mean = np.tile([60, 50, 50, 50, 50, 10, 5], 12)
    found = alerts([*drawn(mean)[:-1], 30])
    assert found.n_alerts == 1
    assert "every 7 steps" in found.warnings[0].message


def test_an_old_change_of_level_and_a_late_start_are_not_outbreaks():
    for before in (20, 0):
        found = alerts(drawn(np.repeat([before, 40], [120, 60])), **WEEKLY)
        assert found.values[0].expected == pytest.approx(40, rel=0.12)
        assert 57 <= found.values[0].upper < 70
        assert ("late_start" in codes(found)) == (before == 0)


def test_no_limit_passes_the_capacity():
    beds = np.random.default_rng(0).binomial(10, 0.8, 80)
    assert newest(beds, capacity=10).upper == 10


def test_a_missing_newest_value_is_said_and_raises_nothing():
    found = alerts([*drawn(np.full(40, 20)), None], direction="low")
    (value,) = found.values
    assert (value.observed, value.tail_probability, value.alert) == (None, None, False)
    assert [(each.code, each.severity) for each in found.warnings] == [("not_computed", "warning")]


@pytest.mark.parametrize(
    ("series", "alert"),
    [
        ([0] * 30 + [0], False),
        ([0] * 30 + [1], False),
        ([0] * 30 + [6], True),
        ([5] * 30 + [6], False),
        ([3, None, 5, 4, 90], True),
        ([0, 900] * 20 + [0], False),
        ([10**6, 10**6 + 3_000, 10**6 - 2_000] * 9 + [2 * 10**6], True),
        ([1] * 50 + [10**6] + [1] * 9 + [12], True),
    ],
)
def test_awkward_series_get_a_sound_answer(series, alert):
    found = alerts(series)
    json.dumps(dataclasses.asdict(found), allow_nan=False)
    assert found.values[0].alert == alert
    assert "not_converged" not in codes(found)


@pytest.mark.parametrize(
    ("options", "path"),
    [
        ({"last": 8}, "series"),
        ({"last": 0}, "last"),
        ({"alpha": 0.95}, "alpha"),
        ({"direction": "up"}, "direction"),
        ({"model": "farrington"}, "model"),
    ],
)
def test_refusals_name_their_cause_with_or_without_a_fit(options, path):
    for call in (alerts, check):
        with pytest.raises(InputError) as refusal:
            call(list(range(10)), **options)
        assert refusal.value.path[0] == path


def test_limits_after_a_step_in_the_level_are_near_the_true_ones():
    means = np.repeat([100, 150], [120, 60])
    uppers = [newest(np.random.default_rng(k).poisson(means), **WEEKLY).upper for k in range(9)]
    assert np.median(uppers) == pytest.approx(stats.poisson(150).ppf(0.995), rel=0.06)
