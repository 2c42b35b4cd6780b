"""The dynamic model's filter, gradient and pmfs, each against something independent."""

import numpy as np
import pytest
from scipy import stats

import inar_engine
from inar_engine.estimation.dynamic.posterior import Posterior, free_places
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic import tables
from inar_engine.kernel.dynamic.counts import log_pmf
from inar_engine.kernel.dynamic.mixtures import mixtures
from inar_engine.process.dynamic.system import System
from inar_engine.process.dynamic.tables import moments, tables_of
from inar_engine.process.pmf import Pmf

T = np.arange(400)
DRAW = np.random.default_rng(0)
WAVY = np.exp(np.sin(2 * np.pi * T / 24) + DRAW.normal(0, 0.05, len(T)).cumsum())
SPIKED = np.where((T % 90 > 86), 8, 1) * np.where(T % 37 == 5, np.nan, 1)
STILL = {"level_taper": 0, "outlier_rate": 0, "reversal": 0.03, "decay": 0.8, "season_change": 0.05}
STILL |= {"level_sd": 0.01, "trend_sd": 0.001, "transient_sd": 0.02, "momentum_sd": 0.005}
STILL |= {"noise": 1e-4, "clumping": 0.5, "season_sd": 0.05, "trend_damping": 0.9}


def condensed(counts, mean, spread, regularity):
    """Every s-th event, by counting them."""
    events = np.arange(int(regularity * (counts[-1] + 2)))
    chances = stats.nbinom.pmf(events, 1 / spread, 1 / (1 + regularity * mean * spread))
    each = (np.bincount((events + j) // regularity, chances)[counts] for j in range(regularity))
    return sum(each) / regularity


def settings(noise=0.0, clumping=0.0, outlier_rate=0.0, regularity=1, capacity=0):
    found = np.zeros(at.N_SETTINGS)
    places = [at.NOISE, at.CLUMPING, at.OUTLIER_RATE, at.REGULARITY, at.CAPACITY]
    found[places] = noise, clumping, outlier_rate, regularity, capacity
    return found


@pytest.mark.parametrize("regularity", [1, 2, 16])
@pytest.mark.parametrize(("mean", "spread"), [(0.3, 4.0), (7.0, 0.1), (900.0, 1e-5), (40.0, 1.5)])
def test_the_pmf_is_that_of_every_sth_event(mean, spread, regularity):
    counts = np.arange(1200)
    found = np.exp([log_pmf(float(k), mean, spread, float(regularity), 0.0) for k in counts])
    assert found == pytest.approx(condensed(counts, mean, spread, regularity), rel=1e-8, abs=1e-200)
    assert found @ counts == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(("capacity", "mean", "spread"), [(1, 0.2, 0.3), (60, 55.0, 0.02)])
def test_the_bounded_pmf_is_beta_binomial(capacity, mean, spread):
    counts, share = np.arange(capacity + 1), mean / capacity
    found = [log_pmf(float(k), mean, spread, 1.0, float(capacity)) for k in counts]
    shapes = share / spread, (1 - share) / spread
    assert found == pytest.approx(stats.betabinom.logpmf(counts, capacity, *shapes), rel=1e-9)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize(
    ("mean", "variance", "capacity"),
    [
        (0.2, 2.0, 0),
        (30, 0.3, 0),
        (5e4, 0.2, 0),
        (1e6, 1e-5, 0),
        (1.0, 0.5, 40),
        (9.0, 0.2, 20_000),
    ],
)
def test_a_table_is_its_mixture(mean, variance, capacity, dense):
    given = settings(1e-4, 0.5, 0.05, capacity=capacity)
    parts = mixtures(np.log([mean]), np.array([variance]), np.array([variance / 2]), given)
    weights, means, spreads = parts[0].T
    if capacity:
        shapes = np.array([means, capacity - means]) / (capacity * spreads)
        family, counts = stats.betabinom(capacity, *shapes), np.arange(capacity + 1)
        chances = family.pmf(counts[:, None]) @ weights
    levels = 0.001, 0.025, 0.5, 0.9, 0.999
    (outline,), values, places = tables_of(parts, given, levels, most=10**7, dense=dense)
    is_exact = outline[tables.WIDTH] == outline[tables.N_KNOTS]
    for level, count in zip(levels, outline[places[:-1]], strict=True):
        ends = np.array([count - 1, count])
        if capacity:
            below, reached = chances[:count].sum(), chances[: count + 1].sum()
        else:
            below, reached = (
                stats.nbinom.cdf(ends[:, None], 1 / spreads, 1 / (1 + means * spreads)) @ weights
            )
        slack = 2e-3 * min(level, 1 - level) * (not is_exact)
        assert below - slack < level <= reached + slack
        tails = tables.tails(np.array([float(count)]), parts, given).ravel()
        assert tails == pytest.approx((below, 1 - reached), rel=3e-3, abs=1e-10)
    if outline[tables.WIDTH] == len(values):
        pmf = Pmf(outline[tables.START], values)
        assert pmf.values.sum() == pytest.approx(1, abs=1e-9)
        assert (pmf.mean, pmf.variance) == pytest.approx(np.ravel(moments(parts, given)), rel=2e-3)


@pytest.mark.parametrize(
    ("series", "fields"),
    [
        (DRAW.poisson(30 * WAVY * np.nan_to_num(SPIKED)) + 0 * SPIKED, {"periods": [24, 168]}),
        (DRAW.poisson(0.4 * WAVY), {"periods": [52.18], "covariates": {"x": np.cos(T)}}),
        (DRAW.binomial(22, 0.9, len(T)) * np.nan_to_num(SPIKED, nan=1), {"periods": [7]}),
        (DRAW.binomial(30, WAVY / (2 + WAVY)), {"periods": [12], "capacity": 30}),
    ],
    ids=["hours with shifts", "sparse", "steady", "bounded"],
)
def test_the_gradient_matches_differences(series, fields):
    process = inar_engine.fit(series, "dynamic", **fields).process
    model, values = process.model, process.values
    posterior = Posterior(
        System(model, values), values, free_places(model), process.filtered.counts
    )
    point = posterior.starts[-1] + np.random.default_rng(1).normal(
        0, 0.3, len(posterior.precisions)
    )
    steps = 1e-5 * np.eye(len(point))
    differences = [(posterior(point + step) - posterior(point - step)) / 2e-5 for step in steps]
    posterior(point)
    assert posterior.gradient() == pytest.approx(differences, rel=1e-3, abs=2e-3)


def kalman(logs, errors, horizon):
    """The textbook filter for STILL with a season of 4: each slot's forecast, and the covariance
    of those ahead."""
    move = np.eye(7)
    move[:4, :4] = [[1, 1, 0, 0], [0, 0.9, 0, 0], [0, 0, 0.8, 1], [0, 0, -0.03, 0.6]]
    waves = 0.05**2 * np.array([0.8, 0.8, 0.4])
    shocks = np.diag([0.01**2, 0.001**2, 0.02**2, 0.005**2, *(waves * 0.05**2)])
    x, spread = np.array([logs[0], *[0.0] * 6]), np.diag([1, 0.001**2 / 0.19, 0, 0, *waves])
    means, crossed, ahead = [], [], np.zeros((horizon, horizon))
    for t in range(-10, len(logs) + horizon):
        x, spread = move @ x, move @ spread @ move.T + shocks
        z = np.array([1, 0, 1, 0, np.cos(np.pi * t / 2), np.sin(np.pi * t / 2), np.cos(np.pi * t)])
        means.append(z @ x)
        if 0 <= t < len(logs):
            gain = spread @ z / (z @ spread @ z + errors[t])
            x, spread = x + gain * (logs[t] - z @ x), spread - np.outer(gain, z @ spread)
        elif t >= 0:
            crossed = [move @ each for each in crossed] + [spread @ z]
            ahead[len(crossed) - 1, : len(crossed)] = np.array(crossed) @ z
    return np.array(means[10:]), ahead + np.tril(ahead, -1).T


def test_at_large_counts_the_filter_is_kalmans_on_the_logarithms():
    spec = {"name": "dynamic", "season": 4, "fixed": STILL | {"typical_count": 5e4}}
    series = inar_engine.process(spec).simulate(120, seed=3)[0]
    means, ahead = kalman(np.log(series), 1e-4 + 1.5 / series, 8)
    fit = inar_engine.fit(series, spec)
    assert np.log(fit.residuals().fitted[20:]) == pytest.approx(means[20:120], abs=2e-3)

    forecast = fit.forecast(8, quantiles=[0.025, 0.5, 0.975], totals=True)
    draw = np.random.default_rng(0)
    rates = np.exp(draw.multivariate_normal(means[120:], ahead, 100_000))
    counts = draw.normal(rates, np.sqrt(1.5 * rates + 1e-4 * rates**2))
    for step, own, total in zip(forecast, counts.T, counts.cumsum(axis=1).T, strict=True):
        for found, drawn in (step.quantiles, own), (step.total.quantiles, total):
            assert list(found.values()) == pytest.approx(np.quantile(drawn, list(found)), rel=6e-3)
