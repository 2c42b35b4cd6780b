"""Covariates, seasons and drift at given parameters, against their definition."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import inar_engine
from inar_engine import InputError
from tests.engine.cases import codes
from tests.engine.terms_oracle import Oracle, negative_binomial

SERIES = [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, 2, 1, 0, 0, 2, 30, 28, 4, 2, 1, 3]
PRICE = {"price": np.cos(np.arange(60.0))}
MEAN = {
    "innovation_mean": 0.8,
    "coef_price": 0.3,
    "season_2.5_cos_1": 0.2,
    "season_2.5_sin_1": -0.4,
}
DRIFT = {"drift_rate": 0.3, "drift_share": 0.7, "baseline_rate": 0.05}
PAIR = {"thinning": "binomial", "innovation": "negative_binomial"}
FAMILIES = {
    "p": ({"name": "p-inar"}, {"rho": 0.4}),
    "nb": ({"name": "nb-inar"}, {"rho": 0.4, "dispersion": 1.3}),
    "gp": ({"name": "gp-inar"}, {"rho": 0.4, "dispersion": 1.3}),
    "nb-lag-2": ({"name": "nb-inar", "lags": [2]}, {"rho": 0.4, "dispersion": 1.3}),
    "pair": (PAIR, {"rho": 0.4, "innovation_dispersion": 1.3}),
    "other-pair": (
        {"thinning": "negative_binomial", "innovation": "zero_inflated_poisson"},
        {"rho": 0.2, "innovation_dispersion": 1.3},
    ),
    "added-lags": ({"name": "p-inar", "lags": [1, 2]}, {"rho_1": 0.3, "rho_2": 0.2}),
}
each_family = pytest.mark.parametrize("family", FAMILIES)
with_and_without_drift = pytest.mark.parametrize("drift", [False, True])


def model_of(family, drift=False):
    named, fixed = FAMILIES[family]
    fixed = fixed | MEAN | (DRIFT if drift else {})
    return named | {"season": 2.5, "drift": drift, "fixed": fixed}


def fitted(model, series=SERIES):
    return inar_engine.fit(series, model, covariates=PRICE)


@each_family
@with_and_without_drift
def test_each_value_is_scored_by_its_own_forecast(family, drift):
    model = model_of(family, drift)
    fit, oracle, first = fitted(model), Oracle(model, PRICE, size=150), max(model.get("lags", [1]))
    residuals, total = fit.residuals(), 0.0
    assert np.isnan(residuals.fitted[:first]).all()
    rows = {
        t: block.rows[row]
        for block in fit.process.one_step_pmfs(fit.sample)
        for t, row in zip(block.times, block.row_of_time, strict=True)
    }
    for t, value in list(enumerate(SERIES))[first:]:
        pmf = oracle.next_pmf(SERIES[:t])
        mean, total = pmf @ oracle.counts, total + np.log(pmf[value])
        assert residuals.fitted[t] == pytest.approx(mean)
        assert residuals.variance[t] == pytest.approx(pmf @ (oracle.counts - mean) ** 2)
        assert residuals.tail_probability[t] == pytest.approx(pmf[value:].sum(), rel=1e-6, abs=0)
        assert rows[t][:15] == pytest.approx(pmf[:15], abs=1e-12)
    assert fit.log_likelihood == pytest.approx(total, rel=1e-11)


@pytest.mark.parametrize("mean", [20, 400, 3e4, 8e5])
@pytest.mark.parametrize("dispersion", [1, 1.01, 3, 80, 5e3])
def test_the_closed_form_is_the_whole_sum_at_any_size(mean, dispersion):
    for rho, before, after in (0.01, 1, 1.1), (0.5, 1.02, 0.97), (0.99, 1, 1), (0.6, 0.2, 1.2):
        before, after = round(before * mean), round(after * mean)
        fixed = {"rho": rho, "innovation_mean": (1 - rho) * mean, "dispersion": dispersion}
        model = {"name": "nb-inar", "season": 2, "fixed": fixed | {"season_2_cos_1": 0}}
        kept = np.arange(min(before, after) + 1)
        terms = negative_binomial(kept, rho * mean, dispersion)
        for count in before, after:
            terms += negative_binomial(count - kept, (1 - rho) * mean, dispersion)
        expected = logsumexp(terms) - negative_binomial(before, mean, dispersion)
        found = inar_engine.fit([before, after], model).log_likelihood
        assert found == pytest.approx(expected, rel=1e-9, abs=2e-12 * mean)


def test_a_poisson_gap_is_the_sum_over_what_is_missing():
    model, past = model_of("p"), SERIES[:6]
    oracle, fit = Oracle(model, PRICE, size=25), fitted(model, [*past, None, None, 4])
    chance = sum(p * oracle.next_pmf([*past, *path])[4] for path, p in oracle.paths(past, 2))
    assert fit.log_likelihood - fitted(model, past).log_likelihood == pytest.approx(np.log(chance))
    assert not fit.warnings


@each_family
def test_any_gap_keeps_the_mean_and_says_if_it_is_approximate(family):
    model, past = model_of(family), SERIES[:6]
    fit = fitted(model, [*past, None, None, 4])
    assert fit.residuals().fitted[-1] == pytest.approx(fitted(model, past).forecast(3)[2].mean)
    assert ("approximate_likelihood" in codes(fit)) == (family != "p")


def test_the_level_stands_still_over_missing_values():
    model = model_of("nb", drift=True)
    series = [*SERIES[:9], None, None, *SERIES[11:]]
    step = fitted(model, series).forecast()[0]
    assert step.distribution.over(0, 20) == pytest.approx(
        Oracle(model, PRICE).next_pmf(series)[:20], abs=1e-12
    )


@each_family
def test_forecasts_and_totals_without_drift_are_those_of_all_paths(family):
    model, levels = model_of(family), [0.05, 0.3, 0.5, 0.8, 0.99]
    paths, chances = map(
        np.array, zip(*Oracle(model, PRICE, 30).paths(SERIES, 3, 1e-7), strict=True)
    )
    forecast = fitted(model).forecast(3, quantiles=levels, totals=True)
    for step, values, sums in zip(forecast, paths.T, paths.cumsum(axis=1).T, strict=True):
        assert step.exact
        assert step.total.exact or (family, step.step) == ("nb-lag-2", 3)
        pmf = np.bincount(values, chances)
        assert step.distribution.over(0, len(pmf)) == pytest.approx(pmf, abs=2e-5)
        quantiles = np.bincount(sums, chances).cumsum().searchsorted(levels)
        found = list(step.total.quantiles.values())
        assert found == pytest.approx(quantiles, abs=0 if step.total.exact else 1)
    after_a_gap = fitted(model, [*SERIES, None]).forecast(2)
    assert after_a_gap[1].distribution.over(0, 9) == pytest.approx(
        forecast[2].distribution.over(0, 9)
    )


@each_family
@with_and_without_drift
def test_simulated_paths_have_the_models_distribution(family, drift):
    model = model_of(family, drift)
    drawn = fitted(model).process.simulate(2, 8000, history=SERIES)
    paths, chances = map(np.array, zip(*Oracle(model, PRICE, 40).paths(SERIES, 2), strict=True))
    expected = np.bincount(np.minimum(paths.sum(axis=1), 12), chances) * len(drawn)
    observed = np.bincount(np.minimum(drawn.sum(axis=1), 12), minlength=13)
    assert stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), 12) > 1e-3


@pytest.mark.parametrize("family", ["p", "nb", "pair"])
@pytest.mark.parametrize("rho", [0.1, 0.85])
@pytest.mark.parametrize("missing", [0, 2])
def test_matched_forecasts_with_drift_are_near_simulated_ones(family, rho, missing):
    model, series = model_of(family, drift=True), [8 + value % 7 for value in SERIES]
    model["fixed"] |= {"rho": rho, "drift_rate": 0.15, "innovation_mean": 10 * (1 - rho)}
    series += [None] * missing
    fit = fitted(model, series)
    forecast = fit.forecast(12, quantiles=[0.1, 0.9], totals=True)
    drawn = fit.process.simulate(12, 20_000, history=series)
    assert [step.exact for step in forecast] == [not missing] + [False] * 11
    assert codes(forecast) == {"approximate_forecast"}
    assert forecast[0].total.quantiles == forecast[0].quantiles
    for step, values, sums in zip(forecast, drawn.T, drawn.cumsum(axis=1).T, strict=True):
        assert step.mean == pytest.approx(values.mean(), rel=0.02)
        assert step.distribution.mean == pytest.approx(step.mean)
        assert step.variance == pytest.approx(values.var(), rel=0.05)
        for found, sample in (step.quantiles, values), (step.total.quantiles, sums):
            expected = np.quantile(sample, [0.1, 0.9])
            assert list(found.values()) == pytest.approx(expected, abs=1 + 0.06 * sample.std())


def test_other_families_with_drift_are_simulated_after_one_exact_step():
    forecast = fitted(model_of("gp", drift=True)).forecast(2, totals=True)
    assert [(step.exact, step.total.exact) for step in forecast] == [(True, True), (False, False)]
    assert codes(forecast) == {"simulated_forecast"}


def test_drift_widens_the_forecast_step_by_step():
    fixed = DRIFT | {"rho": 0, "innovation_mean": 50, "drift_rate": 0.2, "drift_share": 1}
    fit = inar_engine.fit([50] * 100, {"name": "p-inar", "drift": True, "fixed": fixed})
    variances = [step.variance for step in fit.forecast(20)]
    assert variances == pytest.approx(50 * (1 + 0.2**2 * np.arange(20)), rel=1e-3)


def test_without_drift_each_value_has_the_named_margin():
    fixed = {"rho": 0.6, "innovation_mean": 2, "dispersion": 3, "season_2_cos_1": 0.8}
    model = {"name": "nb-inar", "season": 2, "fixed": fixed}
    drawn, margin = inar_engine.process(model).simulate(4, 40_000), Oracle(model).means([0] * 3)[1]
    assert drawn.mean(axis=0) == pytest.approx(list(margin.values()), rel=0.015)
    assert drawn.var(axis=0) / drawn.mean(axis=0) == pytest.approx([3] * 4, rel=0.04)


def test_the_long_run_mean_averages_the_forecast_over_a_season():
    model = {"name": "nb-inar", "season": 4, "drift": True}
    fit = inar_engine.fit([10 * t % 40 + t for t in range(80)], model)
    later = np.mean([step.mean for step in fit.forecast(100)[96:]])
    assert fit.derived()["long_run_mean"].estimate == pytest.approx(later, rel=0.03)


@pytest.mark.parametrize(
    ("model", "says"),
    [
        ({"name": "ginar", "drift": True}, "ginar cannot have"),
        (PAIR | {"innovation": "zero_modified_geometric", "season": 4}, "zero_modified_geometric"),
        (PAIR | {"innovation": "nonparametric", "drift": True}, "nonparametric"),
        ({"name": "nb-inar", "lags": [1, 2], "drift": True}, "must add up"),
        ({"name": "p-inar", "season": 1.5}, "from 2"),
        ({"name": "p-inar", "season": [7, 7]}, "must differ"),
        ({"name": "nb-inar", "drift": True, "fixed": {"mean": 2}}, "innovation_mean"),
        ({"name": "p-inar", "drift": True, "fixed": {"drift_rate": 1}}, "drift_rate"),
        ({"name": "p-inar", "drift": True, "fixed": {"coef_x": 1}}, "needs the covariate x"),
    ],
)
def test_what_cannot_move_is_refused_by_name(model, says):
    with pytest.raises(InputError, match=says):
        inar_engine.check(SERIES, model)


@pytest.mark.parametrize(
    ("covariates", "says"),
    [
        ({"one": [1] * 27, **PRICE}, "constant.* leave out one$"),
        ({"odd": [0, 1] * 14, "even": [1, 0] * 14, **PRICE}, "odd, even are collinear"),
        ({"short": list(range(26))}, "need 27 numbers.* 26 in short"),
        ({"bad": [np.nan] * 27}, "bad must be a list of finite"),
    ],
)
@pytest.mark.parametrize("model", ["p-inar", "auto"])
def test_useless_covariates_are_named(covariates, says, model):
    with pytest.raises(InputError, match=says):
        inar_engine.check(SERIES, model, covariates=covariates, horizon=3)


def test_a_forecast_stops_where_the_covariates_do():
    with pytest.raises(InputError, match="60 in price"):
        fitted("p-inar").forecast(37)


def test_a_covariate_far_outside_its_history_is_flagged():
    sale = [0, 1] * 12
    for ahead, expected in ([1.5], set()), ([20], {"extrapolated_covariate"}):
        fit = inar_engine.fit(SERIES, "p-inar", covariates={"sale": sale + ahead})
        assert codes(fit.forecast()) == expected


def test_a_long_forecast_stays_at_the_level_that_the_series_has_reached():
    series = np.random.default_rng(0).poisson(np.minimum(np.arange(400) / 4 + 0.1, 40))
    fit = inar_engine.fit(series, {"name": "p-inar", "drift": True})
    settled = fit.derived()["long_run_mean"]
    creep = 1000 * 0.01 * fit.parameters["drift_rate"]  # the most that the docs allow
    assert fit.forecast(1000)[-1].mean == pytest.approx(settled.estimate, abs=creep)
    assert settled.estimate == pytest.approx(40, rel=0.1)
    assert settled.std_error is None
