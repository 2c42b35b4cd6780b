import numpy as np
from matplotlib.figure import Figure

import inar_engine
from inar_engine.estimation.display import plot, summary
from tests.samples import B


def test_a_summary_has_each_estimate_and_keeps_a_name_as_text():
    name = "<b>x</b>"
    fit = inar_engine.fit(B, "p-inar", covariates={name: np.arange(24) % 3})
    shown, rho = summary(fit, 0.9), fit.estimates(0.9)["rho"]
    line = next(line for line in str(shown).splitlines() if line.startswith("rho "))
    expected = [rho.estimate, rho.std_error, rho.lower, rho.upper]
    assert np.allclose([float(cell) for cell in line.split()[1:]], expected, rtol=1e-3)
    assert "[0.05" in str(shown)
    assert f"coef_{name}" in str(shown)
    assert "coef_&lt;b&gt;x" in shown._repr_html_()
    assert name not in shown._repr_html_()


def test_a_plot_dates_the_forecast_and_stops_where_the_covariates_do():
    dated = {"start": "2024-01", "frequency": "P1M"}
    fit = inar_engine.fit(B, "p-inar", covariates={"x": np.arange(26) % 3}, **dated)
    lines = {line.get_label(): line for line in plot(fit, ax=Figure().add_subplot()).lines}
    assert list(lines["Observed"].get_ydata()) == B
    assert list(lines["Median"].get_ydata()) == [step.median for step in fit.forecast(2)]
    assert lines["Median"].get_xdata()[-1] == np.datetime64("2026-02-01")
