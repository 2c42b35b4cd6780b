"""Tables and reports through the running service."""

import csv
import io
import json
import re
from base64 import b64decode
from xml.etree import ElementTree

import pytest

from service.tables import as_csv, as_json
from tests.stack import ended
from worker.kinds import KINDS
from worker.kinds.examples import COUNTS

NAMES = [
    "=1+1",
    "+1",
    "-1",
    "@SUM(A1)",
    "\t=1",
    " =1",
    "<script>alert(1)</script>",
    'a,"b"\nc',
    "Zürich",
]


def job_of(client, route, request):
    job = ended(client, client.post(f"/v1/{route}", json=request).raise_for_status().json()["id"])
    assert job["status"] == "succeeded", job
    return job


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.fixture(scope="module")
def batch(client):
    series = [{"id": name, "values": COUNTS} for name in NAMES] + [{"id": "=bad", "values": [-1]}]
    return job_of(client, "batches", {"series": series, "model": "p-inar", "label": "views"})


@pytest.mark.parametrize("size", [0, 1, 500, 1201])
def test_rows_survive_being_written_in_blocks(size):
    rows = [{"n": n, "x": -0.1 * n, "ok": True, "none": None} for n in range(size)]
    assert json.loads(b"".join(as_json(rows))) == rows
    expected = [{"n": str(n), "x": repr(-0.1 * n), "ok": "true", "none": ""} for n in range(size)]
    assert rows_of(b"".join(as_csv(rows)).decode()) == expected


def test_writing_takes_rows_only_as_they_are_needed():
    rows = ({"n": n} for n in range(10_000))
    next(as_csv(rows))
    assert next(rows)["n"] <= 500


def test_the_forecast_table_is_the_result_laid_flat(client):
    series = {"values": COUNTS, "start": "2024-01", "frequency": "P1M"}
    job = job_of(client, "fits", {"series": series, "horizon": 2, "model": "nb-inar"})
    rows = client.get(f"/v1/jobs/{job['id']}/tables/forecast").json()
    assert [(row["time"], row["mean"], row["q0.025"]) for row in rows] == [
        (step["time"], step["mean"], step["quantiles"]["0.025"])
        for step in job["result"]["forecast"]
    ]
    reply = client.get(f"/v1/jobs/{job['id']}/tables/forecast.csv")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert reply.text.startswith("id,step,time,mean,median,q0.025,")
    assert [float(row["mean"]) for row in rows_of(reply.text)] == [row["mean"] for row in rows]


def test_names_stay_text(client, batch):
    assert [row["id"] for row in client.get("/v1/latest/views/tables/forecast").json()] == NAMES
    in_csv = [row["id"] for row in rows_of(client.get("/v1/latest/views/tables/forecast.csv").text)]
    assert in_csv == ["'" + name for name in NAMES[:6]] + NAMES[6:]
    assert rows_of(client.get("/v1/latest/views/tables/errors.csv").text)[0]["id"] == "'=bad"
    page = client.get("/v1/latest/views/report").text
    assert "&lt;script&gt;alert(1)" in page
    assert "<script" not in page


def test_an_unknown_table_lists_the_known(client, batch):
    reply = client.get(f"/v1/jobs/{batch['id']}/tables/ranking.csv")
    assert reply.status_code == 404
    assert "forecast, parameters" in reply.json()["detail"]


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_every_kind_has_flat_tables_and_a_report(client, kind):
    job = job_of(client, kind.route, kind.example)
    page = client.get(f"/v1/jobs/{job['id']}/report").raise_for_status().text
    assert "<table" in page
    for name in kind.tables:
        rows = client.get(f"/v1/jobs/{job['id']}/tables/{name}").json()
        assert len({tuple(row) for row in rows}) <= 1, name
        assert not any(isinstance(cell, list | dict) for row in rows for cell in row.values()), name
        assert len(rows_of(client.get(f"/v1/jobs/{job['id']}/tables/{name}.csv").text)) == len(rows)


