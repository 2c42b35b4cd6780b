"""Long totals of wide distributions, where the transition matrix is factored or given up on."""

import numpy as np
import pytest
from scipy import stats

import inar_engine


def test_factored_totals_of_large_poisson_counts_are_those_of_the_branching_form():
    rho, mean, last, horizon = 0.4, 900, 950, 8
    model = {"name": "p-inar", "fixed": {"rho": rho, "mean": mean}}
    levels = (0.001, 0.3, 0.9, 0.9999)
    total = (
        inar_engine.fit([last], model).forecast(horizon, quantiles=levels, totals=True)[-1].total
    )

    # A unit adds 1 for each step that it is present in, and its life is geometric.
    size = 2**14
    circle, alive = np.exp(-2j * np.pi * np.arange(size) / size), 1.0
    logs = np.zeros(size, complex)
    for _ in range(horizon):
        alive = circle * (1 - rho + rho * alive) if np.ndim(alive) else circle
        logs += (1 - rho) * mean * (alive - 1)
    pmf = np.fft.ifft(np.exp(logs) * (1 - rho + rho * alive) ** last).real
    assert total.exact
    assert list(total.quantiles.values()) == pmf.cumsum().searchsorted(levels).tolist()


def test_lumpy_totals_past_the_budget_are_simulated_and_say_so():
    model = {"name": "nb-inar", "fixed": {"rho": 0.01, "mean": 28, "dispersion": 60}}
    forecast = inar_engine.fit([28], model).forecast(60, totals=True)
    assert [warning.code for warning in forecast.warnings] == ["simulated_forecast"]
    nearly_independent = stats.nbinom(60 * 28 / 59, 1 / 60).ppf(0.9)
    assert forecast[-1].total.quantiles[0.9] == pytest.approx(nearly_independent, rel=0.015)
