"""What a dashboard relies on: its label, one series' rows, and replies that it need not repeat."""

import io

import numpy as np
import pyarrow.parquet
import pytest

import inar_engine
from inar_engine import ModelSpec
from inar_engine.data.reading import read_series
from inar_engine.selection import pooling
from tests.samples import B
from tests.stack import problem

SERIES = [
    {"id": "bolts", "values": B},
    {"id": 7, "values": B[::-1]},
    {"id": 'a "b"/ü', "values": [3] * 20},
    {"id": "bad", "values": [-1]},
]
BATCH = {"series": SERIES, "model": "p-inar", "horizon": 20, "label": "dashboard"}
LATEST = "/v1/latest/dashboard"


@pytest.fixture(scope="module")
def batch(client):
    reply = client.post(
        "/v1/batches", json=BATCH | {"sum_id": "all"}, headers={"Prefer": "wait=60"}
    )
    return reply.raise_for_status().json()


def test_a_batch_in_which_every_series_failed_warns_and_leaves_the_label(client, batch):
    failed = client.post("/v1/batches", json=BATCH | {"series": SERIES[3:]}).json()
    [warning] = failed["result"]["warnings"]
    assert (warning["code"], warning["severity"]) == ("no_series_succeeded", "warning")
    assert client.get(LATEST).json()["id"] == batch["id"]


def test_a_batchs_warnings_name_their_series(batch):
    by_code = {warning["code"]: warning for warning in batch["result"]["warnings"]}
    assert by_code["constant_series"]["ids"] == ['a "b"/ü']
    assert by_code["constant_series"]["severity"] == "warning"


@pytest.mark.parametrize("table", ["forecast", "history", "warnings", "errors"])
def test_a_table_is_filtered_by_id(client, batch, table):
    rows = client.get(f"{LATEST}/tables/{table}").json()
    assert rows
    for name in ("bolts", 7, 'a "b"/ü', "bad", "all", "bolt", "None"):
        found = client.get(f"{LATEST}/tables/{table}", params={"id": name}).json()
        assert found == [row for row in rows if row["id"] == name]


def test_parquet_has_the_rows_of_json(client, batch):
    address = f"/v1/jobs/{batch['id']}/tables/forecast"
    reply = client.get(f"{address}.parquet?id=bolts")
    rows = pyarrow.parquet.read_table(io.BytesIO(reply.content)).to_pylist()
    assert rows == client.get(f"{address}?id=bolts").json()
    assert len(rows) == 20


def test_the_sum_is_fitted_as_it_would_be_alone_and_says_what_it_leaves_out(client, batch):
    total = [one + other for one, other in zip(B, B[::-1], strict=True)]
    total[-20:] = [count + 3 for count in total[-20:]]
    alone = client.post("/v1/fits", json={"series": total, "model": "p-inar"}).json()["result"]
    item = client.get(f"{LATEST}/items").json()["items"][-1]
    assert (item["id"], item["result"]["parameters"]) == ("all", alone["parameters"])
    assert "series_failed" in [warning["code"] for warning in item["result"]["warnings"]]


def test_a_sum_that_cannot_be_made_fails_alone_and_its_id_must_be_free(client):
    dated = {"id": "dated", "values": B, "start": "2024-01-01", "frequency": "P1D"}
    body = {"series": [SERIES[0], dated], "model": "p-inar", "sum_id": "all"}
    job = client.post("/v1/batches", json=body).json()
    [error] = client.get(f"/v1/jobs/{job['id']}/tables/errors").json()
    assert (error["id"], "cannot be added" in error["detail"]) == ("all", True)
    refusal = problem(client.post("/v1/batches", json=body | {"sum_id": "dated"}), 422)
    assert refusal["errors"][0]["pointer"] == "/sum_id"


@pytest.mark.parametrize("view", ["", "/items", "/tables/forecast.csv"])
def test_an_ended_job_is_not_sent_twice(client, batch, view):
    for address in (f"/v1/jobs/{batch['id']}{view}", LATEST + view):
        tag = client.get(address).headers["etag"]
        again = client.get(address, headers={"If-None-Match": f'"other", {tag}'})
        assert (again.status_code, again.content, again.headers["etag"]) == (304, b"", tag)


def test_a_labels_etag_changes_with_its_job(client):
    body, headers = {"series": B, "model": "p-inar", "label": "renewed"}, {}
    for _ in range(2):
        job = client.post("/v1/fits", json=body).json()
        reply = client.get("/v1/latest/renewed", headers=headers)
        assert reply.json()["id"] == job["id"]
        headers = {"If-None-Match": reply.headers["etag"]}
    assert "etag" not in client.get("/v1/latest/renewed/tables/none").headers


@pytest.mark.parametrize("view", ["/items", "/tables/forecast"])
def test_a_large_reply_is_compressed_for_those_who_ask(client, batch, view):
    packed = client.get(LATEST + view, headers={"Accept-Encoding": "gzip"})
    plain = client.get(LATEST + view, headers={"Accept-Encoding": "identity"})
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2


def test_pooled_series_get_the_engines_numbers_and_a_bad_one_fails_alone(client):
    counts = np.random.default_rng(3).poisson(np.linspace(2, 9, 40), (6, 40)).tolist()
    series = [*({"id": n, "values": values} for n, values in enumerate(counts)), SERIES[3]]
    body = {"series": series, "pool": True}
    job = client.post("/v1/batches", json=body, headers={"Prefer": "wait=60"}).json()
    assert (job["result"]["n_succeeded"], job["result"]["n_failed"]) == (6, 1)
    samples = [read_series(values) for values in counts]
    pool = pooling.summarise(samples)
    fits = [pooling.fit_pooled(ModelSpec.parse("auto"), each, "cml", pool) for each in samples]
    means = [row["mean"] for row in client.get(f"/v1/jobs/{job['id']}/tables/forecast").json()]
    assert means == pytest.approx([fit.forecast(1)[0].mean for fit in fits], rel=1e-12)
    assert means[0] != inar_engine.fit(counts[0]).forecast(1)[0].mean
    problem(client.post("/v1/batches", json=body | {"bootstrap": 10}), 422)
