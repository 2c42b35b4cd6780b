import httpx
import pytest

from tests.samples import B
from tests.stack import bearer, pages, problem

OPEN_PATHS = {"/", "/docs", "/openapi.json", "/healthz", "/readyz"}
FIT = {"series": B, "model": "p-inar", "label": "mine"}


@pytest.mark.parametrize("headers", [{}, bearer("wrong"), bearer("ann"), bearer("ann:first-key")])
def test_every_route_that_holds_data_needs_a_key(probed, headers):
    paths = probed.client.get("/openapi.json").json()["paths"]
    with httpx.Client(base_url=probed.url, headers=headers, trust_env=False) as stranger:
        for path in OPEN_PATHS:
            assert stranger.get(path).status_code == 200
        for path in paths.keys() - OPEN_PATHS:
            for method in paths[path]:
                reply = stranger.request(method, path)
                problem(reply, 401)
                assert reply.headers["www-authenticate"] == "Bearer"


def test_a_job_belongs_to_its_owner_whichever_of_their_keys_is_sent(probed):
    client, once, other = probed.client, {"Idempotency-Key": "owned"}, bearer("bare-key")
    job_id = client.post("/v1/fits", json=FIT, headers=once).json()["id"]
    for address in (f"/v1/jobs/{job_id}", "/v1/latest/mine"):
        for view in ("", "/items", "/tables/forecast", "/report"):
            problem(client.get(address + view, headers=other), 404)
        assert client.get(address, headers=bearer("second-key")).json()["id"] == job_id
    problem(client.post(f"/v1/jobs/{job_id}/cancel", headers=other), 404)
    problem(client.delete(f"/v1/jobs/{job_id}", headers=other), 404)
    assert client.get("/v1/jobs?label=mine", headers=other).json()["items"] == []
    assert client.post("/v1/fits", json=FIT, headers=once | other).json()["id"] != job_id
    assert [job["id"] for job in pages(client, "/v1/jobs", label="mine")] == [job_id]


def test_keys_reach_neither_the_log_nor_the_store(probed):
    probed.client.post("/v1/probes", json={}, headers=bearer("bare-key")).raise_for_status()
    stored = b"".join(path.read_bytes() for path in probed.directory.glob("data/appendonlydir/*"))
    assert b"inar:{store}:by_owner" in stored
    for key in ("first-key", "bare-key"):
        assert key.encode() not in stored
        assert key not in probed.output


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example:8000"},
        {"Host": "[::1"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_without_keys_a_foreign_host_or_origin_is_refused(client, headers):
    problem(client.get("/v1/jobs", headers=headers), 403)


def test_this_machine_is_served_by_any_of_its_names(service):
    for headers in ({"Host": "localhost:9"}, {"Host": "[::1]:9"}, {"Origin": service.url}):
        reply = service.client.get("/v1/jobs", headers=headers)
        assert reply.status_code == 200
        assert "access-control-allow-origin" not in reply.headers


@pytest.mark.parametrize(("origin", "allowed"), [("dashboard", True), ("other", False)])
def test_cors_is_for_the_configured_origins(probed, origin, allowed):
    headers = {
        "Origin": f"https://{origin}.example",
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type, prefer",
    }
    reply = probed.client.options("/v1/fits", headers=headers)
    assert (reply.is_success and "access-control-allow-origin" in reply.headers) == allowed
