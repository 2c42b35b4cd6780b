"""The client against a real service, and the same numbers with and without it."""

import subprocess
import sys
import uuid

import httpx
import pytest
from pandas.testing import assert_frame_equal

from inar_client import Client, JobCancelledError, ProblemError, WaitTimeoutError
from inar_client import client as client_module
from inar_engine import frames
from tests.frames.sales import sales, with_future
from worker.kinds.examples import COUNTS, MODEL

SPOILT = sales(["nuts", "bolts", "bad"]).assign(y=lambda f: f.y.mask(f.unique_id == "bad", -1))
STEPS = sales().assign(ds=lambda frame: frame.ds.dt.day_of_year)
MANY = sales(range(6), days=40)
CASES = {
    "default": ("forecast", SPOILT, {"horizon": 3}),
    "options": (
        "forecast",
        with_future(sales(), [1, 0])[0],
        {"horizon": 2, "covariates": ["promo"], "model": {"name": "nb-inar", "season": 7}}
        | {"quantiles": (0.2, 1e-5), "include": ["totals"], "std_errors": "robust"},
    ),
    "bootstrap": ("forecast", STEPS, {"horizon": 2, "model": "p-inar", "bootstrap": 5, "seed": 3}),
    "backtest": ("backtest", SPOILT, {"horizon": 2, "windows": 2, "covariates": ["promo"]}),
    "undated backtest": ("backtest", STEPS, {"horizon": 3, "windows": 2, "step": 1}),
    "pool and sum": ("forecast", MANY, {"horizon": 2, "pool": True, "sum_id": "all"}),
    "pooled backtest": ("backtest", MANY, {"horizon": 2, "windows": 2, "pool": True, "sum_id": 9}),
    "alerts": ("alerts", SPOILT, {"last": 2, "direction": "both", "sum_id": "all"}),
    "undated alerts": ("alerts", STEPS, {"last": 2}),
}


@pytest.fixture(scope="module")
def api(service):
    with Client(service.url, trust_env=False) as api:
        yield api


@pytest.mark.parametrize(("call", "frame", "options"), CASES.values(), ids=CASES)
def test_a_frame_gives_the_same_tables_with_and_without_a_server(api, call, frame, options):
    here, there = (getattr(way, call)(frame, full_output=True, **options) for way in (frames, api))
    assert list(here) == list(there)
    for name in here:
        # Only the service's messages have JSON pointers, and only it counts over the job.
        own, other = (each[name].drop(columns="detail", errors="ignore") for each in (here, there))
        assert_frame_equal(own, other, check_exact=True, obj=name)
    assert len(here["errors"]) == (frame is SPOILT)
    assert len(next(iter(here.values()))) >= 4


def test_a_refusal_raises_the_problem_that_was_sent(api):
    with pytest.raises(ProblemError, match="-2 is not a count") as raised:
        api.fit([1, -2, 3])
    assert (raised.value.status, raised.value.code) == (422, "invalid_request")
    assert raised.value.errors[0]["pointer"] == "/series/1"


def test_jobs_and_items_are_paged(api, monkeypatch, tmp_path):
    monkeypatch.setattr(client_module, "_PAGE_SIZE", 2)
    label, path = uuid.uuid4().hex, tmp_path / "sales.csv"
    sales("abcde").drop(columns="promo").to_csv(path, index=False)
    options = {"label": label, "model": "p-inar", "quantiles": [0.1, 0.9]}
    made = [api.wait(api.upload("batches", path, **options))["id"] for _ in range(3)]
    assert [job["id"] for job in api.jobs(label=label)] == made[::-1]
    assert [item["id"] for item in api.items(made[0])] == list("abcde")
    assert "q0.9" in api.table(api.latest(label), "forecast")[0]
    for job in (made[0], made[0]):
        api.delete(job)
    assert len(list(api.jobs(label=label))) == 2


def test_a_wait_can_time_out_and_a_cancelled_job_raises(api):
    study = {"scenarios": [{"model": MODEL, "length": 500}], "replications": 200_000}
    job = api.submit("studies", study)
    with pytest.raises(WaitTimeoutError):
        api.wait(job, timeout=0)
    api.cancel(job)
    with pytest.raises(JobCancelledError):
        api.wait(job)


class Unreliable(httpx.HTTPTransport):
    """Delivers each request. It loses the first reply, and a proxy's page replaces the second."""

    n_sent = 0

    def handle_request(self, request):
        reply = super().handle_request(request)
        self.n_sent += 1
        if self.n_sent > 2:
            return reply
        reply.close()
        if self.n_sent == 1:
            raise httpx.ReadError("lost")
        return httpx.Response(502, text="<h1>Bad gateway</h1>")


def test_a_request_that_is_sent_again_makes_one_job(service, api):
    label = uuid.uuid4().hex
    with Client(service.url, transport=Unreliable()) as patient:
        assert patient.fit(COUNTS, model="p-inar", label=label)["n"] == len(COUNTS)
    assert len(list(api.jobs(label=label))) == 1
    hasty = Client(service.url, transport=Unreliable(), retries=1)
    with hasty, pytest.raises(ProblemError, match="502 Bad Gateway"):
        hasty.latest(label)


def test_the_key_is_sent(probed):
    with Client(probed.url, "bare-key", trust_env=False) as keyed:
        assert keyed.fit(COUNTS, model="p-inar")["converged"]
    with Client(probed.url, trust_env=False) as bare, pytest.raises(ProblemError, match="unauth"):
        bare.fit(COUNTS)


def test_importing_it_loads_no_engine_and_no_frame_library():
    code = "import sys, inar_client; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "httpx" in loaded
    assert not loaded & {"numba", "inar_engine", "worker", "service", "scipy", "pandas", "polars"}
