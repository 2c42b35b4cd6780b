"""Made-up series of kinds that default forecasts often get wrong."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import inar_engine

INPUTS = Path(__file__).parent / "inputs"


def fitted(prefix):
    with next(INPUTS.glob(f"{prefix}-*.csv")).open(newline="") as file:
        times, counts = zip(*list(csv.reader(file))[1:], strict=True)
    return inar_engine.fit([int(count) for count in counts], times=times)


def request(prefix):
    return json.loads(next(INPUTS.glob(f"{prefix}-*.json")).read_text())


def message(fit, code):
    return next(notice.message for notice in fit.warnings if notice.code == code)


def means(fit, horizon):
    return np.array([step.mean for step in fit.forecast(horizon)])


def covered(step, count, generator):
    """Whether the randomised PIT lies in the central 95%."""
    pmf = step.distribution
    below = pmf.values[: max(count - pmf.start, 0)].sum()
    return 0.025 < below + generator.random() * pmf.over(count, count + 1)[0] < 0.975


def test_an_incomplete_last_value_hardly_moves_the_forecast():
    fit = fitted("03a")
    assert all(170 <= step.median <= 230 for step in fit.forecast(7))
    assert "0 at 2025-03-06" in message(fit, "unusual_last_value")
    assert "incomplete" in message(fit, "unusual_last_value")


@pytest.mark.parametrize("zone", [{}, {"timezone": "Europe/Berlin"}], ids=str)
def test_peaks_stay_on_the_local_clock_after_it_changes(zone):
    series = request("05a")["series"]
    forecast = inar_engine.fit(series.pop("values"), **series, **zone).forecast(24)
    peaks = sorted(forecast, key=lambda step: step.mean)[-2:]
    assert {step.time[11:16] for step in peaks} == {"08:00", "17:00"}


def test_a_kept_drifting_model_raises_no_false_alert_on_a_later_window():
    body = request("22a")
    fit = inar_engine.fit(body["series"].pop("values"), body["model"], **body["series"])
    assert np.nanmin(fit.residuals().tail_probability) > 0.001


def test_a_spike_on_the_first_of_each_month_is_forecast():
    forecast = {step.time: step.mean for step in fitted("23a").forecast(10)}
    assert forecast.pop("2025-01-01") >= 60
    assert max(forecast.values()) < 8


@pytest.mark.parametrize(("shift", "peak"), [(1, "2024-12-31"), (-14, "2025-01-15")])
def test_a_spike_on_another_day_of_each_month_is_forecast(shift, peak):
    days = np.arange("2024-01-01", "2024-12-26", dtype="datetime64[D]")
    is_peak = (days + shift).astype("datetime64[M]") != (days + shift - 1).astype("datetime64[M]")
    series = np.random.default_rng(0).poisson(np.where(is_peak, 80, 4))
    forecast = {step.time: step.mean for step in inar_engine.fit(series, times=days).forecast(25)}
    assert forecast.pop(peak) >= 60
    assert max(forecast.values()) < 8


def test_zeros_before_a_launch_are_left_out():
    fit = fitted("25a")
    assert all(7 <= mean <= 11 for mean in means(fit, 12))
    assert "before a launch" in message(fit, "late_start")


def test_a_past_closure_leaves_the_season_alone():
    fit = fitted("26a")
    assert 130 <= means(fit, 12)[6] <= 190
    assert "from 2020-0" in message(fit, "past_closure")


def test_one_huge_value_leaves_the_season_alone():
    fit = fitted("27a")
    monday, *_, sunday = means(fit, 7)
    assert 33 <= monday <= 47
    assert 5 <= sunday <= 12
    assert "1500 at 2024-04-13" in message(fit, "outliers")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("before", "after"), [(20, 60), (200, 60)])
def test_a_shift_that_lasts_is_followed(seed, before, after):
    series = np.random.default_rng(seed).poisson([before] * 200 + [after] * 10)
    fit = inar_engine.fit(series, start="2024-01-01", frequency="P1D")
    assert means(fit, 28).reshape(4, 7).mean(axis=1) == pytest.approx([after] * 4, rel=0.15)
    assert "2024-07-19" in message(fit, "level_shift")


@pytest.mark.parametrize("dates", [None, "P1D", "P1W", "P1M"])
def test_steady_growth_goes_on_damped(dates):
    truth, ratios = 50 * 1.02 ** np.arange(110), []
    fields = {"start": "2015-01-01", "frequency": dates} if dates else {}
    for seed in range(8):
        fit = inar_engine.fit(np.random.default_rng(seed).poisson(truth[:100]), **fields)
        ratios.append(means(fit, 10)[-1] / truth[-1])
    assert 0.92 < np.mean(ratios) < 1.03


@pytest.mark.slow
def test_the_total_of_a_week_of_large_hourly_counts_is_covered():
    hours, n_covered = np.arange(9 * 168), 0
    for seed in range(8):
        draw = np.random.default_rng(seed)
        logs = 8 + np.sin(2 * np.pi * hours / 24) + draw.normal(0, 0.01, len(hours)).cumsum()
        series = draw.poisson(np.exp(logs))
        fit = inar_engine.fit(series[:-168], start="2024-01-01T00:00", frequency="PT1H")
        low, high = fit.forecast(168, quantiles=[0.025, 0.975], totals=True)[
            -1
        ].total.quantiles.values()
        n_covered += low <= series[-168:].sum() <= high
        assert high < 1.6 * low
    assert n_covered >= 7


@pytest.mark.parametrize("seed", range(6))
def test_a_sparse_epidemic_has_moderate_states(seed):
    draw, weeks = np.random.default_rng(seed), np.arange(150)
    peaks = zip(draw.lognormal(3, 0.7, 3), 52 * np.arange(3) + draw.normal(12, 4, 3), strict=True)
    series = draw.poisson(0.02 + sum(top * np.exp(-((weeks - at) ** 2) / 18) for top, at in peaks))
    fit = inar_engine.fit(series, "dynamic", start="2021-01-04", frequency="P1W")
    parts = fit.components()
    assert 1e-3 < parts["level"].min() <= parts["level"].max() < series.max()
    assert 1e-3 < parts["season"].min() <= parts["season"].max() < 1e3
    assert means(fit, 52).max() < 5 * series.max()


@pytest.mark.parametrize("swing", [7, 20])
def test_intervals_cover_at_the_peak_of_a_strong_season(swing):
    draw, months, inside = np.random.default_rng(swing), np.arange(84), []
    due = 30 * swing ** ((1 - np.cos(2 * np.pi * months / 12)) / 2)
    for _ in range(120):
        series = draw.poisson(due * draw.gamma(25, 1 / 25, len(due)))
        forecast = inar_engine.fit(series[:72], start="2015-01", frequency="P1M").forecast(8)
        inside += [covered(forecast[k], series[72 + k], draw) for k in (5, 6, 7)]
    assert 0.92 <= np.mean(inside) <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.6, 0.8])
def test_totals_and_persistence_from_30_values_allow_for_so_few(rho):
    model = {"name": "nb-inar", "fixed": {"rho": rho, "mean": 6, "dispersion": 2}}
    inside, persistences = [], []
    for series in inar_engine.process(model).simulate(42, 400, seed=1):
        fit = inar_engine.fit(series[:30])
        total = fit.forecast(12, quantiles=[0.025, 0.975], totals=True)[-1].total
        inside.append(total.quantiles[0.025] <= series[30:].sum() <= total.quantiles[0.975])
        persistences.append(fit.process.derived()["persistence"])
    assert 0.92 <= np.mean(inside) <= 0.98
    assert np.mean(persistences) == pytest.approx(rho, abs=0.04)
