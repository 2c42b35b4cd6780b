"""Blobs in S3, and a disk that fills up."""

import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from secrets import token_hex

import pytest

from tests.servers import seaweedfs
from tests.service.operating.workload import SHORT_LEASES, begin, is_ready, outcomes
from tests.stack import INAR, PROBES, ended, kill_all, problem, submit, until

pytestmark = pytest.mark.slow


def test_blobs_live_in_s3_for_as_long_as_their_jobs(start_service, tmp_path, undisturbed):
    with seaweedfs(tmp_path) as (s3, variables):

        def names():
            return [each["Key"] for each in s3.list_objects_v2(Bucket="jobs")["Contents"]]

        service = start_service(env=PROBES | variables, blob_url="s3://jobs/inar", **SHORT_LEASES)
        client = service.client
        ids = begin(client)
        assert outcomes(client, ids) == undisturbed
        large = submit(client, "probes", {"noise": 9 * 2**20, "estimate": 1, "ttl": 5})
        assert len(ended(client, large)["result"]["noise"]) == 12 * 2**20
        assert sum(name.startswith(f"inar/{large}") for name in names()) >= 3
        assert not (service.directory / "data" / "blobs").exists()
        for job_id in ids:
            client.delete(f"/v1/jobs/{job_id}")
        until(lambda: names() == ["other"], what="the removal of every blob")
    refused = problem(client.post("/v1/probes", json={"padding": token_hex(50_000)}), 503)
    assert "test-secret" not in refused["detail"] + service.output


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux sets another process's limits")
def test_the_write_that_first_fails_to_reach_the_disk_accepts_no_job(start_service):
    """Redis answers that write as if it had succeeded. It is then killed, before it has room."""
    service = start_service(env=PROBES, lease_seconds=3_600)
    client, store = service.client, service.part("store")
    kept = submit(client, "probes", {})
    ended(client, kept)
    workers = [service.part("short"), service.part("bulk")]
    for worker in workers:  # so that the next write is a job, and no heartbeat
        worker.suspend()
    [log] = service.directory.glob("data/appendonlydir/*.incr.aof")
    store.rlimit(resource.RLIMIT_FSIZE, (log.stat().st_size, resource.RLIM_INFINITY))
    for _ in range(2):
        assert "disk is full" in problem(client.post("/v1/probes", json={}), 503)["detail"]
    assert client.get(f"/v1/jobs/{kept}").json()["status"] == "succeeded"
    kill_all([store])
    for worker in workers:
        worker.resume()
    until(lambda: is_ready(client))
    assert [job["id"] for job in client.get("/v1/jobs").json()["items"]] == [kept]


def test_a_full_disk_refuses_new_jobs_loses_none_and_recovers(start_service, tmp_path, undisturbed):
    disk = tmp_path / "disk"
    disk.mkdir()
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mounted += ['mount -t tmpfs -o size=16m none "$0" && exec "$@"', str(disk)]
    if sys.platform != "linux" or subprocess.run([*mounted, "true"]).returncode:
        pytest.skip("this machine lets no process mount a small disk of its own")
    service = start_service(
        inar=[*mounted, *INAR], env=PROBES, data_dir=disk / "data", max_tries=1, **SHORT_LEASES
    )
    client, filler = service.client, Path(f"/proc/{service.process.pid}/root{disk}/filler")
    ids = begin(client)
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while file.write(bytes(2**16)):
            pass

    reply = client.post("/v1/probes", json={})
    assert "full" in problem(reply, 503)["detail"]
    assert reply.headers["retry-after"]
    assert not is_ready(client)
    until(lambda: len(service.events("sweep failed")) > 15, what="longer than a lease")
    assert client.get(f"/v1/jobs/{ids[-1]}").json()["status"] in ("queued", "running")
    filler.unlink()
    assert outcomes(client, ids) == undisturbed
    until(lambda: is_ready(client))
    kill_all([service.part("store")])
    assert outcomes(client, ids) == undisturbed
