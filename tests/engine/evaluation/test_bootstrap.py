"""The parametric bootstrap."""

import numpy as np
import pytest

import inar_engine
from inar_engine import bootstrap
from inar_engine.estimation.resampling import resampler
from tests.engine.cases import SERIES, codes

MODEL = {"name": "nb-inar", "fixed": {"rho": 0.5, "mean": 6.0, "dispersion": 2.5}}


def fitted(length, method="cml"):
    return inar_engine.fit(inar_engine.process(MODEL).simulate(length)[0], "nb-inar", method)


def test_draws_do_not_depend_on_the_chunks():
    fit = fitted(50)
    chunks = [bootstrap.replicate(fit, indices, 7) for indices in ([4, 5], range(4))]
    whole = bootstrap.replicate(fit, range(6), 7)
    np.testing.assert_array_equal(np.concatenate(chunks[::-1]), whole)
    assert not np.isin(bootstrap.replicate(fit, range(6), 8)[:, 1], whole).any()


@pytest.mark.parametrize("method", ["cml", "ml", "yw", "cls"])
def test_on_a_long_series_it_agrees_with_the_formulas(method):
    fit = fitted(3000, method)
    again = bootstrap.run(fit, 300)
    assert again.parameters == fit.parameters
    for found, plain in ((again.estimates(), fit.estimates()), (again.derived(), fit.derived())):
        for name, estimate in found.items():
            error = plain[name].std_error
            assert estimate.std_error == pytest.approx(error, rel=0.2)
            assert estimate.lower == pytest.approx(plain[name].lower, abs=error)
            assert estimate.upper == pytest.approx(plain[name].upper, abs=error)


def test_replicates_keep_the_gaps_and_the_first_values():
    series = [None, 4, 9, None, *SERIES]
    fit = inar_engine.fit(series, {"name": "p-inar", "lags": [1, 2]})
    values = resampler(fit)(1).values
    assert np.flatnonzero(np.isnan(values)).tolist() == [0, 3]
    assert values[1:3].tolist() == [4, 9]
    assert values[4:].tolist() != SERIES


def test_the_forecast_is_the_mixture_over_replicates_and_so_is_wider():
    fit = fitted(25)
    draws = bootstrap.replicate(fit, range(60))
    forecast = bootstrap.apply(fit, draws).forecast(4, totals=True)
    parts = [
        inar_engine.fit(
            fit.sample.values, MODEL | {"fixed": dict(zip(fit.parameters, row, strict=True))}
        )
        .forecast(4)[3]
        .distribution.over(0, 40)
        for row in draws
    ]
    np.testing.assert_allclose(forecast[3].distribution.over(0, 40), np.mean(parts, 0), atol=1e-12)
    means = np.array(parts) @ np.arange(40)
    assert forecast[3].variance > means.var() > 0.1
    assert forecast[0].total.quantiles == forecast[0].quantiles
    assert forecast[3].total.mean == pytest.approx(sum(step.mean for step in forecast))
    assert not any(step.exact or step.total.exact for step in forecast)
    assert codes(forecast) == {"simulated_forecast"}


def test_where_pmfs_are_too_dear_to_mix_paths_are_pooled():
    model = MODEL | {"fixed": MODEL["fixed"] | {"mean": 5e4}}
    fit = inar_engine.fit(inar_engine.process(model).simulate(12)[0], "p-inar", "yw")
    draws = fit.process.theta + np.outer(np.linspace(-1, 1, 20), [0, 900])
    step = bootstrap.apply(fit, draws).forecast(2)[1]
    parts = [fit.process.at(row).forecast(fit.sample.values, 2, (), False, 0)[1] for row in draws]
    means = np.array([part.mean for part in parts])
    assert step.mean == pytest.approx(means.mean(), abs=15)
    assert step.variance == pytest.approx(means.var() + parts[10].variance, rel=0.05)


def test_failed_replicates_are_counted():
    fit = fitted(50)
    draws = bootstrap.replicate(fit, range(10))
    draws[:3] = np.nan
    assert "3 of 10" in bootstrap.apply(fit, draws).warnings[-2].message
    assert bootstrap.apply(fit, draws).warnings[-1].code == "few_replicates"
    unused = bootstrap.apply(fit, draws[:4])
    assert unused.std_errors == fit.std_errors
    assert "bootstrap_failures" in codes(unused)


def test_what_is_fixed_has_no_error():
    fit = bootstrap.run(inar_engine.fit(SERIES, {"name": "nb-inar", "fixed": {"rho": 0.3}}), 20)
    assert fit.estimates()["rho"] == inar_engine.Estimate(0.3, None, None, None, fixed=True)
    assert fit.derived()["persistence"].std_error is None
    assert bootstrap.run(inar_engine.fit(SERIES, MODEL), 5).forecast(1)[0].exact


def test_an_infinite_mean_leaves_quantiles():
    fixed = {"rho": 0.4, "burst": 0.2, "scale": 1.5, "exponent": 0.8}
    series = inar_engine.process({"name": "stable-inar", "fixed": fixed}).simulate(60, seed=1)[0]
    fit = inar_engine.fit(series, "stable-inar")
    step = bootstrap.run(fit, 20).forecast(2, totals=True)[1]
    assert step.mean is None
    assert abs(step.median - fit.forecast(2)[1].median) <= 1


@pytest.mark.slow
def test_intervals_cover_on_short_series():
    hits = []
    for series in inar_engine.process(MODEL).simulate(60, 300, seed=1):
        estimates = bootstrap.run(inar_engine.fit(series, "nb-inar"), 99).estimates(0.9)
        hits.append(
            [e.lower <= MODEL["fixed"][n] <= e.upper for n, e in estimates.items() if e.upper]
        )
    coverage = np.mean([row for row in hits if len(row) == 3], axis=0)
    np.testing.assert_allclose(coverage, 0.9, atol=0.06)
