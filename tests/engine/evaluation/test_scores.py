"""Scores against their definitions, and backtests that never see the future."""

import csv
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from inar_engine import ModelSpec
from inar_engine.data import exact_sums as sums
from inar_engine.data.reading import read_series
from inar_engine.evaluation import scores
from inar_engine.evaluation.backtest import Backtest
from tests.samples import POISSON, B
from tests.shared_data import shared_file


def design(**changes):
    options = {"horizon": 3, "windows": 2, "step": 2, "quantiles": [0.1, 0.5, 0.9]}
    return Backtest(**{"model": ModelSpec.parse(POISSON), "method": "cml"} | options | changes)


def board(backtest, series):
    points = np.array([window.points for window in backtest.run(read_series(series))])
    return scores.scoreboard(scores.tally(points))


@pytest.mark.parametrize("outcome", [0, 4, 5, 7, 8, 30])
def test_the_ranked_probability_score_is_the_energy_score(outcome):
    pmf, counts = np.array([0.2, 0.5, 0.3]), np.arange(5, 8)
    energy = pmf @ abs(counts - outcome) - pmf @ abs(counts[:, None] - counts) @ pmf / 2
    assert scores.ranked_probability(5, pmf, outcome) == pytest.approx(energy)


def test_every_score_against_a_direct_computation():
    levels, found = np.array([0.1, 0.5, 0.9]), defaultdict(list)

    def pinball(outcome, quantiles):
        return np.mean((outcome - quantiles) * (levels - (outcome < quantiles)))

    for origin in (19, 21):
        past = B[:origin]
        scale = np.mean([pinball(x, np.quantile(past, levels)) for x in past])
        for step, outcome in enumerate(B[origin : origin + 3], start=1):
            kept = stats.binom.pmf(range(past[-1] + 1), past[-1], 0.5**step)
            pmf = np.convolve(kept, stats.poisson.pmf(range(60), 3 * (1 - 0.5**step)))
            counts, quantiles = np.arange(len(pmf)), np.searchsorted(pmf.cumsum(), levels)
            found["ranked_probability_score"].append(sum((pmf.cumsum() - (counts >= outcome)) ** 2))
            found["log_score"].append(-math.log(pmf[outcome]))
            found["scaled_quantile_loss"].append(pinball(outcome, quantiles) / scale)
            found["coverage"].append(quantiles[0] <= outcome <= quantiles[2])
            found["rmsse"].append((outcome - pmf @ counts) ** 2 / np.mean(np.diff(past) ** 2))
            found["history"].append(-math.log(past.count(outcome) / origin))

    result = board(design(), B)
    for row, part in [(result.overall, slice(None)), (result.by_step[2], slice(2, None, 3))]:
        for name in scores.NAMES:
            expected = np.mean(found[name][part]) ** (0.5 if name == "rmsse" else 1)
            assert getattr(row.model, name) == pytest.approx(expected), name
        assert row.history.log_score == pytest.approx(np.mean(found["history"][part]))


def test_no_future_value_reaches_a_fit():
    backtest, promo = design(model=ModelSpec("p-inar")), [t % 3 for t in range(24)]
    first, second = backtest.run(read_series(B, covariates={"x": promo}))
    other = read_series([*B[:19], 40, 0, 40, 0, 40], covariates={"x": [*promo[:22], 9, 9]})
    changed = backtest.run(other)
    assert changed[0].forecast.mean == first.forecast.mean
    assert changed[1].forecast.mean[0] != second.forecast.mean[0]


def test_a_covariate_is_left_out_until_it_has_varied():
    backtest = design(model=ModelSpec("p-inar"))
    sample = read_series(B, covariates={"promo": [t in (19, 22) for t in range(24)]})
    backtest.check(sample)
    first, second = backtest.run(sample)
    assert first.forecast == backtest.run(read_series(B))[0].forecast
    assert any("promo" in notice.message for notice in first.warnings)
    assert "terms_dropped" not in {notice.code for notice in second.warnings}


def test_an_unforeseen_count_is_capped_for_the_model_and_infinite_for_the_history():
    backtest, series = design(horizon=1, windows=1), [*B, 500]
    overall = board(backtest, series).overall
    assert overall.model.log_score == pytest.approx(12 * math.log(10))
    assert [notice.code for notice in backtest.run(read_series(series))[0].warnings] == [
        "score_capped"
    ]
    assert overall.history.log_score is None
    assert "probability 0" in overall.history.reasons["log_score"]


def test_the_historys_quantiles_score_as_published_on_car_parts():
    panel = defaultdict(list)
    with shared_file("data/panels/carparts.csv").open(newline="") as file:
        for name, _, count in list(csv.reader(file))[1:]:
            panel[name].append(float(count or "nan"))
    levels, losses = np.append(np.arange(50, 100, 5), 99) / 100, []
    for series in map(np.array, panel.values()):
        if len(series) == 51 and np.ptp(series[:45]) > 0 and series.min() == 0:
            loss = scores.pinball_loss(series[45:], np.quantile(series[:45], levels), levels)
            losses.append(loss.mean() / scores.quantile_scale(series[:45], levels))
    assert np.mean(losses) == pytest.approx(1.189, abs=5e-4)


def test_sums_are_exact_however_they_are_split():
    generator = np.random.default_rng(0)
    rows = generator.normal(size=(200, 3)) * 10.0 ** generator.integers(-30, 30, size=(200, 3))
    exact = [float(sum(map(Fraction, column))) for column in rows.T.tolist()]
    for pieces in (1, 7, 200):
        blocks = map(sums.condense, np.array_split(generator.permutation(rows), pieces))
        assert sums.add_up(blocks).tolist() == exact
