"""Jobs that are running when a fault comes, and what they must give all the same."""

from tests.samples import POISSON, B
from tests.stack import ended, kill_all, pages, submit, until

SHORT_LEASES = {"lease_seconds": 2}
SLOW_CHUNKS = {"chunks": 12, "sleep": 0.15, "items": 2, "estimate": 3}
VICTIMS = ("pool process", "bulk", "workers", "api", "store")
JOBS = {
    "studies": {
        "scenarios": [{"model": POISSON, "length": length} for length in (40, 60, 80, 100)],
        "estimators": [{"model": "p-inar"}, {"model": "nb-inar"}],
        "replications": 40,
    },
    "batches": {
        "series": [{"id": n, "values": [*B[n % 9 :], n % 7]} for n in range(120)],
        "model": "nb-inar",
    },
    "probes": SLOW_CHUNKS,  # so that steps are running whenever the fault comes
}


def outcome(client, job_id):
    job = ended(client, job_id)
    assert job["status"] == "succeeded", job["error"]
    assert job["progress"]["done"] == job["progress"]["total"]
    return job["result"], list(pages(client, f"/v1/jobs/{job_id}/items"))


def begin(client):
    """The ids of JOBS, just accepted, behind a job that has the workers in mid-step."""
    running = submit(client, "probes", SLOW_CHUNKS)
    until(lambda: client.get(f"/v1/jobs/{running}").json()["progress"]["done"])
    return [running, *(submit(client, route, body) for route, body in JOBS.items())]


def outcomes(client, ids):
    return [outcome(client, job_id) for job_id in ids]


def outcomes_after_a_kill(service, victim):
    until(lambda: is_ready(service.client))
    ids = begin(service.client)
    match victim:
        case "pool process":
            doomed = service.part("bulk").children()[:1]
        case "every part":
            doomed = service.processes()[1:]
        case _:
            doomed = [service.part(victim)]
    kill_all(doomed)
    return outcomes(service.client, ids)


def is_ready(client):
    return client.get("/readyz").status_code == 200
