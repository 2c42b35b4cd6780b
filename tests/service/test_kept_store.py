"""Every release must open the stores that earlier ones wrote.

`python -m tests.service.test_kept_store` keeps a store of the present format. Run it when FORMAT
is raised, and leave the stores of released formats as they are.

`format-1-mid-run` was written by commit 845e15a. It has each of its requests twice: ended, and
stopped in mid-run, with chunks done, leased and waiting, and `inar.turn` messages in the queues.
"""

import json
import shutil
import signal
import tempfile
from itertools import repeat
from pathlib import Path

import pytest

from tests.stack import Service, ended, pages, submit, until
from worker.kinds import KINDS
from worker.store import keys
from worker.store.records import FORMAT

KEPT = Path(__file__).parent / "kept_stores"
SETTINGS = {"api_keys": "ann:key"}
YEAR_3000 = 32_503_680_000


def served(client, label):
    job = client.get(f"/v1/latest/{label}").raise_for_status().json()
    return {"job": job, "items": list(pages(client, f"/v1/latest/{label}/items"))}


def keep_store():
    """One ended job of each kind, with the replies that it gave, and one that is still queued."""
    folder = KEPT / f"format-{FORMAT}"
    with tempfile.TemporaryDirectory() as directory, Service(directory, **SETTINGS) as service:
        client, redis = service.client, service.redis()
        for name, kind in KINDS.items():
            ended(client, submit(client, kind.route, kind.example | {"label": name}))
        for queue in ("short", "bulk"):
            for process in service.part(queue).children():
                process.send_signal(signal.SIGSTOP)
        for kind in KINDS.values():
            submit(client, kind.route, kind.example | {"label": "queued"})
        # These jobs are to be opened for as long as the project lasts.
        expiry, jobs = keys.SHARED["expiry"], keys.SHARED["jobs"]
        for job_id in redis.zrange(expiry, 0, -1):
            redis.zadd(expiry, {job_id: YEAR_3000})
            record = json.loads(redis.hget(jobs, job_id)) | {"expires": YEAR_3000}
            redis.hset(jobs, job_id, json.dumps(record))
        replies = {name: served(client, name) for name in KINDS}
        redis.hdel(keys.SHARED["totals"], "blob_url")  # a temporary folder
        redis.bgrewriteaof()
        until(lambda: not redis.info()["aof_rewrite_in_progress"])
        shutil.rmtree(folder, ignore_errors=True)
        for name in ("appendonlydir", "blobs"):
            shutil.copytree(service.directory / "data" / name, folder / name)
        service.kill()
    (folder / "replies.json").write_text(json.dumps(replies, separators=(",", ":")) + "\n")


def holds(found, kept, tolerance=0):
    """Whether all that was kept is there. A later release may add fields."""
    if isinstance(kept, dict):
        return all(name in found and holds(found[name], kept[name], tolerance) for name in kept)
    if isinstance(kept, list):
        return len(found) == len(kept) and all(map(holds, found, kept, repeat(tolerance)))
    if tolerance and isinstance(kept, float):
        return found == pytest.approx(kept, rel=tolerance, abs=tolerance)
    return found == kept


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_kept_store_opens_whole_and_its_queued_jobs_end(start_service, tmp_path, number):
    folder = KEPT / f"format-{number}"
    shutil.copytree(folder, tmp_path / "data")
    client = start_service(tmp_path, **SETTINGS).client
    replies = json.loads((folder / "replies.json").read_text())
    for name, kept in replies.items():
        assert holds(served(client, name), kept), name
        for view in ("report", *(f"tables/{table}.csv" for table in KINDS[name].tables)):
            assert client.get(f"/v1/latest/{name}/{view}").status_code == 200, (name, view)

    queued = list(pages(client, "/v1/jobs", label="queued"))
    assert {job["kind"] for job in queued} == set(replies)
    assert [ended(client, job["id"])["error"] for job in queued] == [None] * len(replies)


def numbers(result):
    """Of a result, the parts that are a model's numbers and their times."""
    names = ("forecast", "parameters", "scores", "ranking", "rows", "times", "n_succeeded", "model")
    found = {name: result[name] for name in names if name in (result or ())}
    for name, estimate in found.get("parameters", {}).items():
        if name.startswith("season_"):  # Release 1's intervals did not allow for the shrinkage.
            del estimate["lower"], estimate["upper"]
    return found


@pytest.mark.slow
def test_jobs_that_release_1_left_in_mid_run_end_as_they_would_have(start_service, tmp_path):
    folder = KEPT / "format-1-mid-run"
    shutil.copytree(folder, tmp_path / "data")
    service = start_service(tmp_path, **SETTINGS)
    client = service.client
    for name, kept in json.loads((folder / "replies.json").read_text()).items():
        request = kept.pop("request")
        assert holds(served(client, name), kept), name
        [job] = pages(client, "/v1/jobs", label=f"unfinished-{name}")
        assert ended(client, job["id"])["error"] is None, name
        found = served(client, f"unfinished-{name}")
        assert [each["id"] for each in found["items"]] == [each["id"] for each in kept["items"]]
        if "model" in request and name != "fit-bootstrap":  # `auto` and draws may have changed.
            pairs = zip([found["job"], *found["items"]], [kept["job"], *kept["items"]], strict=True)
            for ours, theirs in pairs:
                assert holds(ours["result"], numbers(theirs["result"]), 1e-4), name
        for label in (name, f"unfinished-{name}"):
            for view in (f"tables/{table}.csv" for table in KINDS[job["kind"]].tables):
                assert client.get(f"/v1/latest/{label}/{view}").status_code == 200, (label, view)
        if name == "fit-auto":
            retry = request | {"label": job["label"]}
            reply = client.post("/v1/fits", json=retry, headers={"Idempotency-Key": name})
            assert reply.json()["id"] == job["id"]

    [row] = client.get("/v1/latest/batch-auto/tables/errors?id=bad").json()
    assert row["code"] == "invalid_request"
    usage = client.get("/v1/usage").json()
    assert (usage["jobs"], usage["active_jobs"]) == (len(list(pages(client, "/v1/jobs"))), 0)
    assert '"level": "error"' not in service.output
    redis = service.redis()
    assert set(redis.keys("inar:[^{]*")) <= {keys.FORMAT, "inar:queue:bulk"}


if __name__ == "__main__":
    keep_store()
