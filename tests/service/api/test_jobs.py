"""The job resource, through the kind in tests/probe."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.stack import ended, pages, problem, submit, until

ENDLESS = {"sleep": 600, "estimate": 600}


@pytest.fixture
def client(probed):
    yield probed.client
    for job in pages(probed.client, "/v1/jobs"):
        probed.client.delete(f"/v1/jobs/{job['id']}")


def status(client, job_id):
    return client.get(f"/v1/jobs/{job_id}").json()["status"]


@pytest.mark.parametrize("chunks", [0, 1, 7])
def test_a_post_waits_for_its_job(client, chunks):
    reply = client.post("/v1/probes", json={"chunks": chunks, "estimate": chunks})
    job = reply.json()
    assert (reply.status_code, job["status"], job["error"]) == (200, "succeeded", None)
    assert job["result"] == {"squares": [n * n for n in range(chunks)]}
    assert job["progress"] == {"done": chunks, "total": chunks}
    times = [datetime.fromisoformat(job[f"{at}_at"]) for at in ("created", "started", "finished")]
    assert times == sorted(times)
    lifetime = datetime.fromisoformat(job["expires_at"]) - times[-1]
    assert abs(lifetime - timedelta(days=7)) < timedelta(seconds=1)
    assert client.get(reply.headers["location"]).json() == job


@pytest.mark.parametrize("prefer", ["respond-async", "wait=0", "handling=lenient, WAIT=0.1"])
def test_a_job_that_outlasts_the_wait_is_accepted(client, prefer):
    reply = client.post("/v1/probes", json=ENDLESS, headers={"Prefer": prefer})
    assert (reply.status_code, reply.json()["result"]) == (202, None)
    assert reply.headers["retry-after"] == "1"
    assert client.get(reply.headers["location"]).json()["status"] in ("queued", "running")


def test_a_get_waits_when_asked_to(client):
    job_id = submit(client, "probes", {"sleep": 0.3})
    job = client.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=999"}).json()
    assert job["status"] == "succeeded"


def test_a_crash_is_the_jobs_problem_and_shows_nothing_of_its_cause(probed, client):
    reply = client.post("/v1/probes", json={"fault": "crash", "padding": "private-value"})
    failure = problem(reply, 500)
    job = client.get(f"/v1/jobs/{failure['job_id']}").json()
    assert (job["status"], job["error"], job["result"]) == ("failed", failure, None)
    assert "secret" not in reply.text
    assert probed.events("step crashed")[-1]["exception"] == "RuntimeError"
    assert "private-value" not in probed.output
    problem(client.get(f"/v1/jobs/{job['id']}/items"), 409)


@pytest.mark.skipif("sys.platform != 'linux'", reason="only Linux caps a process's memory")
def test_a_job_past_the_memory_ceiling_fails_alone(client):
    failure = problem(client.post("/v1/probes", json={"fault": "hog"}), 422)
    assert "536,870,912 (max_process_bytes)" in failure["detail"]
    assert client.post("/v1/probes", json={}).status_code == 200


def test_cancelling_frees_workers_and_short_jobs_never_waited_for_them(client):
    stuck = [submit(client, "probes", ENDLESS) for _ in range(2)]
    until(lambda: all(status(client, job_id) == "running" for job_id in stuck))
    behind = submit(client, "probes", {"estimate": 10})
    assert client.post("/v1/probes", json={}).status_code == 200
    assert status(client, behind) == "queued"

    assert client.post(f"/v1/jobs/{stuck[0]}/cancel").json()["status"] == "cancelled"
    assert ended(client, behind, seconds=30)["status"] == "succeeded"
    assert client.post(f"/v1/jobs/{behind}/cancel").json()["status"] == "succeeded"


def test_a_job_far_past_its_estimate_makes_way_for_short_ones(client):
    stuck = [submit(client, "probes", ENDLESS) for _ in range(2)]
    until(lambda: all(status(client, job_id) == "running" for job_id in stuck))
    misjudged = submit(client, "probes", {"sleep": 3})
    assert ended(client, submit(client, "probes", {}))["status"] == "succeeded"
    assert status(client, misjudged) == "running"
    client.delete(f"/v1/jobs/{stuck[0]}")
    assert ended(client, misjudged)["result"] == {"squares": [0]}


def test_a_large_job_does_not_hold_up_a_second(client):
    first = submit(client, "probes", {"chunks": 10_000, "sleep": 0.02, "estimate": 200})
    second = ended(client, submit(client, "probes", {"chunks": 6, "estimate": 10}))
    assert second["status"] == "succeeded"
    assert 0 < client.get(f"/v1/jobs/{first}").json()["progress"]["done"] < 10_000


def test_a_deleted_job_is_unknown(client):
    job = client.post("/v1/probes", json={}).json()
    assert client.delete(f"/v1/jobs/{job['id']}").status_code == 204
    for job_id in (job["id"], "nonsense", "%00"):
        problem(client.get(f"/v1/jobs/{job_id}"), 404)
        problem(client.delete(f"/v1/jobs/{job_id}"), 404)
        problem(client.post(f"/v1/jobs/{job_id}/cancel"), 404)


@pytest.mark.parametrize("limit", [1, 4, 5, 12, 1000])
def test_items_are_paged_in_order(client, limit):
    client.post("/v1/probes", json={"chunks": 3, "items": 4, "label": "paged"})
    ids = [item["id"] for item in pages(client, "/v1/latest/paged/items", limit=limit)]
    assert ids == [f"{chunk}.{place}" for chunk in range(3) for place in range(4)]


@pytest.mark.parametrize("query", ["limit=1001", "limit=0", "cursor=x", "status=done", "kind=x"])
def test_a_bad_query_is_named(client, query):
    errors = problem(client.get(f"/v1/jobs?{query}"), 422)["errors"]
    assert [error["pointer"] for error in errors] == ["/" + query.split("=")[0]]


def test_jobs_are_listed_newest_first_and_a_label_finds_the_newest_that_succeeded(client):
    ids = [client.post("/v1/probes", json={"label": label}).json()["id"] for label in "aab"]
    failed = client.post("/v1/probes", json={"label": "a", "fault": "crash"}).json()["job_id"]

    def listed(**query):
        return [job["id"] for job in pages(client, "/v1/jobs", limit=2, **query)]

    assert listed() == [failed, *ids[::-1]]
    assert listed(label="a", status="succeeded") == [ids[1], ids[0]]
    assert listed(kind="fit") == []
    assert "result" not in client.get("/v1/jobs").json()["items"][0]
    assert client.get("/v1/latest/a").json()["id"] == ids[1]
    client.delete(f"/v1/jobs/{ids[1]}")
    assert client.get("/v1/latest/a").json()["id"] == ids[0]
    problem(client.get("/v1/latest/c"), 404)


def test_simultaneous_requests_with_one_idempotency_key_make_one_job(client):
    def post(body):
        return client.post("/v1/probes", json=body, headers={"Idempotency-Key": "tonight"})

    with ThreadPoolExecutor(8) as threads:
        replies = list(threads.map(post, [{"sleep": 0.1}] * 8))
    assert {reply.status_code for reply in replies} == {200}
    assert len({reply.text for reply in replies}) == 1
    assert len(client.get("/v1/jobs").json()["items"]) == 1
    assert problem(post({"sleep": 0.2}), 422)["code"] == "idempotency_conflict"


def test_an_upload_is_the_same_request_whatever_its_boundary(client):
    file, headers = {"file": ("a.csv", "1\n0\n3\n2\n2\n1\n")}, {"Idempotency-Key": "upload"}
    first, second = (
        client.post("/v1/fits?model=p-inar", files=file, headers=headers) for _ in "12"
    )
    assert first.json()["id"] == second.json()["id"]
    problem(client.post("/v1/fits?model=nb-inar", files=file, headers=headers), 422)


def test_an_owners_full_queue_says_when_to_retry(client):
    for _ in range(5):
        submit(client, "probes", ENDLESS)
    reply = client.post("/v1/probes", json={})
    assert "limit of 5 (max_owner_jobs)" in problem(reply, 429)["detail"]
    assert int(reply.headers["retry-after"]) > 0


def test_the_request_id_follows_a_job_from_the_api_to_the_worker(probed, client):
    reply = client.post("/v1/probes", json={}, headers={"X-Request-ID": "trace-1"})
    assert reply.headers["x-request-id"] == "trace-1"
    for name in ("request", "step ended"):
        lines = until(lambda n=name: [e for e in probed.events(n) if e["request_id"] == "trace-1"])
        assert [line["job_id"] for line in lines] == [reply.json()["id"]]
    replaced = client.get("/healthz", headers={"X-Request-ID": '"} {"'}).headers["x-request-id"]
    assert re.fullmatch("[0-9a-f]{16}", replaced)


def test_metrics_count_requests_jobs_and_workers(client):
    def read():
        families = text_string_to_metric_families(client.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return {(each.name, *sorted(each.labels.values())): each.value for each in samples}

    client.post("/v1/probes", json={})
    before = read()
    client.post("/v1/probes", json={})
    submit(client, "probes", ENDLESS | {"chunks": 9})
    after = read()
    for grown in (
        ("inar_requests_total", "/v1/probes", "200", "POST"),
        ("inar_jobs_total", "probe", "succeeded"),
        ("inar_job_seconds_count", "probe"),
    ):
        assert after[grown] == before[grown] + 1
    assert (after["inar_workers", "short"], after["inar_workers", "bulk"]) == (1, 2)
    assert 7 <= after["inar_queue_depth", "bulk"] <= 9
    assert after["inar_queue_age_seconds", "bulk"] > 0
