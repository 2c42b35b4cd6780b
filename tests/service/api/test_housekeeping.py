"""What a caller can do about what is stored: ttl, usage, and deleting many jobs."""

from datetime import datetime, timedelta

import pytest

from tests.stack import bearer, pages, problem, submit, until


@pytest.fixture
def client(probed):
    probed.client.delete("/v1/jobs?before=3000-01-01")
    yield probed.client
    probed.client.delete("/v1/jobs?before=3000-01-01")


def post(client, **body):
    return client.post("/v1/probes", json=body).raise_for_status().json()


def test_a_ttl_shortens_a_jobs_life_and_its_blobs_go_with_it(probed, client):
    job = post(client, ttl=0.5, noise=50_000, label="brief")
    finished, expires = (datetime.fromisoformat(job[f"{at}_at"]) for at in ("finished", "expires"))
    assert abs(expires - finished - timedelta(seconds=0.5)) < timedelta(milliseconds=1)
    until(lambda: client.get("/v1/latest/brief").status_code == 404)
    until(lambda: not list(probed.directory.glob(f"data/blobs/{job['id']}*")))


@pytest.mark.parametrize("ttl", [0, -1, "60", 8 * 86_400])
def test_a_ttl_that_cannot_be_kept_is_refused(client, ttl):
    errors = problem(client.post("/v1/probes", json={"ttl": ttl}), 422)["errors"]
    assert [error["pointer"] for error in errors] == ["/ttl"]


def test_usage_is_the_callers_own_and_has_a_gauge(probed, client):
    job = post(client, noise=100_000)
    assert list(probed.directory.glob(f"data/blobs/{job['id']}*/*"))
    submit(client, "probes", {"sleep": 600, "estimate": 600})
    client.post("/v1/probes", json={}, headers=bearer("bare-key"))
    usage = client.get("/v1/usage").json()
    assert (usage["jobs"], usage["active_jobs"], usage["limits"]["active_jobs"]) == (2, 1, 5)
    assert 100_000 < usage["stored_bytes"] < 110_000
    gauge = f'inar_owner_stored_bytes{{owner="ann"}} {usage["stored_bytes"]}.0'
    assert gauge in client.get("/metrics").text
    client.delete("/v1/jobs?kind=probe")
    assert client.get("/v1/usage").json()["stored_bytes"] == 0
    assert not list(probed.directory.glob(f"data/blobs/{job['id']}*"))


def test_many_jobs_are_deleted_by_all_of_the_filters(client):
    others = client.post("/v1/probes", json={"label": "a"}, headers=bearer("bare-key")).json()
    jobs = [post(client, label=label) for label in "aaab"]
    active = submit(client, "probes", {"sleep": 600, "estimate": 600, "label": "a"})

    def left_after(deleted, **filters):
        assert client.delete("/v1/jobs", params=filters).json() == {"deleted": deleted}
        return [job["id"] for job in pages(client, "/v1/jobs")]

    assert len(left_after(1, label="a", before=jobs[1]["created_at"])) == 4
    assert left_after(2, label="a", status="succeeded") == [active, jobs[3]["id"]]
    assert left_after(1, label="a") == [jobs[3]["id"]]
    assert client.get(f"/v1/jobs/{others['id']}", headers=bearer("bare-key")).status_code == 200


@pytest.mark.parametrize(
    "query", ["", "label=", "before=soon", "status=done", "status=succeeded&lable=a"]
)
def test_a_doubtful_filter_deletes_nothing(client, query):
    post(client)
    problem(client.delete(f"/v1/jobs?{query}"), 422)
    assert client.get("/v1/usage").json()["jobs"] == 1
