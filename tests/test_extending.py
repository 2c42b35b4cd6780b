"""The architecture page's three promises, tried on a copy of the source."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
NEW_KIND = """
from pydantic import BaseModel

from worker.kinds.base import JobKind, JobRequest, Output, Plan


class SumRequest(JobRequest):
    counts: list[int]


class SumResult(BaseModel):
    total: int


SUM = JobKind(
    name="sum",
    route="sums",
    summary="Add up",
    request=SumRequest,
    result=SumResult,
    example={"counts": [1, 2]},
    plan=lambda request, limits: Plan({}, [{"n": n} for n in request.counts], 0.01, 100, ""),
    run=lambda shared, chunk: Output(chunk),
    merge=lambda shared, parts: {"total": sum(part["n"] for part in parts)},
    tables={"total": lambda result, items: [result]},
)
"""


def add(package, module, source, entry, before):
    (package / f"{module}.py").write_text(source)
    listing = (package / "__init__.py").read_text()
    head, _, tail = listing.rpartition(before)
    imported = f"from . import {module}\n"
    (package / "__init__.py").write_text(f"{imported}{head}{module}.{entry}, {before}{tail}")


@pytest.mark.slow
def test_each_extension_takes_one_file_and_one_entry(start_service, tmp_path):
    for package in "inar_engine", "inar_frames", "worker", "service":
        shutil.copytree(ROOT / package, tmp_path / package)
    first_of_month, lindley = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S
    )
    add(
        tmp_path / "inar_engine/catalogue",
        "lindley",
        lindley,
        "POISSON_LINDLEY",
        "distributions.BELL,",
    )
    terms = tmp_path / "inar_engine/model/terms"
    add(terms, "first_of_month", first_of_month, "FirstOfMonth", "drift.Drift,")
    add(tmp_path / "worker/kinds", "adding", NEW_KIND, "SUM", "PROPERTIES")
    client = start_service(env={"PYTHONPATH": str(tmp_path)}).client

    def result(route, **body):
        reply = client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=60"})
        return reply.raise_for_status().json()["result"]

    assert "poisson_lindley" in client.get("/v1/models").text
    model = {"thinning": "binomial", "innovation": "poisson_lindley"}
    truth = model | {"fixed": {"rho": 0.4, "innovation_mean": 3}}
    implied = result("properties", model=truth, up_to=200)
    pmf, counts = np.array(implied["margin_pmf"]), np.arange(201)
    assert (pmf @ counts, pmf @ (counts - 5) ** 2) == pytest.approx((5, implied["variance"]))
    (series,) = result("simulations", model=truth, length=2000)["paths"]
    for options in {}, {"lags": [1, 2]}, {"season": 7}:
        fit = result("fits", series=series, model=model | options, horizon=3)
        assert fit["derived"]["persistence"]["estimate"] == pytest.approx(0.4, abs=0.06)

    days = np.datetime64("2020-01-01") + np.arange(2000)
    paid = np.array(series) * np.where(days == days.astype("datetime64[M]"), 3, 1)
    dated = {"values": paid.tolist(), "start": "2020-01-01", "frequency": "P1D"}
    model = {"name": "nb-inar", "terms": ["first_of_month"]}
    fit = result("fits", series=dated, model=model, horizon=14)
    assert fit["derived"]["rate_ratio_first_of_month"]["lower"] > 2
    assert max(fit["forecast"], key=lambda step: step["mean"])["time"] == "2025-07-01"
    assert result("backtests", series=dated, model=fit["fitted_model"], horizon=40)["scores"]

    assert result("sums", counts=[1, 2, 39], label="new") == {"total": 42}
    assert client.get("/v1/latest/new/tables/total").json() == [{"total": 42}]
    assert "42" in client.get("/v1/latest/new/report").text
    assert "/v1/sums" in client.get("/openapi.json").json()["paths"]
