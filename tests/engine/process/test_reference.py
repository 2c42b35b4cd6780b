"""Numbers from an independent implementation, and from the R packages coconots and spINAR."""

import json
from pathlib import Path

import numpy as np
import pytest

import inar_engine
from tests.shared_data import SHARED, real_series, shared_file

INLINE = json.loads(Path(__file__).with_name("reference_probabilities.json").read_text())
NONPARAMETRIC_MAXIMA = {"downloads": -532.2448, "cuts": -279.9000, "gold_particles": -525.5332}


def label(row):
    model = row["model"]
    name = model.get("name") or f"{model['thinning']}+{model['innovation']}"
    return "-".join(filter(None, (row.get("data"), name, row.get("method"))))


def shared_rows(name, keep=lambda row: True):
    """Where the file is absent, one case that skips."""
    path = SHARED / "reference" / name
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"needs reference/{name}"))]
    return [pytest.param(row, id=label(row)) for row in json.loads(path.read_text()) if keep(row)]


def test_the_copied_rows_are_current():
    rows = json.loads(shared_file("reference/probabilities.json").read_text())
    assert [row for row in rows if "series" in row] == INLINE


@pytest.mark.parametrize("row", INLINE, ids=label)
@pytest.mark.parametrize("method", ["cml", "ml"])
def test_log_likelihoods(row, method):
    fit = inar_engine.fit(row["series"], row["model"], method)
    assert fit.log_likelihood == pytest.approx(row[f"log_likelihood_{method}"], rel=1e-8)


@pytest.mark.parametrize("row", INLINE, ids=label)
def test_margins_and_innovations(row):
    found = inar_engine.properties(row["model"], 10)
    np.testing.assert_allclose(found.margin_pmf, row["margin_pmf"], rtol=1e-8)
    np.testing.assert_allclose(found.innovation_pmf, row["innovation_pmf"], rtol=1e-8)


@pytest.mark.parametrize("row", INLINE, ids=label)
def test_forecasts(row):
    for step in inar_engine.fit(row["series"], row["model"]).forecast(3):
        pmf = np.concatenate(([0] * step.distribution.start, step.distribution.values, [0] * 11))
        assert step.exact
        np.testing.assert_allclose(pmf[:11], row["forecast_pmf"][str(step.step)], rtol=1e-8)


@pytest.mark.parametrize("row", shared_rows("probabilities.json", lambda row: "data" in row))
def test_log_likelihoods_where_probabilities_underflow(row):
    fit = inar_engine.fit(real_series(row["data"]), row["model"])
    assert fit.log_likelihood == pytest.approx(row["log_likelihood_cml"], rel=1e-8)


@pytest.mark.parametrize("row", shared_rows("fits.json"))
def test_maxima(row):
    fit = inar_engine.fit(real_series(row["data"]), row["model"], row["method"])
    assert fit.converged
    assert fit.log_likelihood >= row["log_likelihood"] - 1e-4
    for name, error in (row["std_errors"] or {}).items():
        assert fit.parameters[name] == pytest.approx(row["parameters"][name], abs=0.02 * error)
        assert fit.std_errors[name] == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize("row", shared_rows("peers.json", lambda row: "covariates" not in row))
def test_r_packages(row):
    fit = inar_engine.fit(real_series(row["data"]), row["model"], row["method"])
    assert fit.converged
    assert fit.log_likelihood >= row["log_likelihood"] - 1e-3
    if row["model"].get("innovation") == "nonparametric":
        assert fit.log_likelihood >= NONPARAMETRIC_MAXIMA[row["data"]] - 1e-4
        return
    assert fit.parameters == pytest.approx(row["parameters"], rel=5e-3, abs=5e-4)
    for name, error in (row["std_errors"] or {}).items():
        assert fit.std_errors[name] == pytest.approx(error, rel=5e-3)
