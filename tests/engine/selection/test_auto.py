"""What `auto` chooses, and that it always answers."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import inar_engine
from inar_engine import InputError
from tests.engine.cases import codes
from tests.samples import B

T = np.arange(300)
SEASONAL = np.random.default_rng(0).poisson(10 + 6 * np.sin(2 * np.pi * T / 12))


def simulated(model, seed, length=500):
    return inar_engine.process(model).simulate(length, seed=seed)[0]


@pytest.mark.parametrize(
    ("model", "lags"),
    [
        ({"name": "p-inar", "fixed": {"rho": 0.5, "mean": 4}}, (1,)),
        ({"name": "nb-inar", "fixed": {"rho": 0.6, "mean": 6, "dispersion": 2}}, (1,)),
        ({"name": "b-inar", "fixed": {"rho": 0.5, "mean": 5, "size": 8}}, (1,)),
        (
            {"name": "p-inar", "lags": [1, 3]}
            | {"fixed": {"rho_1": 0.2, "rho_3": 0.45, "innovation_mean": 2}},
            (1, 3),
        ),
    ],
)
def test_a_stationary_series_gets_its_own_model(model, lags):
    chosen = [inar_engine.fit(simulated(model, seed), periods=[12]).model for seed in range(20)]
    right = [
        (m.name, m.lags, m.season, m.drift) == (model["name"], lags, None, None) for m in chosen
    ]
    assert sum(right) >= 15


def test_a_shift_in_level_is_followed():
    series = np.random.default_rng(0).poisson(np.where(T < 200, 4, 15))
    fit = inar_engine.fit(series)
    assert fit.model.name == "dynamic"
    assert fit.forecast(12)[-1].mean == pytest.approx(15, rel=0.15)
    assert fit.derived()["long_run_mean"].estimate == pytest.approx(15, rel=0.15)
    assert "follows the data" in fit.selection.reason


@pytest.mark.parametrize("period", [7, 12, 17, 365.25 / 7])
def test_a_clear_season_is_found_without_times(period):
    series = np.random.default_rng(0).poisson(10 + 5 * np.sin(2 * np.pi * T / period))
    assert inar_engine.fit(series).model.season == period


@pytest.mark.parametrize(
    "said",
    [
        {"season": []},
        {"season": 5},
        {"drift": True},
        {"trend": False},
        {"lags": [1, 2]},
        {"lags": [1, 2], "structure": "mixture", "season": []},
        {"fixed": {"rho": 0.2}},
        {"fixed": {"level_sd": 0.1}},
    ],
    ids=str,
)
def test_what_is_said_stands(said):
    chosen = inar_engine.fit(SEASONAL, said, periods=[12]).model.to_dict()
    assert {"season": 12} | said == {key: chosen.get(key, []) for key in {"season", *said}}


def test_drift_can_be_ruled_out():
    fit = inar_engine.fit(SEASONAL + T // 10, {"drift": False})
    assert not fit.model.drift
    assert not {"level_sd", "trend_sd", "drift_rate"} & fit.parameters.keys()


def test_covariates_are_always_used():
    fit = inar_engine.fit(SEASONAL, {"season": []}, covariates={"wave": np.sin(2 * np.pi * T / 12)})
    assert fit.parameters["coef_wave"] > 0.5


@pytest.mark.parametrize("series", [SEASONAL, SEASONAL + T // 10, [0, 0, 0, 9, 0, 0, 0, 8] * 2, B])
def test_the_chosen_model_refits_to_the_same_numbers(series):
    fit = inar_engine.fit(series, periods=[12])
    scores = [candidate.score for candidate in fit.selection.candidates]
    assert fit.selection.candidates[0].model == fit.model
    assert scores == sorted(scores)
    assert inar_engine.fit(series, fit.model).parameters == fit.parameters


def test_rare_lumps_are_forecast_as_lumps():
    series = np.zeros(72)
    series[[3, 11, 26, 30, 44, 53, 61, 71]] = [20, 24, 18, 20, 22, 17, 25, 20]
    for step in inar_engine.fit(series, periods=[12]).forecast(2, quantiles=[0.85, 0.95]):
        assert list(step.quantiles.values()) == pytest.approx([0, 21], abs=1)


def test_the_next_epidemic_is_foreseen():
    draw, t = np.random.default_rng(0), np.arange(312)
    peaks = zip(draw.lognormal(4, 0.8, 7), 52 * np.arange(7) + draw.normal(8, 3, 7), strict=True)
    means = 0.2 + sum(height * np.exp(-(((t - week) / 3.5) ** 2) / 2) for height, week in peaks)
    forecast = inar_engine.fit(draw.poisson(means)[:300], periods=[52]).forecast(22)
    assert forecast[-1].mean > 10 * forecast[0].mean


def test_sales_in_one_month_of_the_year_are_forecast_for_that_month():
    panel = np.random.default_rng(0).poisson(np.tile([0] * 11 + [50], 6), (8, 72))
    forecasts = [inar_engine.fit(series, periods=[12]).forecast(12) for series in panel]
    medians = [[step.median for step in forecast] for forecast in forecasts]
    assert np.mean(medians, axis=0) == pytest.approx([0] * 11 + [50], rel=0.1)


def test_one_outlier_leaves_the_forecast_where_the_rest_is():
    series = np.random.default_rng(0).poisson(10, 60)
    series[30] = 1000
    step = inar_engine.fit(series).forecast(12, quantiles=[0.1, 0.5, 0.9])[-1]
    assert list(step.quantiles.values()) == pytest.approx(
        np.quantile(series, [0.1, 0.5, 0.9]), abs=1.5
    )


def test_another_method_gets_an_inar_model():
    fit = inar_engine.fit(SEASONAL, method="yw")
    assert (fit.method, fit.model.name[-4:]) == ("yw", "inar")
    assert "Only INAR models are fitted by yw" in fit.selection.reason


@pytest.mark.parametrize("value", [0, 4])
def test_a_constant_series_is_forecast_as_it_is(value):
    fit = inar_engine.fit([value] * 30, periods=[7])
    assert set(fit.forecast(3)[-1].quantiles.values()) == {value}
    assert "constant_series" in codes(fit)


def test_too_short_a_series_is_told_the_least_that_it_needs():
    with pytest.raises(InputError, match="needs 5"):
        inar_engine.check([1, 0])


def test_a_long_series_of_huge_counts_is_followed():
    series = np.random.default_rng(0).poisson(np.linspace(1e3, 9e5, 20_000))
    assert inar_engine.fit(series).forecast()[0].median == pytest.approx(9e5, rel=1e-3)


shapes = st.one_of(
    st.lists(st.integers(0, 40) | st.just(0), min_size=5, max_size=70),
    st.lists(st.sampled_from([0] * 8 + [1, 2, 60]), min_size=5, max_size=70),
    st.builds(
        lambda cycle, times, slope: [x + slope * t // 4 for t, x in enumerate(cycle * times)],
        st.lists(st.integers(0, 30), min_size=3, max_size=12),
        st.integers(2, 9),
        st.integers(0, 3),
    ),
)


@settings(
    max_examples=120, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(shapes, st.sets(st.integers(0, 70), max_size=12), st.sampled_from([(), (4,), (7, 12.5)]))
def test_any_valid_series_gets_a_sane_forecast(values, gaps, periods):
    series = list(values)
    for position in gaps:
        series.insert(position, None)
    assert inar_engine.check(series, horizon=3) < 10
    fit = inar_engine.fit(series, periods=periods)
    assert -np.inf < fit.log_likelihood <= 1e-9
    assert fit.selection.reason.startswith("Chose")
    assert {"persistence", "long_run_mean"} <= fit.derived().keys()
    forecast = fit.forecast(3, totals=True)
    assert forecast[0].total.quantiles == forecast[0].quantiles
    assert all(0 <= step.median <= 3 * max(values) + 1 for step in forecast)
