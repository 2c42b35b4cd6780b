"""Celery's own tools see the work, and RabbitMQ can carry it."""

import json
import subprocess
import sys

import httpx
import pytest

from tests.samples import B
from tests.servers import RabbitMQ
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
    Service,
    Store,
    ended,
    environment,
    free_port,
    submit,
    until,
)

pytestmark = pytest.mark.slow

CELERY = (sys.executable, "-m", "celery", "-A", "worker.app")
ENDLESS = {"sleep": 600, "estimate": 600}


def active_tasks(variables):
    command = [*CELERY, "inspect", "active", "--json", "--timeout", "2"]
    by_worker = json.loads(subprocess.check_output(command, env=variables, timeout=120))
    assert sorted(name.split("-")[0] for name in by_worker) == ["bulk", "short"]
    return [
        (task["name"], task["kwargs"]["job_id"]) for each in by_worker.values() for task in each
    ]


def running_job(client):
    job_id = submit(client, "probes", ENDLESS)
    until(lambda: client.get(f"/v1/jobs/{job_id}").json()["status"] == "running")
    return job_id


def test_inspect_and_flower_show_each_task_with_its_job(stack, tmp_path):
    client, port = stack.client, free_port()
    variables = environment(data_dir=stack.directory / "data")
    command = [*CELERY, "flower", "--address=127.0.0.1", f"--port={port}"]
    with (
        Program(
            command, tmp_path / "log", variables | {"FLOWER_UNAUTHENTICATED_API": "1"}
        ) as shown,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as flower,
    ):
        job_id = running_job(client)
        assert active_tasks(variables) == [("inar.probe", job_id)]
        client.delete(f"/v1/jobs/{job_id}")
        shown.wait_for("Connected to")
        ids = []

        def is_listed():
            ids.append(client.post("/v1/fits", json={"series": B, "model": "p-inar"}).json()["id"])
            tasks = flower.get("/api/tasks?taskname=inar.fit").json().values()
            return any(each in task["kwargs"] for task in tasks for each in ids)

        until(is_listed, what="a task in Flower")


def test_a_worker_that_celery_starts_serves_both_queues(tmp_path):
    with Store(tmp_path) as store:
        url = f"redis://127.0.0.1:{store.port}?db=2&password=p%40ss"
        variables = environment(redis_url=url, port=0, workers=1) | PROBES
        with (
            Program([*INAR, "api"], tmp_path / "api.log", variables) as api,
            Program([*CELERY, "worker"], tmp_path / "worker.log", variables),
            httpx.Client(base_url=api.wait_for(r"listens at (\S+)")[1], trust_env=False) as client,
        ):
            until(lambda: is_ready(client), START_SECONDS)
            for body in ({}, {"chunks": 3, "estimate": 9}):
                assert ended(client, submit(client, "probes", body))["status"] == "succeeded"
            assert api.events(
                "Redis is not persistent, and a restart of it loses jobs: set appendonly yes"
            )


@pytest.fixture(scope="module")
def rabbit(tmp_path_factory):
    with RabbitMQ(tmp_path_factory.mktemp("rabbit")) as running:
        yield running


@pytest.fixture(scope="module")
def on_rabbit(rabbit, tmp_path_factory):
    directory = tmp_path_factory.mktemp("on-rabbit")
    with Service(directory, env=PROBES, broker_url=rabbit.url, **SHORT_LEASES) as running:
        yield running


def test_rabbitmq_carries_the_tasks_and_redis_none(on_rabbit, rabbit):
    job_id = running_job(on_rabbit.client)
    variables = environment(data_dir=on_rabbit.directory / "data", broker_url=rabbit.url)
    assert active_tasks(variables) == [("inar.probe", job_id)]
    on_rabbit.client.delete(f"/v1/jobs/{job_id}")
    with on_rabbit.redis() as redis:
        assert "cmdstat_lpush" not in redis.info("commandstats")


@pytest.mark.parametrize("victim", VICTIMS)
def test_on_rabbitmq_jobs_end_as_if_undisturbed_after_a_kill(on_rabbit, undisturbed, victim):
    assert outcomes_after_a_kill(on_rabbit, victim) == undisturbed


def test_jobs_that_are_stored_while_the_broker_is_away_are_sent_later(
    on_rabbit, rabbit, undisturbed
):
    client = on_rabbit.client
    until(lambda: is_ready(client))
    ids = begin(client)
    rabbit.running.kill()
    unsent = submit(client, "probes", {})
    until(lambda: not is_ready(client))
    assert client.get(f"/v1/jobs/{unsent}").json()["status"] == "queued"
    rabbit.start()
    assert outcomes(client, ids) == undisturbed
    assert ended(client, unsent)["status"] == "succeeded"
    assert "guest:guest" not in on_rabbit.output
