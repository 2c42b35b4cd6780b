"""The limits at their real sizes, with every process capped in memory and each step in time."""

import json
import resource
import sys

import numpy as np
import pytest

from tests.samples import POISSON, B
from tests.stack import AT_ONCE, Service, ended, problem, until
from worker.limits import Limits

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory"),
]

CAP_BYTES, CAP_SECONDS = 2 * 2**30, 120


def counts(length):
    return np.random.default_rng(0).poisson(3, length).tolist()


def fit(series=B, model="p-inar", **options):
    return "fits", json.dumps({"series": series, "model": model, **options})


def covariates(number):
    columns = np.random.default_rng(1).normal(size=(number, 501)).round(3).tolist()
    return {"values": counts(500), "covariates": {f"x{k}": x for k, x in enumerate(columns)}}


def simulation(draws):
    paths = next(number for number in range(10, draws) if draws % number == 0)
    return "simulations", json.dumps({"model": POISSON, "length": draws // paths, "paths": paths})


def full_body(size):
    """Series of counts up to the last byte, and not mere padding."""
    entry = json.dumps({"id": "%06d", "values": counts(1_000)})
    entries = ",".join(entry % k for k in range(size // (len(entry) + 3) - 1))
    return "batches", f'{{"model": "p-inar", "series": [{entries}]}}'.ljust(size)


REQUESTS = {
    "max_values": lambda n: fit(counts(n)),
    "max_count": lambda n: fit([n - 50 * b for b in B]),
    "max_horizon": lambda n: fit(horizon=n),
    "max_lags": lambda n: fit(counts(300), {"name": "p-inar", "lags": list(range(1, n + 1))}),
    "max_lag": lambda n: fit(counts(1_000), {"name": "p-inar", "lags": [1, n]}),
    "max_covariates": lambda n: fit(covariates(n)),
    "max_draws": simulation,
    "max_series": lambda n: (
        "batches",
        fit([{"id": k, "values": B} for k in range(n)], "auto", horizon=28)[1],
    ),
    "max_study_fits": lambda n: (
        "studies",
        json.dumps({"scenarios": [{"model": POISSON, "length": 30}], "replications": n}),
    ),
    "max_body_bytes": full_body,
}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    caps = {"max_process_bytes": CAP_BYTES, "max_chunk_seconds": CAP_SECONDS, "max_tries": 1}
    with Service(tmp_path_factory.mktemp("limits"), **caps) as service:
        service.part("api").rlimit(resource.RLIMIT_DATA, (2 * CAP_BYTES, 2 * CAP_BYTES))
        yield service.client
        assert not service.events("part died")


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_runs_at_a_default_limit_and_is_refused_by_name_past_it(client, name):
    def post(size):
        route, body = REQUESTS[name](size)
        return client.post(f"/v1/{route}", content=body, headers=AT_ONCE)

    limit = getattr(Limits(), name)
    refusal = problem(post(limit + 1), 413 if name == "max_body_bytes" else 422)
    assert f"limit of {limit:,} ({name})" in refusal["detail"]

    reply = post(limit)
    assert reply.status_code == 202, reply.text
    job, address = reply.json(), reply.headers["location"]
    if job["progress"]["total"] > 50:  # Its chunks are alike, so the first few stand for all.
        until(lambda: client.get(address).json()["progress"]["done"] > 2, CAP_SECONDS)
    else:
        assert ended(client, job["id"], 2 * CAP_SECONDS)["error"] is None
    client.delete(address)
