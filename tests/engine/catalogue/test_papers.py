"""The papers' data analyses, with their misprints put right."""

import numpy as np
import pytest

import inar_engine
from inar_engine import compare, diagnose, fit
from tests.engine.cases import codes
from tests.shared_data import real_series


def test_peyhardis_soap_sales():
    found = compare(real_series("soap"), ["p-inar", "b-inar", "nb-inar", "gp-inar", "gnb-inar"])
    by_name = {entry.model.name: entry for entry in found.ranking}
    maxima = {"p-inar": -679.906, "nb-inar": -614.481, "gp-inar": -613.982, "gnb-inar": -613.982}
    assert list(by_name) == ["gp-inar", "nb-inar", "gnb-inar", "p-inar", "b-inar"]
    assert {n: by_name[n].log_likelihood for n in maxima} == pytest.approx(maxima, abs=5e-4)
    shape, size = by_name["gnb-inar"].parameters["shape"], by_name["b-inar"].parameters["size"]
    assert (shape.estimate, shape.at_boundary, size.at_boundary) == (0, True, True)
    p_values = {(test.null.name, test.alternative.name): test.p_value for test in found.tests}
    assert p_values["p-inar", "nb-inar"] < 1e-20
    assert p_values["nb-inar", "gnb-inar"] > 0.1


def test_the_diagnostics_tell_the_soap_models_apart():
    soap = real_series("soap")
    assert "dispersion_mismatch" in codes(diagnose(fit(soap, "p-inar")))
    assert not diagnose(fit(soap, "gp-inar")).warnings


def test_shalbahs_syphilis_cases():
    cases = real_series("syphilis")
    poisson = fit(cases, "p-inar")
    arrivals = poisson.derived()["innovation_mean"]
    assert (poisson.aic, poisson.bic) == pytest.approx((2016.54, 2023.22), abs=5e-3)
    assert (poisson.parameters["rho"], poisson.std_errors["rho"]) == pytest.approx(
        (0.1480, 0.0261), abs=5e-5
    )
    assert (arrivals.estimate, arrivals.std_error) == pytest.approx((21.063, 0.7087), abs=1e-3)

    printed = {"rho": 0.2704, "lambda": 5.6312, "beta": 6.0660, "size": 2}
    at_printed = fit(cases, {"name": "delinar", "fixed": printed})
    maximum = fit(cases, {"name": "delinar", "fixed": {"size": 2}})
    assert at_printed.log_likelihood == pytest.approx(-845.64, abs=5e-3)
    assert maximum.log_likelihood == pytest.approx(-814.931, abs=5e-4)
    assert maximum.aic == pytest.approx(1635.86, abs=5e-3)


def test_semenas_downloads_which_omit_the_first_value():
    found = fit(real_series("downloads")[1:], "bt-inar", "yw")
    derived, checks = found.process.derived(), diagnose(found)
    assert (found.parameters["rho"], derived["beta"]) == pytest.approx((0.2558, 2.6056), abs=5e-5)
    assert derived["theta"] == pytest.approx(0.04997, abs=5e-6)
    assert checks.sample.ljung_box[0].p_value == pytest.approx(2.729e-5, rel=1e-3)
    assert checks.dispersion_test.index == pytest.approx(3.074885)
    assert checks.pearson.mean == pytest.approx(0.002, abs=5e-4)
    assert "residual_correlation" not in codes(checks)


def test_semenas_lithuanian_deaths_keep_their_tiny_theta_and_reject_the_model():
    deaths = real_series("covid_lithuania")
    found = fit(deaths, "bt-inar", "yw")
    theta, beta = (found.derived()[name] for name in ("theta", "beta"))
    assert 2e-14 < theta.estimate < 5e-14
    assert 0 <= theta.lower < theta.estimate < theta.upper
    assert beta.estimate == pytest.approx(27.62, abs=0.4)
    assert np.isfinite(found.log_likelihood)
    assert {"residual_correlation", "poor_calibration"} <= codes(diagnose(found))

    fixed = {"rho": found.parameters["rho"], "theta": theta.estimate, "beta": beta.estimate}
    again = inar_engine.fit(deaths, {"name": "bt-inar", "fixed": fixed})
    assert again.log_likelihood == pytest.approx(found.log_likelihood)
