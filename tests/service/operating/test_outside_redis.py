"""Redis as others run it: with a replica that takes over, and at the end of a slow link."""

from base64 import b64decode
from contextlib import ExitStack
from random import Random

import httpx
import pytest

from tests.servers import Link, Sentinel
from tests.service.operating.workload import SHORT_LEASES, begin, is_ready, outcomes
from tests.stack import (
    INAR,
    PROBES,
    START_SECONDS,
    Program,
    Store,
    ended,
    environment,
    submit,
    until,
)
from worker.redis_url import TIMEOUT_SECONDS, connect

pytestmark = pytest.mark.slow


@pytest.fixture
def programs():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def pair(tmp_path, programs):
    """A primary, and a replica that has caught up."""

    def start(name, *flags):
        (tmp_path / name).mkdir()
        own = ("--masterauth", "p@ss", "--repl-diskless-sync-delay", "0")
        return programs.enter_context(Store(tmp_path / name, *own, *flags))

    primary = start("primary")
    replica = start("replica", "--replicaof", "127.0.0.1", str(primary.port))
    replica.wait_for("Finished with success")
    return primary, replica


@pytest.fixture
def start_on(tmp_path, programs):
    """Starts `inar api` and `inar worker` on a Redis, and gives a client."""

    def start(url, **settings):
        variables = (
            environment(redis_url=url, port=0, workers=2, **SHORT_LEASES | settings) | PROBES
        )
        api, _ = (
            programs.enter_context(Program([*INAR, role], tmp_path / f"{role}.log", variables))
            for role in ("api", "worker")
        )
        address = api.wait_for(r"listens at (\S+)")[1]
        client = programs.enter_context(httpx.Client(base_url=address, timeout=60, trust_env=False))
        until(lambda: is_ready(client), START_SECONDS)
        return client

    return start


def takes_jobs_again(client):
    until(lambda: client.post("/v1/probes", json={}).status_code == 200, what="the recovery")
    return True


def test_all_recovers_when_the_address_moves_and_the_old_primary_stays_up(
    pair, programs, start_on, undisturbed
):
    primary, replica = pair
    link = programs.enter_context(Link(primary.port))
    client = start_on(primary.url.replace(str(primary.port), str(link.port)))
    ids = begin(client)
    with connect(primary.url) as old, connect(replica.url) as new:
        old.execute_command("FAILOVER")
        until(lambda: new.info()["role"] == "master")
        link.target = replica.port
        assert outcomes(client, ids) == undisturbed
        assert takes_jobs_again(client)
        until(lambda: old.pubsub_numsub("inar:ended")[0][1] == 0, what="the listener's move")


def test_sentinel_leads_to_the_replica_once_the_primary_is_killed(
    pair, programs, start_on, tmp_path, undisturbed
):
    primary, _ = pair
    sentinel = programs.enter_context(Sentinel(tmp_path, primary))
    client = start_on(
        f"sentinel://:p%40ss@127.0.0.1:{sentinel.port}/jobs/2?sentinel_password=watch"
    )
    ids = begin(client)
    primary.kill()
    sentinel.wait_for(r"\+switch-master")
    assert outcomes(client, ids) == undisturbed
    assert takes_jobs_again(client)
    assert not any("p@ss" in log.read_text() for log in tmp_path.glob("[aw]*.log"))


def test_a_result_crosses_a_link_too_slow_to_carry_it_in_one_call(tmp_path, programs, start_on):
    rate = 4_000_000
    size = (TIMEOUT_SECONDS + 1) * rate
    store = programs.enter_context(Store(tmp_path))
    link = programs.enter_context(Link(store.port, rate))
    client = start_on(store.url.replace(str(store.port), str(link.port)), lease_seconds=10)
    job = ended(client, submit(client, "probes", {"noise": size, "estimate": 1}))
    assert b64decode(job["result"]["noise"]) == Random(0).randbytes(size)
    assert "inar_retries_total 0.0" in client.get("/metrics").text
