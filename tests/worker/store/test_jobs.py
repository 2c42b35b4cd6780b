"""Labels, expiry, quotas and the server's settings, on a real server."""

import os
import time

import pytest

from tests.stack import Store, free_port, until
from tests.worker.store.sides import PART, RESULT, Sides, refusal, with_items
from worker.settings import Settings, StartupError
from worker.store import keys
from worker.store.records import FORMAT, RECORD_BYTES
from worker.store.steps import Outcome

LASTING_KEYS = {keys.FORMAT, keys.SHARED["totals"], keys.SHARED["counters"]}
BRIEF = 0.05


def live_a_job(store, end):
    job = store.add([os.urandom(500)] * 3, label="nightly", key="once", ttl=BRIEF)
    store.end(store.take(), with_items("a", "b"))
    step = store.take()
    if end == "succeed":
        store.end(step, with_items("c"))
        store.end(store.take(), PART)
        store.end(store.take(), RESULT)
    elif end == "fail":
        for _ in range(9):
            store.lapse()
            store.take()
    else:
        getattr(store, end)("ann", job.id)
        store.tidy()
        store.end(step, with_items("late"))
        assert not store.renew(step)
    time.sleep(BRIEF)
    store.take()
    store.tidy()


@pytest.mark.parametrize("place", ["redis", "folder"])
@pytest.mark.parametrize("end", ["succeed", "fail", "cancel", "delete"])
def test_expiry_leaves_no_key_no_blob_and_no_charge(open_store, tmp_path, end, place):
    store = open_store(**{"blob_url": str(tmp_path)} if place == "folder" else {})
    live_a_job(store, end)
    assert set(map(bytes.decode, store.redis.keys())) == LASTING_KEYS
    assert not list(tmp_path.iterdir())
    totals = store.redis.hmget(keys.SHARED["totals"], ["bulk", "active", "reserved"])
    assert totals == [b"0"] * 3


def test_scripts_touch_only_the_keys_that_they_declare(store, server):
    watcher = Sides(Settings(redis_url=server.url)).redis
    with watcher.monitor() as monitor:
        for end in ("succeed", "fail", "cancel", "delete"):
            live_a_job(store, end)
        store.stats()
        store.latest("ann", store.finish(label="a").label)
        store.delete_many("ann", {"label": "a"}, None)
        store.redis.echo("end")
        touched = 0
        while (line := monitor.next_command())["command"] != "ECHO end":
            name, *words = line["command"].split(" ")
            if name == "EVALSHA":
                declared = words[2 : 2 + int(words[1])]
            elif line["client_type"] == "lua" and name not in ("TIME", "INFO", "PUBLISH"):
                assert words[0] in declared
                touched += 1
    assert touched > 100


def test_an_expired_job_is_gone_before_any_sweep(store):
    job = store.finish(label="nightly", key="once", ttl=BRIEF)
    time.sleep(BRIEF)
    assert refusal(store.latest, "ann", "nightly").status == 404
    assert refusal(store.get, "ann", job.id).status == 404
    again = store.add(label="nightly", key="once", ttl=BRIEF)
    assert again.id != job.id
    store.tidy()
    assert store.add(label="nightly", key="once", ttl=BRIEF).id == again.id


def test_the_newest_job_of_a_label_is_kept_until_another_takes_the_label(open_store):
    store = open_store(result_ttl=BRIEF)
    first = store.finish(label="nightly")
    store.finish(Outcome("result", b"{}", takes_label=False), label="nightly")
    time.sleep(BRIEF)
    store.tidy()
    held = store.latest("ann", "nightly")
    assert (held.id, held.expires, store.result(held)) == (first.id, None, RESULT.body)
    assert store.usage("ann").jobs == 1
    second = store.finish(label="nightly")
    assert refusal(store.get, "ann", first.id).status == 404
    store.tidy()
    assert (store.latest("ann", "nightly").id, store.usage("ann").jobs) == (second.id, 1)


def test_listing_and_deleting_filter_across_their_slices(store):
    jobs = [store.add(label="rare" if n % 210 == 0 else "usual") for n in range(430)]
    ids, others = [job.id for job in jobs], store.add(owner="bob", label="usual")
    assert [job.id for job in store.newest_first("ann", {})] == ids[::-1]
    assert [job.id for job in store.newest_first("ann", {"label": "rare"})] == ids[::210][::-1]
    assert store.delete_many("ann", {"label": "usual"}, jobs[-1].created) == 426
    assert [job.id for job in store.newest_first("ann", {})] == [ids[-1], *ids[::210][::-1]]
    assert store.get("bob", others.id).is_active