def test_a_fits_report_is_whole_and_self_contained(client):
    job = job_of(client, "fits", {"series": [0, 9] * 20, "model": "p-inar", "horizon": 4})
    reply = client.get(f"/v1/jobs/{job['id']}/report")
    for part in ("History and forecast", "95% interval", "Frequencies", "(ACF)", "(PIT)"):
        assert part in reply.text
    assert reply.text.count("<li>") == len(job["result"]["warnings"]) > 0
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', reply.text)
    assert all(address.startswith("data:") for address in addresses)
    charts = [b64decode(a.partition("base64,")[2]) for a in addresses if "base64," in a]
    assert len([ElementTree.fromstring(chart) for chart in charts]) == 5
    assert "script-src" not in reply.headers["content-security-policy"]


def test_seasons_are_drawn_and_their_terms_set_apart(client):
    model = {"name": "p-inar", "season": [4, 12]}
    job = job_of(client, "fits", {"series": COUNTS * 3, "model": model})
    main, terms = client.get(f"/v1/jobs/{job['id']}/report").text.split("<h2>Terms of the season")
    assert re.findall(r"<h2>Season of (\d+) steps", main) == ["4", "12"]
    for name in job["result"]["parameters"]:
        assert f"<td>{name}</td>" in (terms if name.startswith("season_") else main)


@pytest.mark.parametrize("path", ["/", "/docs", "/v1/latest/views/report"])
def test_pages_carry_a_strict_policy(client, batch, path):
    policy = client.get(path).raise_for_status().headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert "frame-ancestors 'none'" in policy
    assert not re.search(r"unsafe|http|\*", policy)


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_",
    [
        {"series": [0] * 30},
        {"series": COUNTS, "horizon": 0, "include": []},
        {"series": [None, *COUNTS, None], "quantiles": [0.9], "method": "cml"},
        {"series": COUNTS, "quantiles": [], "model": "p-inar", "method": "yw"},
        {"series": COUNTS, "model": "stable-inar", "horizon": 2},
        {"series": [3], "model": {"name": "p-inar", "fixed": {"rho": 0.5, "mean": 2}}},
    ],
    ids=["zeros", "bare", "gaps", "no quantiles", "heavy tail", "one value"],
)
def test_odd_fits_have_reports(client, request_):
    page = client.get(f"/v1/jobs/{job_of(client, 'fits', request_)['id']}/report")
    assert "<img" in page.raise_for_status().text
    assert not re.search(r">(None|nan)<", page.text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "request_", "says"),
    [
        ("batches", {"series": [{"id": 1, "values": [-1]}]}, "Series that failed"),
        ("backtests", {"series": [{"id": 1, "values": [1]}], "horizon": 2}, "Series that failed"),
        ("backtests", {"series": [*COUNTS, None, 2], "horizon": 2, "quantiles": [0.9]}, "90%"),
        ("simulations", KINDS["simulation"].example | {"length": 1, "series": [3]}, "after the"),
        (
            "properties",
            {
                "margin_pgf": {"numerator": [0.5, 0, 0.5], "denominator": [1]},
                "thinning": "binomial",
                "fixed": {"rho": 0.5},
            },
            "Before you rely on this",
        ),
    ],
)
def test_odd_jobs_of_other_kinds_have_reports(client, route, request_, says):
    page = client.get(f"/v1/jobs/{job_of(client, route, request_)['id']}/report")
    assert says in page.raise_for_status().text
    assert not re.search(r">(None|nan)<", page.text)


@pytest.mark.slow
def test_a_long_series_has_a_whole_table_and_a_small_report(client):
    job = job_of(client, "fits", {"series": COUNTS * 2000, "model": "p-inar"})
    rows = rows_of(client.get(f"/v1/jobs/{job['id']}/tables/residuals.csv").text)
    assert [int(row["observed"]) for row in rows] == COUNTS * 2000
    assert len(client.get(f"/v1/jobs/{job['id']}/report").raise_for_status().content) < 500_000
