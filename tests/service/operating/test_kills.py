"""Real processes are killed, frozen and stopped while jobs run."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from tests.service.operating.workload import (
    SHORT_LEASES,
    VICTIMS,
    begin,
    is_ready,
    outcomes,
    outcomes_after_a_kill,
)
from tests.stack import (
    INAR,
    PROBES,
    START_SECONDS,
    Program,
    Store,
    ended,
    environment,
    is_alive,
    problem,
    submit,
    until,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("victim", [*VICTIMS, "every part"])
def test_jobs_end_as_if_undisturbed_after_a_kill(stack, undisturbed, victim):
    assert outcomes_after_a_kill(stack, victim) == undisturbed


def test_jobs_survive_the_kill_of_the_supervisor_which_leaves_no_process(
    start_service, undisturbed
):
    first = start_service(env=PROBES, **SHORT_LEASES)
    ids, processes = begin(first.client), first.processes()
    first.process.kill()
    first.process.wait()
    until(lambda: not any(map(is_alive, processes)), what="the end of every process")
    second = start_service(first.directory, env=PROBES, workers=1, **SHORT_LEASES)
    assert outcomes(second.client, ids) == undisturbed


def test_sigterm_answers_those_who_wait_and_costs_no_job_a_try(start_service, undisturbed):
    first = start_service(env=PROBES, workers=3, max_tries=1)
    with ThreadPoolExecutor(1) as thread:
        long_step = {"sleep": 6, "estimate": 6}
        waiting = thread.submit(
            first.client.post, "/v1/probes", json=long_step, headers={"Prefer": "wait=60"}
        )
        until(lambda: first.client.get("/v1/jobs?status=running").json()["items"])
        ids, processes = begin(first.client), first.processes()
        first.process.send_signal(signal.SIGTERM)
        accepted = waiting.result()
    assert accepted.status_code == 202
    assert first.process.wait(30) == 0
    assert not any(map(is_alive, processes))

    second = start_service(first.directory, env=PROBES, workers=4, max_tries=1)
    assert outcomes(second.client, ids) == undisturbed
    assert ended(second.client, accepted.json()["id"])["status"] == "succeeded"


def test_a_frozen_redis_gives_503_and_then_all_goes_on(stack, undisturbed):
    client = stack.client
    until(lambda: is_ready(client))
    ids, store = begin(client), stack.part("store")
    store.suspend()
    try:
        with ThreadPoolExecutor(60) as threads:
            requests = [("GET", "/readyz"), ("GET", "/v1/jobs"), ("POST", "/v1/probes")] * 20
            replies = list(threads.map(lambda r: client.request(*r, json={}), requests))
        assert client.get("/healthz").status_code == 200
        assert "inar_store_up 0.0" in client.get("/metrics").text
    finally:
        store.resume()
    for reply in replies:
        problem(reply, 503)
        assert reply.headers["retry-after"]
        assert reply.elapsed.total_seconds() < 15
    assert outcomes(client, ids) == undisturbed


def test_a_chunk_that_always_kills_its_worker_fails_its_job_alone(stack, undisturbed):
    until(lambda: is_ready(stack.client))
    poison = submit(stack.client, "probes", {"fault": "die", "estimate": 1})
    assert outcomes(stack.client, begin(stack.client)) == undisturbed
    error = ended(stack.client, poison)["error"]
    assert (error["code"], "3 tries" in error["detail"]) == ("worker_lost", True)


def test_a_step_may_outlast_its_lease_but_not_its_time_limit(start_service):
    service = start_service(env=PROBES, lease_seconds=2, max_chunk_seconds=4, max_tries=2)
    endless = submit(service.client, "probes", {"sleep": 600, "estimate": 1})
    patient = submit(service.client, "probes", {"sleep": 3, "estimate": 1})
    assert ended(service.client, patient)["status"] == "succeeded"
    assert "4 (max_chunk_seconds)" in ended(service.client, endless)["error"]["detail"]
    assert [event["job_id"] for event in service.events("step stopped")] == [endless] * 2
    assert not service.events("lease lapsed")


def test_separate_programs_share_a_redis_over_tcp_and_outlast_its_absence(tmp_path, undisturbed):
    durable = ("--appendonly", "yes", "--appendfsync", "always")
    with ExitStack() as programs:
        store = programs.enter_context(Store(tmp_path, *durable))
        variables = environment(redis_url=store.url, port=0, workers=1, **SHORT_LEASES) | PROBES

        def start(role, name):
            return programs.enter_context(Program([*INAR, role], tmp_path / name, variables))

        url = start("api", "api.log").wait_for(r"listens at (\S+)")[1]
        client = programs.enter_context(httpx.Client(base_url=url, timeout=60, trust_env=False))
        assert "No warm worker" in problem(client.get("/readyz"), 503)["detail"]
        early = submit(client, "probes", {})
        workers = [start("worker", name) for name in ("one.log", "two.log")]
        for worker in workers:
            until(lambda w=worker: len(w.events("worker ready")) == 2, START_SECONDS)
        assert ended(client, early)["status"] == "succeeded"

        ids = begin(client)
        workers[0].kill()
        store.kill()
        assert problem(client.post("/v1/probes", json={}), 503)["code"] == "unavailable"
        until(lambda: workers[1].events("Redis is away"))
        programs.enter_context(Store(tmp_path, *durable, port=store.port))
        assert outcomes(client, ids) == undisturbed

        workers[1].stop()
        until(lambda: not is_ready(client))
        assert not any("p@ss" in log.read_text() for log in tmp_path.glob("*.log"))