def test_one_owner_cannot_fill_the_queue_and_all_together_cannot_pass_its_limit(open_store):
    store = open_store(max_owner_jobs=2, max_queued_jobs=3)
    first, _ = store.add(), store.add()
    assert refusal(store.add).status == 429
    store.add(owner="bob")
    full = refusal(store.add, owner="bob")
    assert (full.status, "max_queued_jobs" in full.detail) == (503, True)
    store.cancel("ann", first.id)
    assert store.add().status == "queued"


def test_an_owner_is_charged_the_estimate_and_then_what_is_kept_compressed(open_store):
    store = open_store(max_owner_bytes=RECORD_BYTES + 1_001_000)
    assert "max_owner_bytes" in refusal(store.add, result_bytes=1_001_000).detail
    store.add(result_bytes=1_000_000)
    assert refusal(store.add).status == 429
    store.end(store.take(), Outcome("result", b"0" * 1_000_000))
    assert RECORD_BYTES < store.usage("ann").bytes < RECORD_BYTES + 200
    assert store.add().status == "queued"


def test_parts_beyond_the_estimate_count_toward_the_quota(open_store):
    store = open_store(max_owner_bytes=10_000)
    job, part = store.add(3), Outcome("part", os.urandom(5_000))
    store.end(store.take(), part)
    assert store.get("ann", job.id).is_active
    assert refusal(store.add, result_bytes=3_000).status == 429
    store.end(store.take(), part)
    assert "10,000 (max_owner_bytes)" in store.get("ann", job.id).error.detail
    store.add(result_bytes=3_000)


def test_room_is_kept_in_redis_for_the_results_that_will_go_there(open_store, tmp_path):
    store = open_store(max_store_bytes=100 * 2**20)
    store.add(result_bytes=60 * 2**20)
    full = refusal(store.add, owner="bob", result_bytes=60 * 2**20)
    assert (full.status, "max_store_bytes" in full.detail) == (503, True)
    outside = open_store(max_store_bytes=100 * 2**20, blob_url=str(tmp_path))
    assert outside.add(owner="bob", result_bytes=600 * 2**20).is_active


def test_a_full_redis_refuses_new_jobs_and_lets_the_old_ones_end(store):
    job = store.add()
    store.redis.config_set("maxmemory", 1)
    try:
        assert refusal(store.add).status == 503
        store.end(store.take(), RESULT)
        assert store.result(store.get("ann", job.id)) == RESULT.body
        store.delete("ann", job.id)
    finally:
        store.redis.config_set("maxmemory", 0)


@pytest.mark.parametrize(("ceiling", "status"), [(7, "succeeded"), (6, "failed")])
def test_a_result_is_held_to_its_limit_whatever_was_estimated(open_store, ceiling, status):
    store = open_store(max_result_bytes=ceiling)
    assert store.get("ann", store.finish().id).status == status


def test_a_newer_format_is_refused_by_name(store):
    store.add()
    named = f"format {FORMAT + 1}"
    store.redis.hset(keys.SHARED["totals"], "format", FORMAT + 1)
    assert named in refusal(store.take).detail
    store.redis.flushall()
    store.redis.set(keys.FORMAT, FORMAT + 1)
    with pytest.raises(StartupError, match=named):
        store.check()


def test_a_redis_that_evicts_is_refused_at_the_start_and_later_without_config(tmp_path, caplog):
    user = ["--user", "app", "on", ">secret", "~inar:*", "&*", "+@all", "-config"]
    with Store(tmp_path, *user) as server:
        store = Sides(Settings(redis_url=server.url.replace(":p%40ss", "app:secret")))
        store.check()
        store.inspect()
        store.inspect()
        assert caplog.text.count("Redis is not persistent") == 1
        store.add()
        Sides(Settings(redis_url=server.url)).redis.config_set("maxmemory-policy", "allkeys-lru")
        assert "noeviction" in refusal(store.add).detail
        assert "allkeys-lru" in store.inspect().refusal
        with pytest.raises(StartupError, match="noeviction"):
            store.check()


def test_a_redis_that_forbids_info_serves_with_a_warning(tmp_path, caplog):
    with Store(tmp_path, "--user", "app", "on", ">secret", "~*", "&*", "+@all", "-info") as server:
        store = Sides(Settings(redis_url=server.url.replace(":p%40ss", "app:secret")))
        store.check()
        store.inspect()
        assert store.get("ann", store.finish().id).status == "succeeded"
    assert "does not say whether it evicts" in caplog.text


@pytest.mark.slow
def test_a_sharded_server_takes_every_script(tmp_path):
    with Store(tmp_path, "--cluster-enabled", "yes", "--cluster-port", str(free_port())) as server:
        store = Sides(Settings(redis_url=server.url.removesuffix("/2")))
        store.redis.execute_command("CLUSTER ADDSLOTSRANGE 0 16383")
        until(lambda: store.redis.execute_command("CLUSTER INFO")["cluster_state"] == "ok")
        live_a_job(store, "succeed")
        assert store.stats().counters["jobs:fit:succeeded"] == 1
