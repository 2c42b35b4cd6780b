"""Every release must open the stores that earlier ones wrote.

`python -m tests.service.test_kept_store` keeps a store of the present format. Run it when FORMAT
is raised, and leave the stores of released formats as they are.
"""

import json
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from tests.stack import Service, ended, pages, submit, until
from worker.kinds import KINDS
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
        for job_id in redis.zrange("inar:expiry", 0, -1):
            redis.zadd("inar:expiry", {job_id: YEAR_3000})
            redis.hset(f"inar:job:{job_id}", "expires", YEAR_3000)
        replies = {name: served(client, name) for name in KINDS}
        redis.bgrewriteaof()
        until(lambda: not redis.info()["aof_rewrite_in_progress"])
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(service.directory / "data" / "appendonlydir", folder / "appendonlydir")
        service.kill()
    (folder / "replies.json").write_text(json.dumps(replies, separators=(",", ":")) + "\n")


def holds(found, kept):
    """Whether all that was kept is there. A later release may add fields."""
    if isinstance(kept, dict):
        return all(name in found and holds(found[name], kept[name]) for name in kept)
    if isinstance(kept, list):
        return len(found) == len(kept) and all(map(holds, found, kept))
    return found == kept


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_kept_store_opens_whole_and_its_queued_jobs_end(start_service, tmp_path, number):
    folder = KEPT / f"format-{number}"
    shutil.copytree(folder / "appendonlydir", tmp_path / "data" / "appendonlydir")
    client = start_service(tmp_path, **SETTINGS).client
    replies = json.loads((folder / "replies.json").read_text())
    for name, kept in replies.items():
        assert holds(served(client, name), kept), name
        for view in ("report", *(f"tables/{table}.csv" for table in KINDS[name].tables)):
            assert client.get(f"/v1/latest/{name}/{view}").status_code == 200, (name, view)

    queued = list(pages(client, "/v1/jobs", label="queued"))
    assert {job["kind"] for job in queued} == set(replies)
    assert [ended(client, job["id"])["error"] for job in queued] == [None] * len(replies)


if __name__ == "__main__":
    keep_store()
