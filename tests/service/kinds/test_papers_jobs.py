"""What the papers' tables and figures need, through the real service."""

import numpy as np
import pytest

from worker.kinds.examples import COUNTS, MODEL


def test_a_study_lists_its_single_estimates_on_request(jobs):
    body = {"scenarios": [{"model": MODEL, "length": 40}], "replications": 9}
    job = jobs.run("study", estimates=True, **body)
    rhos = [row["estimate"] for row in jobs.table(job, "estimates") if row["parameter"] == "rho"]
    (summary,) = (row for row in jobs.table(job, "parameters") if row["parameter"] == "rho")
    quartiles = [summary[name] for name in ("lower_quartile", "median", "upper_quartile")]
    assert len(rhos) == 9
    assert quartiles == pytest.approx(np.quantile(rhos, [0.25, 0.5, 0.75]))
    assert jobs.table(jobs.run("study", **body), "estimates") == []


def test_properties_start_from_an_innovations_pgf(jobs):
    pgf = {"numerator": [1], "denominator": [2, -1]}
    alone = jobs.result("properties", innovation_pgf=pgf, up_to=2)
    assert alone["innovation_pmf"] == pytest.approx([0.5, 0.25, 0.125])
    assert alone["hurdle_form"]["ratios"] == pytest.approx([0.5])
    thinned = jobs.result("properties", innovation_pgf=pgf, thinning="binomial", fixed={"rho": 0.5})
    assert thinned["mean"] == pytest.approx(2)
    assert "/innovation_pgf" in jobs.refusal("properties", innovation_pgf=pgf | {"numerator": [2]})


def test_one_of_a_papers_parameters_is_fixed_and_the_rest_estimated(jobs):
    found = jobs.fit(COUNTS, {"name": "nb-inar", "fixed": {"gamma": 3}})
    assert found["derived"]["gamma"]["estimate"] == 3
    assert found["derived"]["gamma"]["fixed"]
    assert found["derived"]["alpha"]["std_error"] > 0
    again = jobs.fit(COUNTS, found["fitted_model"])
    assert again["log_likelihood"] == pytest.approx(found["log_likelihood"])
